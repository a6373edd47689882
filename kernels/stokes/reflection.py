"""The flow that the body reflects back onto the flagella. Lengths are in sphere radii.

Let W be a flagellum's coupling C, whitened by the body's factors. Eliminating the body takes WᵀW
from the flagellum's own matrix, and W_leftᵀ P W_right from the block between the flagella, where P
is the x mirror. Both are far cheaper than W, or even C:

- A tenth of the rows of C, its skeleton, determine the rest: C ≈ B z, where z follows from those
  rows. B is the lower factor of a pivoted LU, and z is like Newton's divided differences, so its
  last entries show how well the interpolation has converged.
- A beat stirs only about two hundred of the body's modes. So WᵀW ≈ FᵀF.
- One flagellum reaches the other through about a hundred modes, found by Nyström's method. So
  W_leftᵀ P W_right ≈ H_leftᵀ diag(±1) H_right.

All three come from one sketch: random sums of the flows of sample shapes.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from kernels.stokes.body import CLASSES, PARITIES, QUADRANTS, Body, Share, serial
from kernels.stokes.coupling import Coupling
from kernels.stokes.general import cholesky
from kernels.stokes.harmonics import even_unknowns
from kernels.stokes.pair_blocks import CONTACT
from kernels.stokes.wall_table import WallTable
from kernels.stokes.walls import Walls

SKELETON_ROWS = {1: 320, 2: 512, 3: 704, 4: 896}  # by order
WITNESS_ROWS = 48  # the last of the skeleton; what they change estimates the error
CROSS_COLUMNS = 256
# Modes with less energy than this, for a typical flagellar density of unit energy, are dropped.
OWN_CUTOFF, CROSS_CUTOFF = 2e-11, 2e-11
_SUMS_FOR_A_FLOW = 2
_WELL_CLEAR = 4.0  # between the centres of a bead and a sphere of the body
_X_PARITY = PARITIES[:, 0]


class Reflected(NamedTuple):
    """What the body does to one flagellum, which has n unknowns."""

    own: np.ndarray  # F or W (modes, n)
    cross: np.ndarray  # H (rank, n)
    rigid: np.ndarray  # (n, 3): the flow of the lone body moving along x, along y and yawing


class _Modes(NamedTuple):
    projection: np.ndarray  # takes the skeleton's rows to F, H and the rigid flows, stacked
    cross_signs: np.ndarray
    cross_flows: np.ndarray  # (rank, rows): H is their product with P W, once they are whitened
    differences: np.ndarray  # takes the skeleton's rows to z
    gram: np.ndarray  # of the whitened B
    rigid: np.ndarray  # (skeleton, 3): takes z to the rigid flows


class Reflection:
    """A factorised body, and its modes for flagella like `samples`, each (beads, 3)."""

    def __init__(
        self, body: Body, walls: Walls | None, samples: Sequence[np.ndarray], share: Share = serial
    ) -> None:
        body.factorise(share)
        self.body, self._loads = body, [body.whitened_load(c) for c in range(3)]
        self.drags = np.array([w @ w for w in self._loads])  # sideways, axial, yawing
        self._walls = WallTable(walls, body.octant[:, 2]) if walls else None
        self._rows = np.arange(CLASSES * body.size)

        sketch = self._sketch(samples, share)
        # One rank makes each choice, so that all have the same modes on any processors.
        ((pivots, basis, upper),) = share(lambda _, sketch=sketch: _skeleton(sketch), [None])  # type: ignore[misc]
        del sketch
        grams = share(lambda c: self._gram(c, basis), range(CLASSES))
        (self._modes,) = share(lambda _: _modes(pivots, basis, upper, grams), [None])
        self.cross_signs = self._modes.cross_signs
        self.skeleton = Coupling(body, np.sort(pivots), self._walls)

    def _sketch(self, samples: Sequence[np.ndarray], share: Share) -> np.ndarray:
        """(sums, rows). Each flow of each sample goes into a few sums, with random weights."""
        body, distances = self.body, np.array([self._distances(beads) for beads in samples])
        # A shape that dips into the body is solved in full, and would take up most of the rows.
        spoiling = (distances < _WELL_CLEAR) & (distances.min(axis=1) < CONTACT)[:, None]
        places = np.vstack(samples) if spoiling.all() else np.array(samples)[~spoiling]
        flows = len(places) * len(even_unknowns(body.order))
        sums = min(SKELETON_ROWS[body.order], len(self._rows), flows)
        random = np.random.default_rng(0)
        into = [random.permutation(flows) % sums for _ in range(_SUMS_FOR_A_FLOW)]
        weights = random.standard_normal(np.shape(into)) / np.sqrt(len(samples) * len(into) * sums)
        some_at_a_time = np.array_split(places, 1 + len(places) // 32)

        def of_quadrant(quadrant: int) -> np.ndarray:
            rows = self._rows.reshape(body.harmonics, QUADRANTS, -1)[:, quadrant].ravel()
            coupling, part = Coupling(body, rows, self._walls), np.zeros((sums, len(rows)))
            each_flow = (flow for beads in some_at_a_time for flow in coupling(beads))
            for flow, chosen, scales in zip(each_flow, np.transpose(into), weights.T, strict=True):
                for row, scale in zip(chosen, scales, strict=True):
                    blas.daxpy(flow, part[row], a=scale)
            return part.reshape(sums, body.harmonics, -1)

        return np.stack(share(of_quadrant, range(QUADRANTS)), axis=2).reshape(sums, -1)

    def _gram(self, c: int, basis: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
        """Class c's part in the products of the whitened B, with itself and with a rigid load."""
        whitened = self.body.whitened(c, basis)
        return whitened.T @ whitened, self._loads[c] @ whitened if c < 3 else None

    def projected(self, skeleton: np.ndarray) -> Reflected:
        """From a result of `self.skeleton`."""
        stacked = self._modes.projection @ skeleton.T
        own, cross, rigid = np.split(stacked, [-len(self.cross_signs) - 3, -3])
        return Reflected(own, cross, rigid.T)

    def error(self, skeleton: np.ndarray, own: np.ndarray, density: np.ndarray) -> np.ndarray:
        """To first order, how far `projected` moves Γ (q, q), given its density (n, q)."""
        modes = self._modes
        z = modes.differences @ (density.T @ skeleton).T
        felt, kept = modes.gram @ z, own @ density
        error = np.abs(z.T @ felt - kept.T @ kept)
        if len(z) < len(self._rows):
            felt[:, :3] -= modes.rigid
            error += np.abs(felt[-WITNESS_ROWS:].T @ z[-WITNESS_ROWS:])
        return error

    def touches(self, beads: np.ndarray) -> bool:
        """A flow has a kink inside its own bead, which the skeleton's rows may not show."""
        return bool(self._distances(beads).min() < CONTACT)

    def _distances(self, beads: np.ndarray) -> np.ndarray:
        """From each bead's centre to the nearest centre of the body."""
        return np.linalg.norm(self.body.upper_half[:, None] - beads, axis=2).min(axis=0)

    def exact(self, beads: np.ndarray) -> Reflected:
        """From every row of C, with no mode dropped from the flagellum's own matrix."""
        Ct = self._every_row(beads)
        W = [self.body.whitened(c, Ct) for c in range(CLASSES)]
        cross = np.sum([modes @ part for modes, part in zip(self._cross, W, strict=True)], axis=0)
        rigid = [load @ part for load, part in zip(self._loads, W, strict=False)]
        return Reflected(np.vstack(W), cross, np.transpose(rigid))

    @cached_property
    def _every_row(self) -> Coupling:
        return Coupling(self.body, self._rows, self._walls)

    @cached_property
    def _cross(self) -> list[np.ndarray]:
        flows = self._modes.cross_flows
        return [parity * self.body.whitened(c, flows).T for c, parity in enumerate(_X_PARITY)]

    def mirrored(self, W: np.ndarray) -> np.ndarray:
        """P W."""
        return np.repeat(_X_PARITY, self.body.size)[:, None] * W


