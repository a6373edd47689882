"""Lost frames: bridging them in time, and the part of the cycle that no frame shows.

A tracker loses the flagellum in the same part of every beat. The time spent there is known, from
the frames on either side, but the shapes are not.
"""

from typing import NamedTuple

import numpy as np

from analysis.signals import fourier
from analysis.signals.clock import frame_interval, mean_speed, unwrap

LONGEST_BRIDGE = 0.8  # beats
_GRID = fourier.circle(360)
_RARE = 0.1  # of the usual number of frames at a phase
_NARROWEST = 0.35  # rad
_TENSION = 2e-4  # gave the least error of θ over measured beats with 30% left out


def bridged(
    time: np.ndarray, phases: list[np.ndarray], alpha: np.ndarray | None = None
) -> tuple[np.ndarray, list[np.ndarray], np.ndarray | None]:
    """Times with no frame missing, and unwrapped angles that advance evenly through short gaps."""
    speeds = [mean_speed(time, phase) for phase in phases]
    longest, interval = LONGEST_BRIDGE * 2 * np.pi / max(speeds), frame_interval(time)
    steps = np.diff(time)
    parts = np.where(steps < longest, np.rint(steps / interval).clip(1), 1).astype(int)
    places = np.concatenate([[0], np.cumsum(parts)])
    full = np.interp(np.arange(places[-1] + 1), places, time)

    def through_gaps(angle: np.ndarray, speed: float) -> np.ndarray:
        seen = np.isfinite(angle)
        known = time[seen]
        filled = np.interp(full, known, unwrap(time, angle, speed)[seen], np.nan, np.nan)
        after = np.searchsorted(known, full).clip(1, len(known) - 1)
        inside = (known[after - 1] < full) & (full < known[after])
        return np.where(inside & (known[after] - known[after - 1] > longest), np.nan, filled)

    filled = [through_gaps(*pair) for pair in zip(phases, speeds, strict=True)]
    return full, filled, None if alpha is None else through_gaps(alpha, 0.0)


class Gap(NamedTuple):
    """An arc of the cycle, in rad."""

    start: float
    width: float

    def place(self, phase: np.ndarray) -> np.ndarray:
        """From 0 to 1 across the gap, and more than 1 outside it."""
        return (phase - self.start) % (2 * np.pi) / self.width


def find_gaps(time: np.ndarray, phases: list[np.ndarray]) -> list[Gap]:
    """The arcs that have hardly a frame, and are wider than the step from one frame to the next."""
    step = max(abs(mean_speed(time, phase)) for phase in phases) * frame_interval(time)
    seen = np.sort(np.concatenate([phase[np.isfinite(phase)] for phase in phases]) % (2 * np.pi))
    least = max(1.25 * step, _NARROWEST)
    strays = int(_RARE * len(seen) * least / (2 * np.pi))
    round_twice = np.concatenate([seen, seen + 2 * np.pi])
    widths = round_twice[1 + strays : 1 + strays + len(seen)] - seen
    empty = np.zeros(len(_GRID), bool)
    for start, width in zip(seen[widths > least], widths[widths > least], strict=True):
        empty |= Gap(start, width).place(_GRID) < 1
    starts = np.flatnonzero(empty & ~np.roll(empty, 1))
    return [Gap(_GRID[at], np.roll(empty, -at).argmin() * _GRID[1]) for at in starts]


def tension(gaps: list[Gap], harmonics: int) -> np.ndarray:
    """The matrix P for which cᵀPc, for each frame, keeps a series taut across the gaps.

    It is a mean of (f‴ + f′)² over them. That is 0 for a plain sinusoid, which most of a beat is.
    """
    order = np.arange(1, harmonics + 1)
    unseen = _GRID[sum(gap.place(_GRID) < 1 for gap in gaps) + np.zeros(len(_GRID)) > 0]
    angles = np.multiply.outer(unseen, order)
    rows = np.zeros((len(unseen), 2 * harmonics + 1))
    rows[:, 1::2], rows[:, 2::2] = -np.sin(angles), np.cos(angles)
    rows[:, 1:] *= np.repeat(order - order**3, 2)
    return _TENSION * rows.T @ rows / len(_GRID)
