"""C, the block between the body and a flagellum: its beads' flows, tested on the body.

A row of C is one harmonic of one sphere above the plane, together with its image below. Rows are
counted over (harmonic, sphere), and columns over (bead, even unknown).
"""

import numpy as np

from kernels.stokes import pair_blocks
from kernels.stokes.body import Body
from kernels.stokes.harmonics import even_unknowns
from kernels.stokes.wall_table import WallTable

_WITH_IMAGE = np.sqrt(2)


class Coupling:
    """Builds these `rows` of C, which ascend, and no others."""

    def __init__(self, body: Body, rows: np.ndarray, walls: WallTable | None) -> None:
        self._order, self._walls, self._even = body.order, walls, even_unknowns(body.order)
        self._harmonic, sphere = np.divmod(rows, len(body.upper_half))
        used, self._sphere = np.unique(sphere, return_inverse=True)
        self._centres = body.upper_half[used]
        coefficients = _WITH_IMAGE * pair_blocks.far_coefficients(body.order)[:, :, self._even]
        self._runs = []  # of rows with one harmonic, which needs few of the far fields
        for a in np.unique(self._harmonic):
            run = slice(*np.searchsorted(self._harmonic, [a, a + 1]))
            fields = np.flatnonzero(coefficients[:, a].any(axis=1))
            where = fields[:, None] * len(used) + self._sphere[run]
            self._runs.append((run, where, coefficients[fields, a].T.copy()))

    def __call__(self, beads: np.ndarray) -> np.ndarray:
        """Cᵀ (the beads' unknowns, rows)."""
        offsets = self._centres - beads[:, None]
        fields = pair_blocks.far_fields(self._order, offsets).swapaxes(0, 1).reshape(len(beads), -1)
        Ct = np.empty((len(beads), len(self._even), len(self._sphere)))
        for run, where, coefficients in self._runs:
            np.matmul(coefficients, fields.take(where, axis=1), out=Ct[:, :, run])
        bead, sphere = np.nonzero(pair_blocks.overlapping(offsets))
        near = _WITH_IMAGE * pair_blocks.near_blocks(self._order, offsets[bead, sphere])
        for j, i, block in zip(bead, sphere, near[:, :, self._even], strict=True):
            Ct[j][:, self._sphere == i] = block[self._harmonic[self._sphere == i]].T
        if self._walls:
            added = self._walls.rows(self._centres, beads, self._sphere, self._harmonic)
            Ct += _WITH_IMAGE * added.transpose(1, 2, 0)
        return Ct.reshape(-1, len(self._sphere))
