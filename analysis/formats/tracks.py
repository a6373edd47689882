"""Tracked midlines, and what the user says about the file that holds them."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from sweep.console.errors import InputError

LEFT, RIGHT, UNNAMED = "left", "right", ""
USUAL_LENGTHS = 3.0, 25.0  # µm; outside them, lengths with no unit are probably not in µm
FEWEST_POINTS, MOST_POINTS = 4, 50_000_000  # in a midline, and in a recording
_POINTS_AT_ONCE = 50_000


@dataclass(frozen=True)
class Flags:
    """The flags of `analysis.beat` that describe the input; None where one is not given."""

    pixel_size: float | None = None
    fps: float | None = None
    axis: float | str | None = None  # α in rad, or "flagellum"
    pose: Path | None = None
    y_axis: str | None = None
    base: str | None = None
    x: str | None = None
    y: str | None = None
    xy: str | None = None
    theta: str | None = None
    ds: float | None = None
    angles_from: str | None = None
    recording: int | None = None
    origin: str | None = None
    frames_in: str | None = None
    points: list[str] | None = None
    likelihood: float | None = None


@dataclass
class Tracks:
    """`midlines` maps each flagellum to x + iy, (frames, points), NaN where lost. Its name is
    LEFT, RIGHT, UNNAMED, or any other that the file gives it.

    A reader leaves all as it is in the file. `units` has what is known of "time" ("ms" or
    "frames") and of "x" ("µm" or "pixels"). `notes` tells the user what was inferred. Midlines
    that are made from angles are not `placed`: they start at 0, with the base first.
    """

    path: Path
    time: np.ndarray
    midlines: dict[str, np.ndarray]
    units: dict[str, str]
    notes: list[str] = field(default_factory=list)
    placed: bool = True


def check_size(path: Path, frames: int, points: int) -> None:
    if frames * points > MOST_POINTS:
        raise InputError(
            f"{path} has {frames:,} frames of {points:,} points, and the limit is "
            f"{MOST_POINTS:,} points in all. Analyse the recording in parts."
        )


def blocks(array: np.ndarray) -> Iterator[slice]:
    """Slices of the frames, so that the work on them needs the same memory for any number."""
    size = max(1, _POINTS_AT_ONCE // max(array.shape[1], 50))
    return (slice(start, start + size) for start in range(0, len(array), size))


def sample(array: np.ndarray, count: int = 3000) -> np.ndarray:
    """At most `count` rows, drawn at random because a fixed stride can strobe the beat."""
    if len(array) <= count:
        return array
    return array[np.sort(np.random.default_rng(0).choice(len(array), count, replace=False))]
