"""A time series of the body's angle and both phases, with their rates."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.interpolate import CubicSpline

from analysis.signals import clock
from analysis.signals.timed_angles import read_timed_angles
from sweep.console.errors import InputError, warn

ANGLES = ("phi_l", "phi_r", "alpha")
MOST_FRAMES = 2_000_000
FEWEST_BEATS, FEWEST_FRAMES = 8, 100
FEWEST_FRAMES_A_BEAT, FEW_FRAMES_A_BEAT = 7, 11
MOST_FRAMES_IN_A_STEP = 2.5  # a rate may span one lost frame


@dataclass(frozen=True)
class Series:
    """The frames at which φL, φR and α, in that order, and their rates in rad/ms are all known."""

    path: Path
    time: np.ndarray
    angles: np.ndarray
    rates: np.ndarray

    @property
    def period(self) -> float:
        return float(2 * np.pi / self.rates[:2].mean())

    @property
    def frames_a_beat(self) -> float:
        return self.period / clock.frame_interval(self.time)


def read_series(path: Path, fps: float | None = None) -> Series:
    return make_series(*read_timed_angles(path, ANGLES, fps, MOST_FRAMES), path)


def make_series(time: np.ndarray, angles: np.ndarray, path: Path) -> Series:
    """A series from times in ms and `angles` (3, frames), wrapped or not, NaN where lost."""
    whole = np.isfinite(angles).all(axis=0)
    time, angles = time[whole], angles[:, whole]
    _check_length(len(time), path)
    for row, name in enumerate(ANGLES[:2]):
        angles[row] = clock.unwrap(time, angles[row], _phase_speed(time, angles[row], name, path))
    angles[2] = np.unwrap(angles[2])

    # A spline's slope is of fourth order, and hardly depends on the noise of its own frame.
    rates = np.full(angles.shape, np.nan)
    breaks = 1 + np.flatnonzero(np.diff(time) > MOST_FRAMES_IN_A_STEP * clock.frame_interval(time))
    for start, end in zip([0, *breaks], [*breaks, len(time)], strict=True):
        if end - start >= 5:
            spline = CubicSpline(time[start:end], angles[:, start:end], axis=1)
            rates[:, start + 2 : end - 2] = spline(time[start + 2 : end - 2], 1)
    known = np.isfinite(rates[0])
    _check_length(known.sum(), path)
    series = Series(path, time[known], angles[:, known], rates[:, known])
    _check_plausible(series)
    return series


def _check_length(frames: int, path: Path) -> None:
    if frames < FEWEST_FRAMES:
        raise InputError(
            f"{path} is too short: it has {frames} usable frames, with alpha and both phases in "
            f"several frames on end. The fit needs {FEWEST_FRAMES}, over {FEWEST_BEATS} beats."
        )


def _phase_speed(time: np.ndarray, phase: np.ndarray, name: str, path: Path) -> float:
    if (step := np.median(np.diff(phase))) > np.pi:
        raise InputError(
            f"{path}: {name} advances by {step:.3g} a frame, which cannot be rad. If it is in "
            f"degrees, name the column '{name} (deg)'."
        )
    speed = clock.mean_speed(time, phase)
    frequency = 1000 * speed / (2 * np.pi)
    if not clock.SLOWEST_BEAT < frequency < clock.FASTEST_BEAT or np.ptp(phase) < np.pi:
        raise InputError(
            f"{path}: {name} turns at {frequency:.3g} Hz. A phase must grow by 2π in each beat. "
            f"Give time in ms or use --fps; for another unit of phase, name the column "
            f"'{name} (deg)' or '{name} (cycles)'."
        )
    return speed


def _check_plausible(series: Series) -> None:
    path, frames = series.path, series.frames_a_beat
    if (beats := len(series.time) / frames) < FEWEST_BEATS:
        raise InputError(
            f"{path} is too short: it has {beats:.1f} beats, and the fit needs {FEWEST_BEATS}."
        )
    if frames < FEWEST_FRAMES_A_BEAT:
        raise InputError(
            f"{path} has {frames:.1f} frames in a beat, too few for rates within it. "
            f"Record {FEW_FRAMES_A_BEAT} or more in each."
        )
    if frames < FEW_FRAMES_A_BEAT:
        warn(f"a beat has only {frames:.1f} frames, so the couplings' fine detail is unreliable.")
    lag = max(1, round(frames / 8))
    turning = np.median(np.abs(series.angles[2, lag:] - series.angles[2, :-lag]))
    if turning > 0.7 * 2 * np.pi * lag / frames:
        raise InputError(
            f"{path}: alpha turns about as fast as the phases, which no cell does. If it is in "
            "degrees, name the column 'alpha (deg)'."
        )
