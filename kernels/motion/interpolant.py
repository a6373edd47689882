"""Γ between the points of its table: trigonometric in φL and φR, a cubic spline in ψ."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

POINTS_AT_ONCE = 1024


def phase_weights(phi: np.ndarray, phases: int) -> np.ndarray:
    """(points, phases): the weights of trigonometric interpolation from an even grid."""
    waves = np.exp(1j * np.multiply.outer(phi, np.arange(phases // 2 + 1)))
    return np.fft.irfft(waves.conj(), phases)


def psi_polynomials(psi: np.ndarray) -> np.ndarray:
    """(intervals, 4, knots): each knot's part in the not-a-knot spline, in powers of ψ − ψᵢ."""
    if len(psi) == 1:
        return np.eye(4, 1)[None]
    return CubicSpline(psi, np.eye(len(psi))).c[::-1].swapaxes(0, 1)


def psi_weights(at: np.ndarray, psi: np.ndarray) -> np.ndarray:
    """(points, knots). NaN outside the grid, for ψ is never extrapolated."""
    interval = np.clip(np.searchsorted(psi, at, side="right") - 1, 0, max(len(psi) - 2, 0))
    powers = np.vander(at - psi[interval], 4, increasing=True)
    weights = np.einsum("np,npk->nk", powers, psi_polynomials(psi)[interval])
    weights[~(np.abs(at) <= psi[-1] + 1e-12)] = np.nan
    return weights


def interpolate(
    table: np.ndarray, grid: np.ndarray, phi_l: ArrayLike, phi_r: ArrayLike, psi: ArrayLike
) -> np.ndarray:
    """`table` (phases, phases, ψ grid, ...) at points that broadcast together."""
    points = np.array(np.broadcast_arrays(phi_l, phi_r, psi), dtype=float)
    phases, flat = len(table), points.reshape(3, -1)
    result = np.empty((flat.shape[1], *table.shape[3:]))
    for start in range(0, len(result), POINTS_AT_ONCE):
        left, right, at = flat[:, start : start + POINTS_AT_ONCE]
        across = psi_weights(at, grid)
        used = np.flatnonzero(np.any(across != 0, axis=0))
        values = np.tensordot(phase_weights(left, phases), table[:, :, used], 1)
        values = np.einsum("nr,nr...->n...", phase_weights(right, phases), values)
        result[start : start + len(at)] = np.einsum("nk,nk...->n...", across[:, used], values)
    return result.reshape(*points.shape[1:], *table.shape[3:])
