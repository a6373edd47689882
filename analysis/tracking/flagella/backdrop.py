"""What stays in the picture while the cell moves or beats: walls, fringes, scratches, a pipette.

It is each pixel's median over frames from several beats. A flagellum is on no pixel for long, so it
drops out. The body may stay, so its halo is fitted and taken from each frame first; what touches
the cell is then part of the backdrop right up to the rim.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy import ndimage

from analysis.tracking.body.outline import Outline
from analysis.tracking.body.robust import biweight, spread
from analysis.tracking.flagella.halo import DEPTHS, GRID, CellGrid, fit_halo
from analysis.tracking.movies.picture import Picture

FEWEST_VIEWS = 5  # of a pixel, for a median that a passing flagellum does not sway
CLEAR = 3.0  # µm outside the rim, beyond which all views of a pixel are as good
REACH = 0.5  # µm over which detail is measured, to register a frame
FIELD = 35.0  # µm around the cell that are looked at
STRIP = 64  # rows at a time, which bounds the memory


class Glimpse(NamedTuple):
    """One frame's share in a backdrop."""

    rest: Picture  # without the halo and the mean brightness
    depth: Picture  # µm outside the rim, near the body

    @classmethod
    def of(cls, picture: Picture, outline: Outline, grid: CellGrid) -> Self:
        picture = picture.around(outline.centre, FIELD)
        near = picture.around(outline.centre, max(outline.long, outline.short) + DEPTHS[-1])
        halo = fit_halo(picture.at(outline.to_lab(grid.rays)), grid)
        # Further out, what differs around the cell is the scenery's, however smooth it is.
        ring = halo.mean(axis=0)
        halo = ring - ring[-1] + (halo - ring) * np.interp(DEPTHS, [0.6, 2.0], [1, 0])
        local = outline.to_cell(near.points)
        halo = Picture(grid.painted(halo), GRID, grid.origin).at(local)
        depth = Picture(grid.depth, GRID, grid.origin).at(local)
        halo_on_all = replace(near, values=halo).window(picture.origin, picture.values.shape, 0)
        rest = picture.values - halo_on_all
        rest -= np.median(rest[::3, ::3])
        return cls(replace(picture, values=rest), replace(near, values=depth))


