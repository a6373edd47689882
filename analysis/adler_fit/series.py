"""A measured phase difference: followed through lost frames, and rid of its wiggle in a beat."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from analysis.signals import clock
from analysis.signals.timed_angles import read_timed_angles
from sweep.console.errors import InputError, warn

PHASES = ("phi_l", "phi_r")
MOST_FRAMES = 5_000_000
FEWEST_BEATS = 30
WIGGLE_HARMONICS = 4
FRAMES_AT_ONCE = 32768
LONGEST_BRIDGE = 0.75  # beats; δ is not followed through a longer gap
STRAY_DEVIATIONS, LEAST_STRAY = 7.0, 0.3  # a frame strays if it is beyond both; the second in rad


@dataclass(frozen=True)
class Difference:
    """δ = φL − φR in rad, unwrapped, at the frames that have both phases. Times are in ms.

    `stretch` numbers the unbroken parts of the recording. `strays` frames were left out.
    """

    path: Path
    time: np.ndarray
    delta: np.ndarray
    stretch: np.ndarray
    period: float
    frame_interval: float
    strays: int

    @property
    def steps(self) -> np.ndarray:
        """The beats from the frame before to each frame; 0 across a break."""
        joined = np.diff(self.stretch, prepend=-1) == 0
        return joined * np.diff(self.time, prepend=0) / self.period


def read_difference(path: Path, fps: float | None = None) -> Difference:
    return make_difference(*read_timed_angles(path, PHASES, fps, MOST_FRAMES), path)


def make_difference(time: np.ndarray, phases: np.ndarray, path: Path) -> Difference:
    """From times in ms and `phases` (2, frames), wrapped or not, NaN where lost."""
    whole = np.isfinite(phases).all(axis=0)
    time, (left, right) = time[whole], phases[:, whole]
    if len(time) < FEWEST_BEATS:
        raise too_short(path, f"{len(time)} frames with both phases")
    speeds = [_speed(time, *named, path) for named in zip((left, right), PHASES, strict=True)]
    period, interval = 4 * np.pi / sum(speeds), clock.frame_interval(time)
    if max(speeds) > 1.6 * min(speeds):
        raise InputError(
            f"{path}: phi_l turns {speeds[0] / speeds[1]:.3g} times as fast as phi_r, so their "
            "difference is no slow variable. Check that both are in the same unit."
        )

    phasor = np.exp(1j * (left - right))
    # One mistracked frame must not pass for a slip, so δ follows the mean of its neighbours.
    guide = np.unwrap(np.angle(running_mean(time, phasor, min(period, period / 3 + 2 * interval))))
    delta = guide + np.angle(phasor * np.exp(-1j * guide))
    carrier = speeds[0] * (time - time[0])
    lead = running_mean(time, np.exp(1j * (left - carrier)), period)
    harmonics = min(WIGGLE_HARMONICS, int((period / interval - 1) / 2))
    if harmonics > 0:
        delta = delta - _wiggle(time, delta, carrier + np.angle(lead), period, harmonics)

    kept = ~_strays(delta)
    if (strays := int((~kept).sum())) > 0.01 * len(time):
        warn(f"{path}: in {strays:,} frames δ is far from its neighbours'. They are left out.")
    time, delta = time[kept], delta[kept]
    breaks = np.diff(time, prepend=time[0]) > max(LONGEST_BRIDGE * period, 1.5 * interval)
    return Difference(path, time, delta, np.cumsum(breaks), period, interval, strays)


def too_short(path: Path, amount: str) -> InputError:
    return InputError(
        f"{path} is too short: it has {amount}. The fit needs {FEWEST_BEATS} beats, in unbroken "
        "stretches of five or more, and thousands to be precise."
    )


def running_mean(time: np.ndarray, values: np.ndarray, width: float) -> np.ndarray:
    """The mean of the frames within `width` / 2 of each."""
    sums = np.concatenate([[0], np.cumsum(values)])
    first = np.searchsorted(time, time - width / 2, side="right")
    last = np.searchsorted(time, time + width / 2, side="left")
    return (sums[last] - sums[first]) / (last - first)


def _speed(time: np.ndarray, phase: np.ndarray, name: str, path: Path) -> float:
    """In rad/ms. An unwrapped phase may be seen as seldom as once a beat."""
    steps, turns = np.diff(time), np.diff(phase)
    usual = steps < 1.5 * clock.frame_interval(time)
    step = np.median(turns[usual])
    if step > 2 and np.ptp(phase) > 4 * np.pi:
        speed = turns[usual].sum() / steps[usual].sum()
    else:
        speed = clock.mean_speed(time, phase)
    frequency = 1000 * speed / (2 * np.pi)
    wraps_in_degrees = np.quantile(turns, 0.001) < -300
    if step > 2.5 * np.pi or wraps_in_degrees or (step > 2 and frequency > clock.FASTEST_BEAT):
        raise InputError(
            f"{path}: {name} advances by {step:.3g} a frame. If it is in degrees, name the column "
            f"'{name} (deg)'. If it is in rad, the fit needs a frame in every beat."
        )
    if not clock.SLOWEST_BEAT < frequency < clock.FASTEST_BEAT or np.ptp(phase) < np.pi:
        raise InputError(
            f"{path}: {name} turns at {frequency:.3g} Hz. A phase must grow by 2π in each beat, "
            "and needs three frames in each if it is wrapped. Give time in ms or use --fps; for "
            f"another unit of phase, name the column '{name} (deg)' or '{name} (cycles)'."
        )
    return float(speed)


def _wiggle(
    time: np.ndarray, delta: np.ndarray, phase: np.ndarray, period: float, harmonics: int
) -> np.ndarray:
    """The part of δ that repeats with the beat, as a Fourier series in both flagella's phases.

    The series is fitted to δ less its mean over a beat. Its arguments are means over a beat too,
    so that they do not carry the tracking noise of the frame that they explain.
    """
    slow = running_mean(time, delta, period)
    # Harmonic m of the left phase has j = 0, and of the right one j = −m.
    orders = [(m, j) for m in range(1, harmonics + 1) for j in range(-m - 1, 2)]
    parts = [slice(at, at + FRAMES_AT_ONCE) for at in range(0, len(time), FRAMES_AT_ONCE)]

    def waves(part: slice) -> np.ndarray:
        beat, lag = np.exp(1j * phase[part]), np.exp(1j * slow[part])
        beats = {m: beat**m for m in range(1, harmonics + 1)}
        lags = {j: lag**j for j in range(-harmonics - 1, 2)}
        terms = np.array([beats[m] * lags[j] for m, j in orders])
        return np.concatenate([terms.real, terms.imag])

    gram, overlap = np.zeros((2 * len(orders),) * 2), np.zeros(2 * len(orders))
    for part in parts:
        basis = waves(part)
        gram += basis @ basis.T
        overlap += basis @ (delta[part] - slow[part])
    # The ridge keeps the series small at values of δ that the recording hardly visits.
    ridge = period / clock.frame_interval(time) * np.eye(len(gram))
    coefficients = np.linalg.solve(gram + ridge, overlap)
    return np.concatenate([coefficients @ waves(part) for part in parts])


def _strays(delta: np.ndarray) -> np.ndarray:
    """The frames that lie far from the median of the five about them."""
    about = np.lib.stride_tricks.sliding_window_view(np.pad(delta, 2, mode="edge"), 5)
    usual = np.median(np.abs(np.diff(delta))) / 0.6745 / np.sqrt(2)
    return np.abs(delta - np.median(about, axis=1)) > max(STRAY_DEVIATIONS * usual, LEAST_STRAY)
