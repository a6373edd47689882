"""A phase that advances uniformly, and its period.

Two flagella out of phase rock the cell, which speeds and slows them within each beat. The model's
phase and period are those of beating in phase, so both are taken from the steps that are.
"""

from dataclasses import dataclass

import numpy as np

from analysis.shapes import fourier
from analysis.shapes.clock import frame_interval, mean_speed, wrap

# Widths of φL − φR in rad, each with the frames that it needs in every part of the cycle.
IN_PHASE_WITHIN = {0.25: 20, 0.5: 2}
LONGEST_STEP = 1.3  # rad, across lost frames
_SECTORS = 10
_STIFFNESS = 1e-3


@dataclass(frozen=True)
class _Steps:
    """From each frame that has a phase to the next: the phase, its change, the time, a weight."""

    start: np.ndarray
    turn: np.ndarray
    duration: np.ndarray
    weight: np.ndarray


def make_uniform(time: np.ndarray, phases: list[np.ndarray], harmonics: int) -> list[np.ndarray]:
    """The phases φ = p + Σ aₖ cos kp + bₖ sin kp whose speed is not correlated with the phase.

    That is Σ w f(p̄) (Δφ − ω Δt) = 0 over all steps, for each Fourier term f; p̄ is a step's middle.
    """
    steps = _steps(time, phases)
    change = fourier.basis(steps.start + steps.turn, harmonics)
    change -= fourier.basis(steps.start, harmonics)
    change[:, 0] = -steps.duration
    tests = fourier.basis(steps.start + steps.turn / 2, harmonics) * steps.weight[:, None]
    matrix, right = tests.T @ change, -tests.T @ steps.turn
    normal = matrix.T @ matrix + _STIFFNESS * fourier.roughness(harmonics)
    warp = np.linalg.solve(normal, matrix.T @ right)
    warp[0] = 0  # that entry was ω
    slope = np.diff(fourier.evaluate(warp, fourier.circle(360))) / (2 * np.pi / 360)
    warp /= max(1, -slope.min() / 0.9)  # φ must grow with p
    return [phase + fourier.evaluate(warp, phase) for phase in phases]


def common_period(time: np.ndarray, phases: list[np.ndarray]) -> float:
    """The period in ms; that of two flagella while they are in phase, if they ever are."""
    steps = _steps(time, phases)
    return float(2 * np.pi * (steps.weight @ steps.duration) / (steps.weight @ steps.turn))


def _steps(time: np.ndarray, phases: list[np.ndarray]) -> _Steps:
    lag = np.exp(1j * (phases[0] - phases[-1]))
    rows = []
    for phase in phases:
        frames = np.flatnonzero(np.isfinite(phase))
        longest = max(LONGEST_STEP / mean_speed(time, phase), 1.5 * frame_interval(time[frames]))
        near = np.diff(time[frames]) < longest
        one, other = frames[:-1][near], frames[1:][near]
        turn, duration = wrap(phase[other] - phase[one]), time[other] - time[one]
        rows.append([wrap(phase[one]), turn, duration, np.angle(lag[one] + lag[other])])
    start, turn, duration, apart = np.concatenate(rows, axis=1)
    for width, needed in IN_PHASE_WITHIN.items():
        weight = np.nan_to_num(np.exp(-0.5 * (apart / width) ** 2))
        totals = np.histogram(start, _SECTORS, (-np.pi, np.pi), weights=weight)[0]
        if totals.min() >= needed * len(phases):
            return _Steps(start, turn, duration, weight)
    return _Steps(start, turn, duration, np.ones_like(start))
