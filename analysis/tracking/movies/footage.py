"""The part of a movie that is to be tracked, with its scales of length and time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from analysis.tracking.movies.movie import Movie
from analysis.tracking.movies.picture import Picture
from sweep.console.errors import InputError

PIXEL_SIZES = (0.01, 0.5)  # µm
MOST_PIXELS = 4096 * 4096
NARROWEST = 6.0  # µm; a smaller field cannot hold a cell
GOLDEN = (5**0.5 - 1) / 2


class Crop(NamedTuple):
    left: int
    top: int
    width: int
    height: int


@dataclass(frozen=True)
class Footage:
    movie: Movie
    pixel: float  # µm
    fps: float
    crop: Crop  # in pixels

    def __len__(self) -> int:
        return len(self.movie)

    def __getitem__(self, part: slice) -> Self:
        return replace(self, movie=self.movie[part])

    def picture(self, index: int) -> Picture | None:
        """In the coordinates of the whole frame; None where the frame cannot be read."""
        frame = self.movie.read(index)
        if frame is None:
            return None
        left, top, width, height = self.crop
        origin = self.pixel * complex(left, len(frame) - top - height)
        return Picture.from_camera(
            frame[top : top + height, left : left + width], self.pixel, origin
        )

    def scattered(self, count: int) -> list[int]:
        """Indices of frames, of which any first few are spread so that no beat strobes them."""
        spread = (len(self) * (GOLDEN * np.arange(3 * count) % 1)).astype(int)
        return list(dict.fromkeys(spread.tolist()))[:count]

    def time(self, number: int) -> float:
        """In ms, from the movie's frame 0."""
        return 1000 * number / self.fps

    def in_pixels(self, point: complex) -> str:
        """A lab point as an image viewer names it, from the top left."""
        column, row = point.real / self.pixel, self.movie.shape[0] - 1 - point.imag / self.pixel
        return f"({column:.0f}, {row:.0f})"


def select(
    movie: Movie, pixel: float, fps: float, crop: Sequence[int] | None, frames: Sequence[int] | None
) -> Footage:
    """Check the command's options against the movie."""
    if not PIXEL_SIZES[0] <= pixel <= PIXEL_SIZES[1]:
        raise InputError(
            f"--pixel-size {pixel:g} is outside {PIXEL_SIZES[0]} to {PIXEL_SIZES[1]}; give it in µm"
            " at the specimen: the camera's pixel over the magnification"
        )
    if not (math.isfinite(fps) and fps > 0):
        raise InputError(f"--fps {fps:g} is no frame rate; give the frames in a second")
    if not len(movie):
        raise InputError(f"{movie.path} is cut short within its first frame; copy it again")
    rows, columns = movie.shape
    left, top, width, height = crop = crop or (0, 0, columns, rows)
    if not (0 <= left < left + width <= columns and 0 <= top < top + height <= rows):
        raise InputError(
            f"--crop {left} {top} {width} {height} is not within the {columns} × {rows} pixels of"
            f" {movie.path}; give left, top, width and height"
        )
    if width * height > MOST_PIXELS:
        raise InputError(
            f"{movie.path}: {width} × {height} pixels is more than the limit of 4096 × 4096;"
            " choose the cell with --crop"
        )
    if pixel * min(width, height) < NARROWEST:
        raise InputError(
            f"{movie.path}: {width} × {height} pixels of {pixel:g} µm cannot hold a cell;"
            " check --pixel-size and --crop"
        )
    if frames:
        first, last = frames
        if not 0 <= first <= last or first >= len(movie):
            raise InputError(
                f"--frames {first} {last} is not within {movie.path}, which has frames 0 to"
                f" {len(movie) - 1}; give the first and the last"
            )
        movie = movie[first : last + 1]
    return Footage(movie, pixel, fps, Crop(*crop))