@dataclass(frozen=True)
class Backdrop:
    picture: Picture  # zero on the empty background, and where it is not known

    @classmethod
    def learn(cls, glimpses: Sequence[Glimpse]) -> Self:
        pixel = glimpses[0].rest.pixel
        corners = np.array([one.rest.points[[0, -1], [0, -1]] for one in glimpses])
        origin = complex(corners.real.min(), corners.imag.min())
        rows = round((corners.imag.max() - origin.imag) / pixel) + 1
        columns = round((corners.real.max() - origin.real) / pixel) + 1
        strips = [
            _median(glimpses, origin + 1j * pixel * row, (min(STRIP, rows - row), columns))
            for row in range(0, rows, STRIP)
        ]
        median, variance = np.concatenate(strips, axis=1)
        return cls(Picture(_significant(median, variance, pixel), pixel, origin))

    @cached_property
    def contrast(self) -> Picture:
        """How far the fine detail near each pixel stands out, in grey levels."""
        detail = 2 * (self.picture.blurred(0.12).values - self.picture.blurred(0.4).values)
        size = 2 * round(0.25 / self.picture.pixel) + 1
        return replace(self.picture, values=ndimage.maximum_filter(abs(detail), size))

    def removed_from(self, picture: Picture, outline: Outline) -> Picture:
        """The lamp flickers and the stage shakes, so its gain and a small shift are fitted."""
        picture = picture.around(outline.centre, FIELD)
        lasting = self.picture.window(picture.origin, picture.values.shape, 0)
        landmarks = self._landmarks
        radius = max(outline.long, outline.short) + CLEAR / 2
        usable = (abs(landmarks - outline.centre) > radius) & picture.holds(landmarks, 2 * REACH)
        if usable.sum() > 50:
            gain, shift = _registered(self._smooth, picture.blurred(0.15), landmarks[usable])
            if abs(shift) > 0.01:
                moved = -np.array([shift.imag, shift.real]) / picture.pixel
                lasting = ndimage.shift(lasting, moved, order=3, mode="nearest")
            lasting *= gain
        return replace(picture, values=picture.values - lasting)

    @cached_property
    def _smooth(self) -> Picture:
        return self.picture.blurred(0.15)

    @cached_property
    def _landmarks(self) -> np.ndarray:
        """Lab points at which the backdrop has marked detail."""
        contrast = self.contrast.values
        marked = self.contrast.points[contrast > max(0.3 * contrast.max(), 5 * np.median(contrast))]
        return marked[:: len(marked) // 1500 + 1]


def _registered(backdrop: Picture, picture: Picture, points: np.ndarray) -> tuple[float, complex]:
    """The gain and shift with which picture(z) = gain × backdrop(z + shift), in their detail."""

    def detail(image: Picture, shift: complex) -> np.ndarray:
        cross = shift + REACH * np.array([0, 1, -1, 1j, -1j])
        return image.at(points[:, None] + cross) @ [1, -0.25, -0.25, -0.25, -0.25]

    found, gain, shift, step = detail(picture, 0), 1.0, 0j, backdrop.pixel / 2
    for _ in range(3):
        usual = detail(backdrop, shift)
        slopes = [
            detail(backdrop, shift + d) - detail(backdrop, shift - d) for d in (step, 1j * step)
        ]
        design = np.column_stack([usual, *(slope / (2 * step) for slope in slopes)])
        misfit = found - gain * usual
        weighted = design.T * biweight(misfit, 6 * spread(misfit) + 1e-9)
        normal = weighted @ design
        # A straight edge says nothing of a shift along it.
        normal += np.diag([1e-9, 1, 1]) * (1e-3 * np.trace(normal) + 1e-9)
        more, right, up = np.linalg.solve(normal, weighted @ misfit)
        gain, shift = float(np.clip(gain + more, 0, 3)), shift + complex(right, up)
    return gain, shift if abs(shift) < REACH else 0j


class Shot(NamedTuple):
    """A frame as it was taken, and with the backdrop taken away."""

    picture: Picture
    cleared: Picture
    backdrop: Backdrop | None

    @classmethod
    def of(cls, picture: Picture, outline: Outline, backdrop: Backdrop | None) -> Self:
        return cls(
            picture, backdrop.removed_from(picture, outline) if backdrop else picture, backdrop
        )

    def scenery_at(self, points: np.ndarray) -> np.ndarray:
        if self.backdrop is None:
            return np.zeros(points.shape, np.float32)
        return self.backdrop.contrast.at(points, order=0)


def _median(glimpses: Sequence[Glimpse], origin: complex, shape: tuple[int, int]) -> np.ndarray:
    """(2, rows, columns): the median and its variance, from the views furthest from the body."""
    values = np.stack([one.rest.window(origin, shape, np.nan) for one in glimpses], axis=-1)
    depths = np.stack([one.depth.window(origin, shape, np.inf) for one in glimpses], axis=-1)
    depths[np.isnan(values)] = -np.inf
    wanted = max(FEWEST_VIEWS, len(glimpses) // 3)
    least = np.clip(np.sort(depths)[..., -wanted] - 0.5, 0, CLEAR)
    values[depths < least[..., None]] = np.nan
    values.sort()
    count = np.isfinite(values).sum(axis=-1)

    def quantile(share: float) -> np.ndarray:
        place = share * np.maximum(count - 1, 0)[..., None]
        ends = np.concatenate([np.floor(place), np.ceil(place)], axis=-1).astype(int)
        return np.take_along_axis(values, ends, axis=-1).mean(axis=-1)

    # Of Gaussian noise, the quartiles are 1.35 σ apart, and the median's variance is π σ²/2n.
    variance = ((quantile(0.75) - quantile(0.25)) / 1.35) ** 2 * np.pi / 2 / np.maximum(count, 1)
    return np.where(count >= FEWEST_VIEWS, [quantile(0.5), variance], np.nan).astype(np.float32)


def _significant(median: np.ndarray, variance: np.ndarray, pixel: float) -> np.ndarray:
    """Fine detail is kept only where it exceeds its error, so an empty field adds no noise."""
    known = np.isfinite(median)

    def blur(values: np.ndarray, sigma: float) -> np.ndarray:
        total, weight = (
            ndimage.gaussian_filter(one, sigma / pixel, mode="nearest")
            for one in (np.where(known, values, 0), known.astype(np.float32))
        )
        return total / (weight + 1e-3)

    broad = blur(median, 1.0)
    detail = np.where(known, median - broad, 0)
    error = blur(variance, 0.4)
    # Lines stand out of the noise sooner than single pixels do, so each has its own test.
    lines = blur(detail, 0.15)
    share = min(1.0, pixel**2 / (4 * np.pi * 0.15**2))  # of white noise's variance, after that blur

    def trust(part: np.ndarray, noise: np.ndarray) -> np.ndarray:
        return np.clip(1.5 - 3 * noise / (blur(part**2, 0.4) + 1e-20), 0, 1)

    real = trust(lines, share * error)
    error -= real * np.maximum(error - np.median(error), 0)  # an edge that shakes is no noise
    fine = detail - lines
    return (broad + real * lines + trust(fine, error) * fine).astype(np.float32)
