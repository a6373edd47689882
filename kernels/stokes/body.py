"""The rigid body, split by its mirror symmetries. Lengths are in sphere radii.

Planar motion excites only densities that are even in z. The x and y mirrors split those into four
classes, which the body's own matrix does not couple. A class has one unknown for each harmonic of
each sphere of one octant: the signed sum over that sphere's eight images, divided by √8.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from kernels.stokes import pair_blocks
from kernels.stokes.general import cholesky, rigid_motions, whiten
from kernels.stokes.harmonics import mirror_signs, rigid_moments
from kernels.stokes.shell import IMAGES, whole_shell
from kernels.stokes.walls import EVEN, Walls

# A map whose items may be divided among ranks, and whose results every rank gets.
Share = Callable[[Callable[[Any], Any], Sequence[Any]], list[Any]]

# Each class's sign under the mirrors of x and y. Moving along x, along y and yawing excite
# classes 0, 1 and 2 alone.
PARITIES = np.array([(-1.0, 1.0), (1.0, -1.0), (-1.0, -1.0), (1.0, 1.0)])
CLASSES = len(PARITIES)
SIDEWAYS, AXIAL, YAWING = range(3)
QUADRANTS = 4  # the images above the plane z = 0


def serial(function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
    return [function(item) for item in items]


def _image_signs(order: int) -> np.ndarray:
    """The sign (classes, images, harmonics) of each image's term in an unknown."""
    flipped = IMAGES < 0
    of_class = np.where(flipped[:, :2], PARITIES[:, None], 1.0).prod(axis=2)
    return of_class[..., None] * np.where(flipped[..., None], mirror_signs(order), 1.0).prod(axis=1)


class Body:
    """A shell, given the centres (n, 3) of one octant, midway between walls at z = ±h."""

    def __init__(
        self, octant: np.ndarray, order: int, h: float = np.inf, fineness: int = 1
    ) -> None:
        self.octant, self.order, self.h, self._fineness = octant, order, h, fineness
        self._images = whole_shell(octant).reshape(len(IMAGES), -1, 3)
        self.upper_half = self._images[:QUADRANTS].reshape(-1, 3)
        self._signs = _image_signs(order)
        self.harmonics = self._signs.shape[2]
        self.size = len(octant) * self.harmonics  # unknowns in a class
        self._factors: dict[int, np.ndarray] = {}
        self._wall_blocks: list[np.ndarray] = []

    def factorise(self, share: Share = serial) -> None:
        """Factorise every class. Ranks that have done so already only pass on their factors."""
        self._factors = dict(enumerate(share(self.factor, range(CLASSES))))
        self._wall_blocks = []

    def factor(self, c: int) -> np.ndarray:
        """The Cholesky factor of class c, over (sphere, harmonic)."""
        if c not in self._factors:
            M = np.zeros((len(self.octant), self.harmonics) * 2)
            for j, source in enumerate(self.octant):
                M[j, :, j:] = self._open_blocks(c, self._images[:, j:] - source).transpose(2, 1, 0)
            for j, blocks in enumerate(self._walls()):
                signs = 2 * self._signs[c, :QUADRANTS]  # the images below add as much again
                M[j, :, j:] += np.einsum("ga,giab->bia", signs, blocks)
            self._factors[c] = cholesky(M.reshape(self.size, -1))
        return self._factors[c]

    def _open_blocks(self, c: int, offsets: np.ndarray) -> np.ndarray:
        """(a, spheres, b), summed over the images. The far fields are summed, not the blocks."""
        fields = np.tensordot(self._signs[c], pair_blocks.far_fields(self.order, offsets), (0, 1))
        blocks = fields.swapaxes(1, 2) @ pair_blocks.far_coefficients(self.order).swapaxes(0, 1)
        image, sphere = np.nonzero(pair_blocks.overlapping(offsets))
        near = pair_blocks.near_blocks(self.order, offsets[image, sphere])
        np.add.at(blocks.swapaxes(0, 1), sphere, self._signs[c, image, :, None] * near)
        return blocks

    def _walls(self) -> list[np.ndarray]:
        """For each sphere j, the walls' blocks (quadrants, spheres from j on, a, b)."""
        if self.h < np.inf and not self._wall_blocks:
            reach = 2 * np.hypot(*self.octant.T[:2]).max()
            walls = Walls(self.h, self.order, reach, self._fineness)
            for j, source in enumerate(self.octant):
                blocks = walls.blocks(self._images[:QUADRANTS, j:].reshape(-1, 3), source, (EVEN,))
                self._wall_blocks.append(blocks.reshape(QUADRANTS, -1, *blocks.shape[1:]))
        return self._wall_blocks

    def whitened_load(self, c: int) -> np.ndarray:
        """The whitened right-hand side of the one unit motion that excites class c."""
        motion = rigid_motions(self.octant)[:, :, (0, 1, 5)[c]]
        return whiten(self.factor(c), np.sqrt(8) * (motion @ rigid_moments(self.order).T).ravel())

    def drag(self, c: int) -> float:
        """The lone body's SIDEWAYS, AXIAL or YAWING drag."""
        return float(np.sum(self.whitened_load(c) ** 2))

    def whitened(self, c: int, flows: np.ndarray) -> np.ndarray:
        """Class c (size, count) of `flows` (count, harmonics × spheres of the upper half)."""
        flows = flows.reshape(len(flows), self.harmonics, QUADRANTS, -1)
        folded = (self._signs[c, :QUADRANTS].T[:, None] / 2 @ flows)[:, :, 0]
        return whiten(self.factor(c), folded.swapaxes(1, 2).reshape(len(flows), -1).T)
