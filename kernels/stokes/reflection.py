"""The flow that the body reflects back onto the flagella. Lengths are in sphere radii.

With the body's factor L and a flagellum's coupling C, let W = L⁻¹C. Eliminating the body takes
WᵀW from the flagellum's own matrix, and W_leftᵀ P W_right from the block between the flagella,
where P is the x mirror. Both are far cheaper than W itself:

- A beat stirs only a few hundred of the body's modes, Z. So WᵀW ≈ FᵀF with F = ZᵀW.
- One flagellum reaches the other through about a hundred modes, found by Nyström's method. So
  W_leftᵀ P W_right ≈ H_leftᵀ diag(±1) H_right.

Both sets of modes come from one sketch, Y: random flows of sample shapes, as the body feels them.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.linalg import solve_triangular

from kernels.stokes.body import CLASSES, PARITIES, Body
from kernels.stokes.general import cholesky, whiten
from kernels.stokes.pair_blocks import coupling_matrix
from kernels.stokes.pair_plan import pair_plan

# A map whose items may be divided among ranks, and whose results every rank gets.
Share = Callable[[Callable[[Any], Any], Sequence[Any]], list[Any]]

SKETCH_GROUPS, SKETCH_COLUMNS = 4, 88
# Modes with less energy than this, for a typical flagellar density of unit energy, are dropped.
OWN_CUTOFF, CROSS_CUTOFF = 3e-10, 1e-9


def serial(function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
    return [function(item) for item in items]


def _unwhiten(factor: np.ndarray, w: np.ndarray) -> np.ndarray:
    return solve_triangular(factor, w, lower=True, trans="T", check_finite=False)


class Reflection:
    """A factorised body, and its modes for flagella like `samples`, each (beads, 3)."""

    def __init__(self, body: Body, samples: Sequence[np.ndarray], share: Share = serial) -> None:
        self.body, self._room = body, body.coupling_room(len(samples[0]))
        self._factors = [factor.T for factor in share(lambda c: body.factor(c).T, range(CLASSES))]
        loads = [whiten(self._factors[c], body.rigid_load(c)) for c in range(3)]
        self.drags = np.array([w @ w for w in loads])  # sideways, axial, yawing
        self._rigid_densities = [
            _unwhiten(factor, w) for factor, w in zip(self._factors, loads, strict=False)
        ]

        groups = share(lambda g: self._sketch(samples[g::SKETCH_GROUPS], g), range(SKETCH_GROUPS))
        modes = share(
            lambda c: self._modes(c, np.vstack([felt[c] for felt in groups])), range(CLASSES)
        )
        sketches, self._duals, coordinates = zip(*modes, strict=True)
        parities = PARITIES[:, 0]
        core = sum(p * felt.T @ felt for p, felt in zip(parities, sketches, strict=True))
        energy, vectors = np.linalg.eigh(core)
        kept = np.abs(energy) > CROSS_CUTOFF
        mixing = (vectors[:, kept] / np.sqrt(np.abs(energy[kept]))).T
        self.cross_signs = np.sign(energy[kept])
        self._cross_of_w = [p * mixing @ felt.T for p, felt in zip(parities, sketches, strict=True)]
        self._cross_of_f = np.hstack(
            [p * mixing @ A.T for p, A in zip(parities, coordinates, strict=True)]
        )

    def _sketch(self, samples: Sequence[np.ndarray], seed: int) -> np.ndarray:
        """(classes, columns, size): sums of the samples' flows from random densities."""
        rng, plan = np.random.default_rng(seed), pair_plan(self.body.order, True, True)
        total = np.zeros((CLASSES, SKETCH_COLUMNS, self.body.size))
        for beads in samples:
            factor = cholesky(coupling_matrix(plan, beads, beads))
            total += _unwhiten(
                factor, rng.standard_normal((len(factor), SKETCH_COLUMNS))
            ).T @ self.coupling(beads)
        return total / np.sqrt(len(samples) * SKETCH_GROUPS * SKETCH_COLUMNS)

    def _modes(self, c: int, sketch: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For class c: Y, ZᵀL⁻¹ and ZᵀY."""
        felt = whiten(self._factors[c], sketch.T)
        energy, vectors = np.linalg.eigh(felt.T @ felt)
        kept = energy > OWN_CUTOFF * min(1.0, energy[-1] * 10)
        Z = felt @ (vectors[:, kept] / np.sqrt(energy[kept]))
        Z = whiten(cholesky(Z.T @ Z), Z.T).T  # the weakest modes came out only roughly orthogonal
        return felt, np.ascontiguousarray(_unwhiten(self._factors[c], Z).T), Z.T @ felt

    def coupling(self, beads: np.ndarray) -> np.ndarray:
        """Cᵀ (classes, unknowns, size), in memory that the next call reuses."""
        return self.body.coupling(beads, self._room)

    def rigid_flows(self, Ct: np.ndarray) -> np.ndarray:
        """(unknowns, 3): the flow of the lone body moving along x, along y and yawing."""
        return np.column_stack([Ct[c] @ density for c, density in enumerate(self._rigid_densities)])

    def projected(self, Ct: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """F and H, from the modes alone."""
        F = np.vstack([dual @ part.T for dual, part in zip(self._duals, Ct, strict=True)])
        return F, self._cross_of_f @ F

    def whitened(self, Ct: np.ndarray) -> np.ndarray:
        """W (classes × size, columns), with nothing dropped."""
        return np.vstack(
            [whiten(factor, part.T) for factor, part in zip(self._factors, Ct, strict=True)]
        )

    def cross(self, W: np.ndarray) -> np.ndarray:
        """H from the whole of W."""
        return sum(A @ part for A, part in zip(self._cross_of_w, np.split(W, CLASSES), strict=True))  # type: ignore[return-value]

    def mirrored(self, W: np.ndarray) -> np.ndarray:
        """P W."""
        return np.repeat(PARITIES[:, 0], self.body.size)[:, None] * W
