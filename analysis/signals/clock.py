"""Times in ms, and angles that are followed through lost frames."""

from pathlib import Path

import numpy as np

from sweep.console.errors import InputError

FASTEST_CAMERA = 25_000.0  # frames a second; seconds taken for ms give 1000 times the true rate
FASTEST_BEAT, SLOWEST_BEAT = 500.0, 0.5  # Hz


def wrap(angle: np.ndarray) -> np.ndarray:
    """The same angle in [−π, π)."""
    return (angle + np.pi) % (2 * np.pi) - np.pi


def frame_interval(time: np.ndarray) -> float:
    """The usual step of increasing times, whatever frames are lost and however they are rounded."""
    steps = np.diff(time)
    return float(steps[steps < 1.5 * np.quantile(steps, 0.2, method="lower")].mean())


def ms_per_unit(time: np.ndarray, unit: str | None, fps: float | None, path: Path) -> float:
    """What turns a column of times into ms. With `fps`, it may hold ms, seconds or frames."""
    if len(time) < 2:
        raise InputError(f"{path} is too short: it has {len(time)} frame. Record several beats.")
    step = frame_interval(time)
    if fps is None:
        if unit == "frames":
            raise InputError(f"{path}: time is in frames. Give the frame rate with --fps.")
        if unit is None and 1000 / step > FASTEST_CAMERA:
            raise InputError(
                f"{path}: time is read in ms, and a step of {step:.3g} would be "
                f"{1000 / step:,.0f} frames a second. If it is in seconds, give "
                f"--fps {1 / step:.6g}, or name the column 'time (s)'."
            )
        return 1.0
    interval = 1000 / fps
    if unit == "frames" or (unit is None and step == 1):
        return interval
    for factor in (1.0,) if unit else (1.0, 1000.0):
        if abs(step * factor / interval - 1) < 0.02:
            return factor
    raise InputError(
        f"{path}: time goes in steps of {step:.4g}, which at --fps {fps:g} is not one frame in ms, "
        "seconds or frames. Correct --fps, or name the column 'time (ms)', 'time (s)' or "
        "'time (frames)'."
    )


def increasing_order(time: np.ndarray, lines: np.ndarray, path: Path) -> np.ndarray:
    """The order that sorts rows by time, which must not repeat."""
    order = np.argsort(time, kind="stable")
    if len(repeats := np.flatnonzero(np.diff(time[order]) == 0)):
        first, second = order[repeats[0] : repeats[0] + 2]
        raise InputError(
            f"{path}, line {lines[second]}: time {time[second]:g} is also on line {lines[first]}. "
            "Keep one row for each frame, and write the times with enough digits."
        )
    return order


def mean_speed(time: np.ndarray, phase: np.ndarray) -> float:
    """The mean rate of a phase in rad/ms, leaving out long gaps; NaN marks lost frames."""
    seen = np.isfinite(phase)
    steps, turns = np.diff(time[seen]), wrap(np.diff(phase[seen]))
    near = steps < 1.5 * frame_interval(time[seen])
    speed = turns[near].sum() / steps[near].sum()
    near |= steps * abs(speed) < np.pi
    return float(speed + wrap(turns - speed * steps)[near].sum() / steps[near].sum())


def unwrap(time: np.ndarray, phase: np.ndarray, speed: float) -> np.ndarray:
    """A continuous phase. Across lost frames it takes the number of turns that `speed` implies."""
    seen = np.isfinite(phase)
    result = phase.astype(float)
    expected = speed * (time[seen] - time[seen][:1])
    result[seen] = np.unwrap(phase[seen] - expected) + expected
    return result
