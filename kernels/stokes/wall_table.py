"""The walls' blocks for beads in the plane z = 0, interpolated in the distance.

A block depends only on the target's height and the distance ρ in the plane, and turns with the
direction. So a few tables along x serve every shape. Lengths are in sphere radii.
"""

import numpy as np
from numpy.polynomial import chebyshev

from kernels.stokes import turning
from kernels.stokes.harmonics import even_unknowns, labels, mirror_signs
from kernels.stokes.walls import EVEN, Walls

ROWS_AT_ONCE = 192  # their work then stays in the cache


class WallTable:
    """For targets at these `heights`, and the even unknowns of the beads."""

    def __init__(self, walls: Walls, heights: np.ndarray) -> None:
        self._even, self._m = even_unknowns(walls.order), labels(walls.order)[:, 2]
        self._levels = np.unique(heights)
        # The nearest image lies this far off the plane. In asinh(ρ / depth), a block is smooth.
        self._depth = 2 * walls.h - np.abs(heights).max()
        self._span = np.arcsinh(walls.reach / self._depth)
        nodes = chebyshev.chebpts1(walls.fineness * int(10 + 8 * self._span))
        distances = self._depth * np.sinh(self._span * (nodes + 1) / 2)
        samples = np.array([walls.along_x(z, 0.0, distances, (EVEN,)) for z in self._levels])
        # Along x, only unknowns that the y mirror treats alike are coupled, and m is unlike −m.
        # So a row and its partner, which a turn mixes, fit into one.
        y_sign = mirror_signs(walls.order)[1]
        self._alike = y_sign[:, None] == y_sign[self._even]
        samples = samples[..., self._even].swapaxes(1, 2)
        merged = np.where(self._alike[:, None], samples, samples[:, turning.partners(self._m)])
        fit = np.linalg.inv(chebyshev.chebvander(nodes, len(nodes) - 1))
        self._series = fit @ merged  # (levels, a, terms, b)
        self._partners = turning.partners(self._m[self._even])

    def rows(
        self, targets: np.ndarray, beads: np.ndarray, sphere: np.ndarray, harmonic: np.ndarray
    ) -> np.ndarray:
        """ΔM (rows, beads, even unknowns); row r is `harmonic[r]` of `targets[sphere[r]]`."""
        x, y, _ = np.moveaxis(targets[:, None] - beads, -1, 0)
        where = 2 * np.arcsinh(np.hypot(x, y) / self._depth) / self._span - 1
        terms = np.ascontiguousarray(chebyshev.chebvander(where, self._series.shape[2] - 1))
        level, top = np.searchsorted(self._levels, targets[:, 2]), self._m.max()
        turns = np.arctan2(y, x)[..., None] * np.arange(-top, top + 1)
        cos, sin = np.cos(turns), -np.sin(turns)
        cos_b, sin_b = (wave.take(self._m[self._even] + top, axis=2) for wave in (cos, sin))
        result = np.empty((len(sphere), len(beads), len(self._even)))
        for start in range(0, len(sphere), ROWS_AT_ONCE):
            some = slice(start, start + ROWS_AT_ONCE)
            i, a = sphere[some], harmonic[some]
            at = i, slice(None), self._m[a] + top, None
            turned = terms[i] @ self._series[level[i], a]
            turned *= np.where(self._alike[a, None], cos[at], sin[at])
            result[some] = cos_b[i] * turned + sin_b[i] * turned.take(self._partners, axis=2)
        return result

    def planar_matrix(self, targets: np.ndarray, beads: np.ndarray) -> np.ndarray:
        """ΔM (targets, even unknowns, beads, even unknowns), for targets that are beads too."""
        sphere, unknown = np.divmod(np.arange(len(targets) * len(self._even)), len(self._even))
        rows = self.rows(targets, beads, sphere, self._even[unknown])
        return rows.reshape(len(targets), -1, *rows.shape[1:])
