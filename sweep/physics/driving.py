"""What the equations of motion take from a cell's beat, and the forces that drive it."""

import numpy as np

from kernels.coordinates import AMPLITUDE_L, AMPLITUDE_R, L, R, Y
from sweep.studies.beat import FittedBeat
from sweep.studies.sections import Cell

_PHASES, _FINER = 128, 64  # samples of a beat; how much finer its origin is sought
_LEFT, _RIGHT = [L, AMPLITUDE_L], [R, AMPLITUDE_R]


def _mean_spectrum(cell: Cell, part: float, power: int) -> np.ndarray:
    """Over the table's phases, of (θ − π/2)^power summed along this first part of the length."""
    nodes, weights = np.polynomial.legendre.leggauss(48)
    s, sense = cell.beat.length * part * (nodes + 1) / 2, -1 if cell.reverse else 1
    theta = [cell.beat.angle(s, sense * 2 * np.pi * n / _PHASES)[0] for n in range(_PHASES)]
    return np.fft.rfft((np.array(theta) - np.pi / 2) ** power @ weights)


def phase_origin(cell: Cell) -> float:
    """The table's phase, in [−π, π], where ∫(θ − π/2)² ds is least; 0 for the built-in beat."""
    beat = cell.beat
    if isinstance(beat, FittedBeat) and tuple(beat.coefficients) == FittedBeat.coefficients:
        return 0.0
    bending = np.fft.irfft(_mean_spectrum(cell, 1.0, 2), _PHASES * _FINER)
    least = int(np.argmin(bending))
    before, at, after = bending.take([least - 1, least, least + 1], mode="wrap")
    curvature = before - 2 * at + after
    turns = (least + ((before - after) / (2 * curvature) if curvature > 0 else 0)) / len(bending)
    return float(2 * np.pi * (turns - round(turns)))


def basal_phase(cell: Cell) -> float:
    """χ: the first harmonic of θ over the first tenth of the length is c sin(φ + χ), c > 0."""
    return float(np.angle(1j * _mean_spectrum(cell, 0.1, 1)[1]))


def own_entries(coordinates: int) -> np.ndarray:
    """True where Γ couples a flagellum to itself."""
    left, right = (np.isin(np.arange(coordinates), side) for side in (_LEFT, _RIGHT))
    return np.outer(left, left) | np.outer(right, right)


def with_efficiency(gamma: np.ndarray, efficiency: float) -> np.ndarray:
    """Γ with the friction inside each flagellum."""
    return gamma / np.where(own_entries(gamma.shape[-1]), efficiency, 1.0)


def friction_in_step(gamma: np.ndarray, recorded: str) -> np.ndarray:
    """g (..., 1, 1) over φ, or (..., 2, 2) over (φ, A), from Γ of flagella that are in step."""
    if recorded == "free":
        gamma = gamma - gamma[..., [Y]] * gamma[..., [Y], :] / gamma[..., [Y], :][..., [Y]]
    left, right = (side[: 1 + (gamma.shape[-1] > AMPLITUDE_R)] for side in (_LEFT, _RIGHT))
    return gamma[..., left, :][..., left] + gamma[..., left, :][..., right]


def amplitude_stiffness(g: np.ndarray, slope: np.ndarray, omega: float, time: float) -> np.ndarray:
    """kA, for which a change of both amplitudes decays as exp(−t/time). `slope` is ∂g/∂A."""
    ratio = g[..., 1, 0] / g[..., 0, 0]
    drag = g[..., 1, 1] - ratio * g[..., 0, 1]
    return drag / time - omega * (slope[..., 1, 0] - ratio * slope[..., 0, 0])
