"""Things that stay in the picture, as thin objects in units of a flagellum's height."""

from dataclasses import dataclass

import numpy as np
from scipy import special


@dataclass(frozen=True)
class Fixture:
    kind: str
    at: complex  # µm; a point of its edge, or a pipette's mouth
    facing: float  # rad from +x: the direction in which it lies from there

    def height(self, points):
        local = (points - self.at) * complex(np.exp(-1j * self.facing))
        beyond, along = local.real, local.imag
        if self.kind == "edge":
            return 3 * special.expit(beyond / 0.05)
        if self.kind == "scratch":
            return 1.2 * _ridge(beyond + 0.3 * np.sin(along / 2))
        if self.kind == "pipette":  # with walls as thin as flagella
            return 1.5 * _ridge(abs(along) - 1 - 0.08 * beyond) * special.expit(beyond / 0.1)
        # Fringes fade away from a wall, which may itself be out of sight.
        fringes = np.cos(2 * np.pi * beyond / 1.1) * np.exp(-abs(beyond) / 2.5) * (beyond < 0.28)
        if self.kind == "fringe":
            return fringes
        assert self.kind == "wall"
        return fringes + 8 * _ridge((beyond - 0.9) / 3) + 2 * special.expit((beyond - 1) / 0.1)


def _ridge(distance):
    return np.exp(-((distance / 0.15) ** 2))
