"""The friction matrix Γ of a study's cell, by the table's fast path.

A configuration is (φL, φR, ψ), followed by (AL, AR) if the table has a range of amplitudes.
"""

import copy
import itertools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from kernels.coordinates import ALPHA, PSI, L, R, X, Y, mirrored
from kernels.stokes import shell
from kernels.stokes.body import CLASSES, Body, Share, serial
from kernels.stokes.flagella import FlagellaSolver
from kernels.stokes.harmonics import even_unknowns
from kernels.stokes.pairing import Flagellum
from kernels.stokes.reflection import SKELETON_ROWS, Reflection
from kernels.stokes.walls import Walls
from sweep.console.errors import InputError
from sweep.physics.body import body_key, shared_body
from sweep.physics.cell import (
    IN_PLANE,
    bead_centres,
    each_side,
    least_gap,
    motions,
    right_flagellum,
)
from sweep.studies.sections import Cell, TableKeys

SAMPLE_SHAPES = 32
# A shape starts with the arguments that made it and its gap to the body, in one cache line.
_ARGUMENTS, _GAP, _HEADER = slice(3), 3, 8


def in_fluid(gamma: np.ndarray, viscosity: float, kappa: float) -> np.ndarray:
    """Γ (..., q, q) at this viscosity and internal friction, from that at 1 and 0."""
    gamma = viscosity * gamma
    gamma[..., L, L] += kappa
    gamma[..., R, R] += kappa
    return gamma


