"""Step 3: the flagellar base, from which a fan of line scans sets out.

The halo hides the base in any one frame. So in the first frames the fan starts all along the
front of the rim, the line model carries each midline back to the rim, and the place on which the
frames agree is the base. Later frames start there, and may move off it as far as they show it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from analysis.tracking.body.outline import Outline

X_SIGNS = (-1, 1)  # on the left flagellum's side, and on the right one's


@dataclass(frozen=True)
class Base:
    """What is known of one flagellum's start, in the cell frame: means and standard deviations."""

    point: complex
    along_rim: complex  # unit vector
    leeway: float  # µm along the rim
    heading: float  # of the tangent, from +x
    swing: float  # rad

    OFF_RIM = 0.04  # µm, the leeway across the rim

    @classmethod
    def anywhere_in_front(cls, outline: Outline, side: int) -> Self:
        point, along = _on_rim(outline, side * 0.18 * outline.short + 1j * outline.long)
        return cls(point, along, 0.6, np.pi / 2 - side * 0.9, 0.6)

    @classmethod
    def agreed(cls, outline: Outline, midlines: Sequence[np.ndarray]) -> Self:
        """From midlines that were each free to start anywhere on the rim."""
        starts = np.array([line[0] for line in midlines])
        headings = np.pi / 2 + np.angle([(line[1] - line[0]) / 1j for line in midlines])
        point, along = _on_rim(outline, complex(np.median(starts.real), np.median(starts.imag)))
        return cls(point, along, 0.1, float(np.median(headings)), 0.4)

    def fan(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Starting points and headings for line scans, and −log of each one's probability."""
        count = int(2 * self.leeway / 0.15)
        slide, turn = np.meshgrid(0.15 * np.arange(-count, count + 1), np.linspace(-3, 3, 21))
        slide, turn = slide.ravel(), turn.ravel()
        cost = ((slide / self.leeway) ** 2 + turn**2) / 2
        return self.point + slide * self.along_rim, self.heading + turn * self.swing, cost


def _on_rim(outline: Outline, point: complex) -> tuple[complex, complex]:
    """The nearest point of the rim, and the tangent there."""
    nearest = np.argmin(abs(outline.points - point))
    corner, along = outline.points[nearest], 1j * outline.normals[nearest]
    return complex(corner + along * ((point - corner) / along).real), complex(along)
