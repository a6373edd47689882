"""Γ between the points of its table: trigonometric in φL and φR, cubic splines in the rest."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

VALUES_AT_ONCE = 2**22


def phase_weights(phi: np.ndarray, phases: int) -> np.ndarray:
    """(points, phases): the weights of trigonometric interpolation from an even grid."""
    waves = np.exp(1j * np.multiply.outer(phi, np.arange(phases // 2 + 1)))
    return np.fft.irfft(waves.conj(), phases)


def psi_polynomials(psi: np.ndarray) -> np.ndarray:
    """(intervals, 4, knots): each knot's part in the not-a-knot spline, in powers of ψ − ψᵢ."""
    if len(psi) == 1:
        return np.eye(4, 1)[None]
    return CubicSpline(psi, np.eye(len(psi))).c[::-1].swapaxes(0, 1)


def spline_weights(at: np.ndarray, knots: np.ndarray) -> np.ndarray:
    """(points, knots). NaN outside the knots, for a table is never extrapolated."""
    interval = np.clip(np.searchsorted(knots, at, side="right") - 1, 0, max(len(knots) - 2, 0))
    powers = np.vander(at - knots[interval], 4, increasing=True)
    weights = np.einsum("np,npk->nk", powers, psi_polynomials(knots)[interval])
    weights[~((knots[0] - 1e-12 <= at) & (at <= knots[-1] + 1e-12))] = np.nan
    return weights


def interpolate(
    table: np.ndarray,
    grids: Sequence[ArrayLike],
    phi_l: ArrayLike,
    phi_r: ArrayLike,
    *others: ArrayLike,
) -> np.ndarray:
    """`table` (phases, phases, one axis for each of `grids`, ...) at points that broadcast."""
    points = np.array(np.broadcast_arrays(phi_l, phi_r, *others), dtype=float)
    phases, flat, entries = len(table), points.reshape(len(points), -1), table.shape[len(points) :]
    table = table.reshape(phases, phases, -1, *entries)
    result, at_once = np.empty((flat.shape[1], *entries)), 1 + VALUES_AT_ONCE // table[0].size
    for start in range(0, len(result), at_once):
        left, right, *rest = flat[:, start : start + at_once]
        across = np.ones((len(left), 1))
        for at, grid in zip(rest, grids, strict=True):
            weights = spline_weights(at, np.asarray(grid, dtype=float))
            across = (across[:, :, None] * weights[:, None]).reshape(len(left), -1)
        used = np.flatnonzero(np.any(across != 0, axis=0))
        values = np.tensordot(phase_weights(left, phases), table[:, :, used], 1)
        values = np.einsum("nr,nr...->n...", phase_weights(right, phases), values)
        result[start : start + len(left)] = np.einsum("nk,nk...->n...", across[:, used], values)
    return result.reshape(*points.shape[1:], *entries)
