"""What every kind of movie is to the tracker, and the limits that all readers share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from sweep.console.errors import InputError

MOST_FRAMES = 250_000
LONGEST_SIDE = 8192  # pixels
EXPORT = "save it as a TIFF stack or an image sequence, with Fiji for example"


@dataclass(frozen=True)
class Movie:
    """Where each frame is stored. A slice is small enough to send to a worker."""

    path: Path
    numbers: Sequence[int]  # counted from 0
    places: Any  # of each frame, in the terms of `decode`; None for a missing frame
    decode: Callable[[Path, int, Any], np.ndarray]  # of the path, a number and a place
    shape: tuple[int, ...]  # rows, columns
    promised: int | None  # the frames that the whole file should hold; None if it breaks off
    playback_rate: float | None = None  # frames a second, if it is a video

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, part: slice) -> Self:
        return replace(self, numbers=self.numbers[part], places=self.places[part])

    def read(self, index: int) -> np.ndarray | None:
        """Grey levels, top row first; None for a frame that is missing or damaged."""
        place = self.places[index]
        if place is None:
            return None
        try:
            frame = self.decode(self.path, self.numbers[index], place)
        except Exception:  # each decoder has its own errors for damaged data
            return None
        return frame if frame.shape == self.shape else None


def check_length(path: Path, frames: int) -> None:
    if frames > MOST_FRAMES:
        raise InputError(
            f"{path} has more than the limit of {MOST_FRAMES:,} frames; save it in shorter parts"
        )


def check_shape(path: Path, rows: int, columns: int) -> None:
    if max(rows, columns) > LONGEST_SIDE:
        raise InputError(
            f"{path} has frames of {columns} × {rows} pixels, more than the limit of"
            f" {LONGEST_SIDE} a side; save the part that shows the cell"
        )


def video_format(path: Path) -> str | None:
    """FFmpeg's name for the container that the file's first bytes announce, if it is a video."""
    with path.open("rb") as file:
        start = file.read(12)
    if start[4:8] in (b"ftyp", b"moov", b"mdat", b"wide", b"free"):
        return "mp4"
    if start[:4] == b"\x1a\x45\xdf\xa3":
        return "matroska"
    return "avi" if start[8:] == b"AVI " else None
