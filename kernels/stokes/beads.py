"""The flow of the flagella's beads on one another, walls included. Lengths are in sphere radii."""

import numpy as np

from kernels.stokes.harmonics import even_unknowns, mirror_signs
from kernels.stokes.pair_blocks import planar_blocks
from kernels.stokes.wall_table import WallTable
from kernels.stokes.walls import Walls


class BeadFlows:
    """Matrices over (bead, even unknown), given the centres (beads, 3)."""

    def __init__(self, order: int, walls: Walls | None) -> None:
        self._order = order
        self._walls = WallTable(walls, np.zeros(1)) if walls else None
        self._mirror = mirror_signs(order)[0][even_unknowns(order)]

    def within(self, beads: np.ndarray) -> np.ndarray:
        """M of one flagellum."""
        return self._blocks(beads, beads).reshape(len(beads) * len(self._mirror), -1)

    def between(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        """M_LR, given the mirror image of the left beads and the right ones."""
        blocks = self._blocks(left * [-1, 1, 1], right)
        M = np.multiply(blocks, self._mirror[:, None, None], order="C")
        return M.reshape(len(left) * len(self._mirror), -1)

    def _blocks(self, targets: np.ndarray, sources: np.ndarray) -> np.ndarray:
        """(targets, unknowns, sources, unknowns)."""
        blocks = planar_blocks(self._order, targets[:, None] - sources).swapaxes(1, 2)
        return blocks + self._walls.planar_matrix(targets, sources) if self._walls else blocks
