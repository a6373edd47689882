"""The fit of Adler's equation, by moments that tracking noise does not reach.

With time in periods, Y(t) = δ(t) − Δω t + λ ∫ sin δ dt is a Brownian motion plus tracking noise.
Let rₙ be the mean of Y over beat n + 1, less its mean over beat n. Then

- rₙ is independent of δ in beat n − 1, whose sine and cosine are the instruments for Δω and λ;
- ⟨rₙ (rₙ₋₁ + rₙ + rₙ₊₁)⟩ is 2D times the time between the two beats: tracking noise cancels.

Both hold whichever frames are lost. The errors come from a jackknife over blocks of beats.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from analysis.adler_fit import formulas
from analysis.adler_fit.series import FEWEST_BEATS, Difference, running_mean, too_short
from analysis.signals.clock import wrap
from sweep.console.errors import InputError

FEWEST_BLOCKS, MOST_BLOCKS, BEATS_IN_A_BLOCK = 10, 200, 20
MOST_COUNTING_BLOCKS = 30  # δ itself has a memory, which the residuals lack


@dataclass(frozen=True)
class Estimate:
    value: float
    error: float


@dataclass(frozen=True)
class Increments:
    """From the mean over one beat to that over the next, for each n that has both neighbours.

    `delta`, `time` and `sine` (of ∫ sin δ dt) are (3, rows): for n − 1, n and n + 1.
    """

    delta: np.ndarray
    time: np.ndarray
    sine: np.ndarray
    before: np.ndarray  # the mean of δ over beat n − 1
    lately: np.ndarray  # and over that beat's last third, which says more if λ is large
    block: np.ndarray

    def residuals(self, detuning: float, coupling: float) -> np.ndarray:
        return self.delta - detuning * self.time + coupling * self.sine

    def by_block(self, values: np.ndarray) -> np.ndarray:
        """The sums of `values` (..., rows) over each block: (blocks, ...)."""
        starts = np.flatnonzero(np.diff(self.block, prepend=-1))
        return np.moveaxis(np.add.reduceat(values, starts, axis=-1), -1, 0)


@dataclass(frozen=True)
class AdlerFit:
    series: Difference
    increments: Increments
    estimates: dict[str, Estimate]
    diffusion: Estimate  # D, in rad² for each period
    tracking_noise: float  # the rms error of δ in one frame

    @property
    def beats(self) -> float:
        return float(self.series.steps.sum())

    @property
    def parameters(self) -> tuple[float, float, float]:
        """The arguments of Adler's formulas."""
        given = self.estimates
        return given["sync_strength"].value, given["mismatch"].value, given["quality"].value


def fit_adler(series: Difference) -> AdlerFit:
    variance = _tracking_variance(series)
    rows = _increments(series, variance)
    if np.ptp(rows.before) < 1e-5:
        raise InputError(
            f"{series.path}: phi_l − phi_r never changes, so it holds no trace of the coupling."
        )
    detuning, coupling, diffusion = solve(rows, leave_one_out(rows.block[-1] + 1)).T
    # Tracking noise also enters through ∫ sin δ dt, where it adds up instead of cancelling.
    leak = variance * np.mean(np.cos(series.delta) ** 2) * np.sum(series.steps**2) / 2
    diffusion = diffusion - coupling**2 * leak / series.steps.sum()
    mismatch, spread = detuning / (2 * np.pi), jackknife(diffusion)
    locked = formulas.locked_delta(coupling, mismatch)
    quality = Estimate(np.inf, np.nan)
    if spread.value > 0:
        quality = Estimate(2 * np.pi / spread.value, 2 * np.pi * spread.error / spread.value**2)
    estimates = {
        "sync_strength": jackknife(coupling),
        "mismatch": jackknife(mismatch),
        "quality": quality,
        "delta_locked": jackknife(locked[0] + wrap(locked - locked[0])),
        **_counted(series, variance, min(len(coupling) - 1, MOST_COUNTING_BLOCKS)),
    }
    return AdlerFit(series, rows, estimates, spread, float(np.sqrt(variance)))


def leave_one_out(blocks: int) -> np.ndarray:
    """Weights (1 + blocks, blocks): all blocks, and then all but each."""
    return 1 - np.eye(blocks + 1, blocks, -1)


def jackknife(values: np.ndarray) -> Estimate:
    """From the value of all blocks, followed by those with one left out."""
    return Estimate(float(values[0]), float(values[1:].std() * np.sqrt(len(values) - 2)))