def _skeleton(sketch: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The pivot rows, Bᵀ and U of sketchᵀ = B U. The sketch is overwritten."""
    lu, swaps, _ = lapack.dgetrf(sketch.T, overwrite_a=True)
    size, rows = len(swaps), np.arange(len(lu))
    for row, other in enumerate(swaps):
        rows[row], rows[other] = rows[other], rows[row]
    upper = np.triu(lu[:size])
    lu[:size] = np.tril(lu[:size], -1) + np.eye(size)
    return rows[:size], lu.T.take(np.argsort(rows), axis=1), upper


def _modes(
    pivots: np.ndarray,
    basis: np.ndarray,
    upper: np.ndarray,
    grams: Sequence[tuple[np.ndarray, ...]],
) -> _Modes:
    inverse = lapack.dtrtri(basis[:, pivots].T, lower=True, unitdiag=True)[0]
    differences = inverse[:, np.argsort(pivots)]
    gram = sum(part for part, _ in grams)
    crossed = sum(parity * part for parity, (part, _) in zip(_X_PARITY, grams, strict=True))
    rigid = np.transpose([part for _, part in grams[:3]])

    root = np.tril(cholesky(gram.copy())).T  # type: ignore[union-attr]
    stirred = blas.dtrmm(1.0, root, upper)
    energy, vectors = np.linalg.eigh(stirred @ stirred.T)
    own = vectors[:, energy > OWN_CUTOFF * min(1.0, energy[-1] * 1000)].T @ root

    mixed = upper @ np.random.default_rng(0).standard_normal((len(upper), CROSS_COLUMNS))
    mixed /= np.sqrt(CROSS_COLUMNS)
    energy, vectors = np.linalg.eigh(mixed.T @ crossed @ mixed)
    kept = np.abs(energy) > CROSS_CUTOFF * min(1.0, np.abs(energy).max() * 1000)
    cross = (mixed @ vectors[:, kept] / np.sqrt(np.abs(energy[kept]))).T

    projection = np.vstack([own, cross @ crossed, rigid.T]) @ differences
    return _Modes(projection, np.sign(energy[kept]), cross @ basis, differences, gram, rigid)  # type: ignore[arg-type]