class CellSolver:
    """Solves each flagellar shape once, and pairs them.

    `share(function, items)` is a map that MPI ranks may divide among them. `body` replaces the
    cell's fitted shell. `fineness` multiplies the walls' quadrature.
    """

    def __init__(
        self,
        cell: Cell,
        table: TableKeys,
        share: Share = serial,
        body: Body | None = None,
        fineness: int = 1,
    ) -> None:
        self.cell, self.table = cell, table
        walls = reflection = None
        if cell.chamber < np.inf:
            h, reach = cell.chamber / 2 / cell.radius, _reach(cell) / cell.radius
            walls = Walls(h, table.order, reach, fineness)
        if cell.body:
            body = body or shared_body(body_key(cell, table), share)
            self._body_centres = cell.radius * shell.whole_shell(body.octant)
            reflection = Reflection(body, walls, self._samples(table.grids), share)
        self.coordinates = q = PSI + len(table.grids)
        self._solver = FlagellaSolver(table.order, q, reflection, walls)
        if table.interaction:
            pivot = np.array([0.0, cell.base[1], 0.0]) / cell.radius
            self._solver.prepare_pairs(self._samples(((0.0,), *table.grids[1:])), pivot, share)
        self._is_length = np.isin(range(q), (X, Y))
        n = _flagellar_unknowns(cell, table)
        rank, modes = len(self._solver.cross_signs), len(self._solver.mode_signs)
        # The parts of a `Flagellum`, which follow the header.
        parts = (n, n), (rank, n), (n, q), (n, q), (cell.beads, 3), (modes, q), (modes, modes)
        ends = list(itertools.accumulate(map(math.prod, parts), initial=_HEADER))
        self._parts = list(zip(map(slice, ends, ends[1:]), parts, strict=True))
        self.shape_size = ends[-1]

    def with_phases(self, phases: int) -> "CellSolver":
        """The solver of a table with another number of phases. It costs nothing."""
        other = copy.copy(self)
        other.table = replace(self.table, phases=phases)
        return other

    def _samples(self, grids: Sequence[Sequence[float]]) -> list[np.ndarray]:
        """Shapes all round the beat, most of them at the ends of the range of ψ or of A."""
        fractions = itertools.cycle([0, 1, 0, 1, 1 / 3, 2 / 3])
        phases = np.linspace(0, 2 * np.pi, SAMPLE_SHAPES, endpoint=False)
        samples = []
        for phi, fraction in zip(phases, fractions, strict=False):
            setting = [grid[0] + fraction * (grid[-1] - grid[0]) for grid in grids]
            samples.append(right_flagellum(self.cell, phi, *setting[:2])[0] / self.cell.radius)
        return samples

    def shape(self, phi: float, psi: float, amplitude: float | None = None) -> np.ndarray:
        """The right flagellum at (φ, ψ, A), which is the left at (φ, −ψ, A), as one flat array."""
        beads, motion = right_flagellum(self.cell, phi, psi, amplitude)
        header, radius = np.zeros(_HEADER), self.cell.radius
        header[_ARGUMENTS] = phi, psi, amplitude or 0.0
        header[_GAP] = least_gap(beads, self._body_centres, radius) if self.cell.body else np.inf
        motion[:, :2, ALPHA:] /= radius  # x and y are in radii too
        try:
            parts = self._solver.flagellum(beads / radius, motion, psi)
        except np.linalg.LinAlgError:
            raise _collision(f"φ = {phi:.2f}, ψ = {psi:.2f}") from None
        return np.concatenate([header, *map(np.ravel, parts)])

    def _unpack(self, shape: np.ndarray) -> Flagellum:
        return Flagellum(*(shape[span].reshape(part) for span, part in self._parts))

    def pair(self, left: np.ndarray, right: np.ndarray) -> tuple[np.ndarray, float]:
        """Γ (q, q) and the clearance, µm, of two results of `shape` at opposite ψ."""
        # One order of each two shapes is solved, so that the mirror symmetry is exact.
        made_by = left[_ARGUMENTS].tolist(), right[_ARGUMENTS].tolist()
        if made_by[0] > made_by[1]:
            gamma, clearance = self.pair(right, left)
            return mirrored(gamma), clearance
        first, second = self._unpack(left), self._unpack(right)
        try:
            gamma = self._solver.gamma(first, second, self.table.interaction)
        except np.linalg.LinAlgError:
            raise _collision(f"phases {made_by[0][0]:.2f} and {made_by[1][0]:.2f}") from None
        if made_by[0] == made_by[1]:
            gamma = (gamma + mirrored(gamma)) / 2
        gamma = self._with_units(gamma, self._is_length)
        between = self.cell.radius * least_gap(first.beads * [-1, 1, 1], second.beads, 1.0)
        clearance = min(left[_GAP], right[_GAP], between)
        return in_fluid(gamma, self.cell.viscosity, self.cell.kappa), clearance

    def gamma(self, *configuration: float) -> np.ndarray:
        """Γ (q, q), as a table that has this configuration holds it."""
        return self.pair(*(self.shape(*side) for side in each_side(*configuration)))[0]

    def _with_units(self, matrix: np.ndarray, is_length: ArrayLike) -> np.ndarray:
        """A friction matrix for unit radius, in µm, ms and pN at unit viscosity."""
        scale = self.cell.radius ** (1.5 - np.array(is_length))
        return matrix * np.outer(scale, scale)

    def _unit_grand(self, *configuration: float) -> np.ndarray:
        left, right = np.split(bead_centres(self.cell, *configuration) / self.cell.radius, 2)
        planar = self._solver.grand(left * [-1, 1, 1], right, self.table.interaction)
        clusters = len(planar) // 3
        index = (6 * np.arange(clusters)[:, None] + IN_PLANE).ravel()
        G = np.zeros((6 * clusters, 6 * clusters))
        G[np.ix_(index, index)] = self._with_units(planar, [1, 1, 0] * clusters)
        return G

    def grand(self, *configuration: float) -> np.ndarray:
        """G (6n, 6n) of the body, if any, and the left and right beads; in-plane entries only."""
        return self.cell.viscosity * self._unit_grand(*configuration)

    def direct(self, *configuration: float) -> np.ndarray:
        """Γ = Lᵀ G L with no interpolation and no low-rank step."""
        velocities = motions(self.cell, *configuration)
        gamma = velocities.T @ self._unit_grand(*configuration) @ velocities
        return in_fluid(gamma, self.cell.viscosity, self.cell.kappa)

    def drive_table(self, share: Share = serial) -> np.ndarray:
        """Γ (φL, φR, AL and AR if any, q, q) at ψ = 0 of the intact cell, which drives a pair."""
        intact = CellSolver(
            replace(self.cell, body=self.cell.intact_body, kappa=0.0), self.table, share
        )
        grids = [tuple(self.table.phi), *self.table.grids[2:]]
        sides = list(itertools.product(*grids))
        shapes = share(lambda side: intact.shape(side[0], 0.0, *side[1:]), sides)
        rows = share(
            lambda i: np.array([intact.pair(shapes[i], right)[0] for right in shapes[i:]]),
            range(len(shapes)),
        )
        gamma = np.empty((len(rows), *rows[0].shape))
        for i, row in enumerate(rows):
            gamma[i:, i], gamma[i, i:] = mirrored(row), row
        if len(grids) == 1:
            return gamma
        return gamma.reshape(*map(len, grids * 2), *gamma.shape[2:]).swapaxes(1, 2).copy()


def _reach(cell: Cell) -> float:
    """A bound on the distance in the plane between a bead and any other sphere."""
    from_pivot = cell.beat.length + cell.base[0]
    return from_pivot + max(from_pivot, abs(cell.base[1]) + max(cell.body or [0]) + cell.radius)


def _collision(where: str) -> InputError:
    return InputError(
        f"two spheres of the cell coincide at {where}, so it has no friction matrix; check the beat"
        " and [cell] base"
    )


def _flagellar_unknowns(cell: Cell, table: TableKeys) -> int:
    return cell.beads * len(even_unknowns(table.order))


def shape_bytes(cell: Cell, table: TableKeys) -> int:
    """About how large one result of `CellSolver.shape` is."""
    n = _flagellar_unknowns(cell, table)
    return 8 * (n * (n + 160) + min(n, 230) ** 2)


def rank_memory(cell: Cell, table: TableKeys) -> int:
    """About how many bytes a `CellSolver` needs at its peak."""
    size = cell.body_spheres // 8 * 3 * table.order * (table.order + 2)
    n, skeleton = _flagellar_unknowns(cell, table), SKELETON_ROWS[table.order]
    factors = size * (3 if cell.chamber < np.inf else 2) * 3 // 4
    return 8 * (CLASSES * size * (factors + 4 * n + 3 * skeleton) + 12 * n * n)
