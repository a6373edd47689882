"""The body's outline, whose area moments define the pose."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

RAYS = 160
RAY_ANGLES = np.linspace(0, 2 * np.pi, RAYS, endpoint=False)  # from the front, counter-clockwise
CIRCLE = 1j * np.exp(1j * RAY_ANGLES)


@dataclass(frozen=True)
class Outline:
    """`form`, a closed curve with the moments of the unit circle, stretched, turned and moved.

    `long` is the semi-axis through the front, even in a cell that is wider than it is long.
    """

    centre: complex
    alpha: float
    short: float
    long: float
    form: np.ndarray = field(default_factory=CIRCLE.copy)

    @property
    def points(self) -> np.ndarray:
        return self.to_lab(self.short * self.form.real + 1j * self.long * self.form.imag)

    @property
    def normals(self) -> np.ndarray:
        """Outward, of unit length."""
        points = self.points
        tangents = np.roll(points, -1) - np.roll(points, 1)
        return -1j * tangents / abs(tangents)

    def rays(self, depths: np.ndarray) -> np.ndarray:
        """(RAYS, depths): the points at these distances outside the outline."""
        return self.points[:, None] + self.normals[:, None] * depths

    def to_lab(self, points: np.ndarray) -> np.ndarray:
        return self.centre + np.exp(1j * self.alpha) * points

    def to_cell(self, points: np.ndarray) -> np.ndarray:
        return (points - self.centre) * np.exp(-1j * self.alpha)

    def reversed(self) -> Self:
        """With the front at the other pole."""
        return replace(self, alpha=self.alpha + np.pi)

    def sideways(self) -> Self:
        """The same ellipse, with the front at an end of the other axis."""
        return replace(self, alpha=self.alpha + np.pi / 2, short=self.long, long=self.short)

    def grown(self, depth: float) -> Self:
        return replace(self, short=self.short + depth, long=self.long + depth)

    def with_moments_of(self, polygon: np.ndarray) -> Self:
        """Moved to a polygon's centroid and principal axes, by the least turn of the long axis."""
        here = self.to_cell(polygon)
        after = np.roll(here, -1)
        areas = (here.conj() * after).imag  # of the triangles with the origin, doubled
        areas /= areas.sum()
        centroid = areas @ (here + after) / 3
        # The area means of |z|² and z² are (a² + b²)/4 and (a² − b²)/4 for semi-axes a, b.
        size = areas @ (abs(here) ** 2 + abs(after) ** 2 + (here * after.conj()).real) / 6
        stretch = areas @ (here**2 + after**2 + here * after) / 6
        size, stretch = size - abs(centroid) ** 2, stretch - centroid**2
        sense = 1 if self.long >= self.short else -1
        return replace(
            self,
            centre=complex(self.to_lab(centroid)),
            alpha=self.alpha + float(np.angle(-sense * stretch)) / 2,
            short=float(np.sqrt(2 * abs(size - sense * abs(stretch)))),
            long=float(np.sqrt(2 * abs(size + sense * abs(stretch)))),
        )

    def through(self, polygon: np.ndarray) -> Self:
        """The outline that has a polygon's form as well as its moments."""
        moved = self.with_moments_of(polygon)
        local = moved.to_cell(polygon)
        return replace(moved, form=local.real / moved.short + 1j * local.imag / moved.long)