def solve(rows: Increments, weights: np.ndarray, past: np.ndarray | None = None) -> np.ndarray:
    """(Δω, λ, D) for each row of `weights`, which picks the blocks. Two-stage least squares.

    The instruments are the real and imaginary parts of `past`, (n, rows).
    """

    def total(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return np.tensordot(weights, rows.by_block(first[:, None] * second), 1)

    if past is None:
        past = np.exp(1j * np.array([rows.before, rows.lately]))
    waves = [np.ones(len(rows.block)), *past.real, *past.imag]
    instruments = linalg.orth((rows.time[1] * waves).T).T
    terms = np.array([rows.time, -rows.sine, rows.delta])
    overlap = total(instruments, terms[:, 1])
    explained = overlap.swapaxes(1, 2) @ np.linalg.pinv(total(instruments, instruments)) @ overlap
    drift = (np.linalg.pinv(explained[:, :2, :2]) @ explained[:, :2, 2:])[..., 0]
    signs = np.column_stack([-drift, np.ones(len(drift))])
    squares = np.einsum("wi,wij,wj->w", signs, total(terms[:, 1], terms.sum(axis=1)), signs)
    return np.column_stack([drift, squares / (2 * weights @ rows.by_block(rows.time[1]))])


def _tracking_variance(series: Difference) -> float:
    """White errors make successive steps of δ undo each other, which diffusion does not."""
    pairs = series.stretch[2:] == series.stretch[:-2]
    steps = np.diff(series.delta)
    if pairs.sum() < FEWEST_BEATS or series.period < 2.5 * series.frame_interval:
        return 0.0  # with so few frames in a beat, the coupling undoes a step too
    return max(-float(np.cov(steps[1:][pairs], steps[:-1][pairs])[0, 1]), 0.0)


def _increments(series: Difference, variance: float) -> Increments:
    time, interval = series.time - series.time[0], series.frame_interval
    sine = np.sin(series.delta) * np.exp(variance / 2)  # errors in δ shrink the mean of its sine
    integral = np.cumsum(series.steps * (sine + np.roll(sine, 1)) / 2)
    beat = (time + interval / 2) // (max(round(series.period / interval), 1) * interval)
    starts = np.flatnonzero(np.diff(beat, prepend=-1) + np.diff(series.stretch, prepend=0))
    sums = np.add.reduceat([series.delta, time / series.period, integral], starts, axis=1)
    means = sums / np.diff(starts, append=len(time))
    stretch = series.stretch[starts]
    first = np.flatnonzero(stretch[3:] == stretch[:-3])
    if len(first) < FEWEST_BEATS - 4:
        raise too_short(series.path, f"{len(first) + 3 * bool(len(first))} usable beats")
    blocks = int(np.clip(len(first) // BEATS_IN_A_BLOCK, FEWEST_BLOCKS, MOST_BLOCKS))
    delta, elapsed, sines = np.diff(means)[:, first + np.arange(3)[:, None]]
    block = np.arange(len(first)) * blocks // len(first)
    ends, running = starts[first + 1], np.concatenate([[0], np.cumsum(series.delta)])
    third = (ends - starts[first] + 2) // 3
    lately = (running[ends] - running[ends - third]) / third
    return Increments(delta, elapsed, sines, means[0, first], lately, block)


def _counted(series: Difference, variance: float, blocks: int) -> dict[str, Estimate]:
    """The slips and the coherence as they were seen, with no use of the fit."""
    # A slip is complete when δ crosses a multiple of 2π other than the last one that it crossed.
    turn = np.floor(running_mean(series.time, series.delta, series.period / 3) / (2 * np.pi))
    crossings = 1 + np.flatnonzero(np.diff(turn))
    reached = np.maximum(turn[crossings], turn[crossings - 1])
    slips = np.diff(reached, prepend=np.round(series.delta[0] / (2 * np.pi)))

    block, weights = np.arange(len(turn)) * blocks // len(turn), leave_one_out(blocks)
    beats = weights @ np.bincount(block, series.steps)
    estimates = {}
    for name, sign in (("slips_forward", 1), ("slips_backward", -1)):
        counts = np.bincount(block[crossings], np.maximum(sign * slips, 0), blocks)
        rate = jackknife(weights @ counts / beats)
        estimates[name] = Estimate(rate.value, max(rate.error, 1 / beats[0]))
    x, y = (weights @ np.bincount(block, part(series.delta)) for part in (np.cos, np.sin))
    frames = weights @ np.bincount(block)
    coherence = np.minimum(np.hypot(x, y) / frames * np.exp(variance / 2), 1)
    return estimates | {"coherence": jackknife(coherence)}
