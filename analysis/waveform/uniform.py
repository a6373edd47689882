"""A phase that advances uniformly, and its period.

From any phase p it makes φ = p + Σ aₖ cos kp + bₖ sin kp, whose speed is not correlated with the
phase: Σ w f(p̄) (Δφ − ω Δt − d) = 0 over all steps for each Fourier term f, at a step's middle p̄.

For one flagellum w = 1 and d = 0. Two that are out of step rock the cell, which speeds and slows
them within each beat, while the model's phase and period are those of beating in step. So d is
that disturbance, fitted along with the rest, and w favours small δ = φL − φR. With a pose,
d = ∓μ(p̄) Δα; without, it is a Fourier series in p̄ and δ that vanishes at δ = 0.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from analysis.signals import fourier
from analysis.signals.clock import frame_interval, wrap
from analysis.waveform.gaps import bridged

_STIFFNESS = 1e-3
_RESTRAINT = 1.5  # holds d at 0 where the data says nothing of it, as when δ never changes
_USUAL_MU = 10  # times the usual relative size of d
_STEPS_AT_ONCE = 10_000


@dataclass(frozen=True)
class _Steps:
    """From each frame that has a phase to the next. `side` is 1 for the left and −1 for the
    right; `other` is the other flagellum's phase at the middle, and `yaw` is side × Δα. A step
    that is `guessed` starts at a lost frame."""

    start: np.ndarray
    turn: np.ndarray
    duration: np.ndarray
    side: np.ndarray
    other: np.ndarray
    yaw: np.ndarray
    guessed: np.ndarray

    @property
    def middle(self) -> np.ndarray:
        return self.start + self.turn / 2

    def select(self, rows: slice | np.ndarray) -> "_Steps":
        return _Steps(*(column[rows] for column in vars(self).values()))

    def parts(self) -> Iterator["_Steps"]:
        for start in range(0, len(self.start), _STEPS_AT_ONCE):
            yield self.select(slice(start, start + _STEPS_AT_ONCE))


def make_uniform(
    time: np.ndarray, phases: list[np.ndarray], harmonics: int, alpha: np.ndarray | None = None
) -> tuple[list[np.ndarray], float]:
    """The uniform phases of one flagellum, or of the left and the right, and the period in ms."""
    steps = _steps(time, phases, alpha)
    paired = len(phases) == 2 and np.isfinite(steps.other).mean() > 0.3
    if paired and alpha is None:  # δ = 0 cannot be reached by extrapolation
        paired = (np.cos(steps.middle - steps.other) > np.cos(0.5)).mean() > 0.05
    if paired:
        steps = steps.select(np.isfinite(steps.other))
    rocking = _fit_rocking(steps) if paired and alpha is not None else None
    speed, size = steps.turn.sum() / steps.duration.sum(), 2 * harmonics + 1

    def moments(part: _Steps) -> np.ndarray:
        change = fourier.basis(part.start + part.turn, harmonics)
        change -= fourier.basis(part.start, harmonics)
        change[:, 0] = -part.duration
        tests = fourier.basis(part.middle, harmonics)
        if paired:
            disturbance = _disturbance(part, speed, rocking)
            change, tests = np.hstack([change, disturbance]), np.hstack([tests, disturbance])
            tests *= np.exp(np.cos(part.middle - part.other) - 1)[:, None]
        # Only the sum over a gap is known, so all its steps get one test.
        run = np.cumsum(part.guessed == 0) - (part.guessed[0] == 0)
        starts = np.flatnonzero(np.diff(run, prepend=-1))
        tests = (np.add.reduceat(tests, starts) / np.bincount(run)[:, None])[run]
        return tests.T @ np.column_stack([-part.turn, change])

    total = np.sum([moments(part) for part in steps.parts()], axis=0)
    right, matrix = total[:, 0], total[:, 1:]
    matrix[size:, size:] += _RESTRAINT * steps.turn.mean() * np.eye(len(matrix) - size)
    normal = matrix.T @ matrix
    normal[:size, :size] += _STIFFNESS * fourier.roughness(harmonics)
    warp = np.linalg.solve(normal, matrix.T @ right)[:size]
    period, warp[0] = 2 * np.pi / warp[0], 0
    slope = np.diff(fourier.evaluate(warp, fourier.circle(360))) / (2 * np.pi / 360)
    warp /= max(1, -slope.min() / 0.9)  # φ must grow with p
    return [phase + fourier.evaluate(warp, phase) for phase in phases], float(period)


def pace_error(time: np.ndarray, phases: list[np.ndarray], period: float) -> float:
    """The standard error of a harmonic of the phase speed, as a share of ω, due to jitter.

    It is √(4D/t)/ω for a phase that diffuses as ⟨Δφ²⟩ = 2DΔt and is seen for a time t.
    """
    mean = np.mean(phases, axis=0)  # unwrapped; rocking cancels in it, to first order
    seen = np.isfinite(mean)
    time, mean = time[seen], mean[seen]
    if len(time) < 2:
        return np.nan
    later = np.searchsorted(time, time + period).clip(max=len(time) - 1)
    ahead = time[later] - time
    whole = np.abs(ahead - period) < period / 4
    if whole.sum() < 2:
        return np.nan
    diffusion = np.var((mean[later] - mean)[whole] / ahead[whole]) * period / 2
    return float(np.sqrt(4 * diffusion / (len(time) * frame_interval(time))) * period / (2 * np.pi))


def _steps(time: np.ndarray, phases: list[np.ndarray], alpha: np.ndarray | None) -> _Steps:
    rows = []
    seen = [time[np.isfinite(phase)] for phase in phases]
    time, phases, alpha = bridged(time, phases, alpha)
    for phase, other, side, known in zip(phases, phases[::-1], (1, -1), seen, strict=False):
        frames = np.flatnonzero(np.isfinite(phase))
        near = np.diff(time[frames]) < 1.6 * frame_interval(time)
        a, b = frames[:-1][near], frames[1:][near]
        yaw = np.zeros(len(a)) if alpha is None else side * wrap(alpha[b] - alpha[a])
        turn, beside = wrap(phase[b] - phase[a]), other[a] + wrap(other[b] - other[a]) / 2
        sides, guessed = np.full(len(a), side), ~np.isin(time[a], known)
        rows.append([phase[a], turn, time[b] - time[a], sides, beside, yaw, guessed])
    return _Steps(*np.concatenate(rows, axis=1))


def _torus(steps: _Steps) -> np.ndarray:
    return fourier.torus_basis(steps.middle, steps.other, 4) * steps.duration[:, None]


def _fit_rocking(steps: _Steps) -> np.ndarray:
    """Δα as the two phases predict it, and so free of the noise that it shares with Δφ."""
    normal = sum(design.T @ design for design in map(_torus, steps.parts()))
    right = sum(_torus(part).T @ part.yaw for part in steps.parts())
    return np.linalg.lstsq(normal, right, rcond=1e-8)[0]


def _disturbance(steps: _Steps, speed: float, rocking: np.ndarray | None) -> np.ndarray:
    """The terms of d, the first of which is the difference of the two flagella's own speeds."""
    advance = speed * steps.duration
    if rocking is not None:
        yaw = _USUAL_MU * _torus(steps) @ rocking
        terms = fourier.basis(steps.middle, 4) * yaw[:, None]
    else:
        lag = fourier.basis(steps.middle - steps.other, 2)[:, 1:] - [1, 0, 1, 0]
        own = fourier.basis(steps.middle, 3) * advance[:, None]
        terms = (lag[:, :, None] * own[:, None]).reshape(len(own), -1)
    return np.column_stack([steps.side * advance, terms])
