"""The rigid body, split by its mirror symmetries. Lengths are in sphere radii.

Planar motion excites only densities that are even in z. The x and y mirrors split those into four
classes, which the body's own matrix does not couple. A class has one unknown for each harmonic of
each sphere of one octant: the signed sum over that sphere's eight images, divided by √8.
"""

import numpy as np

from kernels.jit import kernel
from kernels.simd import LANES, load, splat, store
from kernels.stokes.general import cholesky, rigid_motions, whiten
from kernels.stokes.harmonics import mirror_signs, rigid_moments
from kernels.stokes.pair_blocks import block_buffer, fill_blocks
from kernels.stokes.pair_plan import PairPlan, even_unknowns, pair_plan
from kernels.stokes.shell import IMAGES, whole_shell

# Each class's sign under the mirrors of x and y. Moving along x, along y and yawing excite
# classes 0, 1 and 2 alone.
PARITIES = np.array([(-1.0, 1.0), (1.0, -1.0), (-1.0, -1.0), (1.0, 1.0)])
CLASSES = len(PARITIES)
SIDEWAYS, AXIAL, YAWING = range(3)


def _image_signs(order: int) -> np.ndarray:
    """The sign (classes, images, harmonics) of each image's term in an unknown."""
    flipped = IMAGES < 0
    of_class = np.where(flipped[:, :2], PARITIES[:, None], 1.0).prod(axis=2)
    return of_class[..., None] * np.where(flipped[..., None], mirror_signs(order), 1.0).prod(axis=1)


@kernel
def _fold(
    plan: PairPlan, images: np.ndarray, signs: np.ndarray, sources: np.ndarray, out: np.ndarray
) -> None:
    """out[c, (source, b), (i, a)] = Σ_g signs[c, g, a] M[a, b](images[g, i] − source).

    The last axis is in the order of `_in_lane_order`.
    """
    rows, columns = plan.ends.shape
    count = images.shape[1]
    blocks = block_buffer(plan, len(images) * LANES)
    offsets = np.empty((len(images) * LANES, 3))
    total, flat = np.empty(LANES), out.reshape(-1)
    for source in range(len(sources)):
        for first in range(0, count, LANES):
            for g in range(len(images)):
                for lane in range(LANES):
                    for axis in range(3):
                        centre = images[g, min(first + lane, count - 1), axis]
                        offsets[g * LANES + lane, axis] = centre - sources[source, axis]
            fill_blocks(plan, offsets, blocks)
            width = min(LANES, count - first)
            for c in range(len(signs)):
                for b in range(columns):
                    start = (
                        (c * len(sources) + source) * columns + b
                    ) * rows * count + first * rows
                    for a in range(rows):
                        value = splat(0.0)
                        for g in range(len(images)):
                            value += signs[c, g, a] * load(
                                blocks, LANES * ((g * rows + a) * columns + b)
                            )
                        if width == LANES:
                            store(out, start + LANES * a, value)
                        else:
                            store(total, 0, value)
                            for lane in range(width):
                                flat[start + width * a + lane] = total[lane]


def _in_lane_order(values: np.ndarray) -> np.ndarray:
    """(spheres, harmonics) as one axis: eight spheres at a time, harmonic by harmonic."""
    return np.concatenate([values[i : i + LANES].T.ravel() for i in range(0, len(values), LANES)])


class Body:
    """The Galerkin matrices of a shell, given the centres (n, 3) of one octant."""

    def __init__(self, octant: np.ndarray, order: int) -> None:
        self.octant, self.order = octant, order
        self._images = whole_shell(octant).reshape(len(IMAGES), -1, 3)
        self._signs = _image_signs(order)
        self.size = len(octant) * self._signs.shape[2]  # unknowns in a class

    def factor(self, c: int) -> np.ndarray:
        """The Cholesky factor of class c."""
        M = np.empty((1, self.size, self.size))
        _fold(pair_plan(self.order), self._images, self._signs[c : c + 1], self.octant, M)
        return cholesky(M[0, _in_lane_order(np.arange(self.size).reshape(len(self.octant), -1))])

    def rigid_load(self, c: int) -> np.ndarray:
        """The right-hand side, within class c, of the one unit motion that excites it."""
        motion = rigid_motions(self.octant)[:, :, (0, 1, 5)[c]]
        return np.sqrt(8) * _in_lane_order(motion @ rigid_moments(self.order).T)

    def drag(self, c: int) -> float:
        """The lone body's SIDEWAYS, AXIAL or YAWING drag."""
        return float(np.sum(whiten(self.factor(c), self.rigid_load(c)) ** 2))

    def coupling_room(self, beads: int) -> np.ndarray:
        """Memory for `coupling`; fresh pages for each shape would cost more than filling them."""
        return np.empty((CLASSES, beads * len(even_unknowns(self.order)), self.size))

    def coupling(self, beads: np.ndarray, room: np.ndarray) -> np.ndarray:
        """Cᵀ (classes, the beads' even unknowns, size): their flows, tested on the body."""
        plan = pair_plan(self.order, even_columns=True)
        # The images below the plane repeat those above it.
        _fold(plan, self._images[:4], self._signs[:, :4] * (2 / np.sqrt(8)), beads, room)
        return room
