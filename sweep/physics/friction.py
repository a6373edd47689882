"""The friction matrix Γ(φL, φR, ψ) of a study's cell, by the table's fast path."""

import itertools
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from kernels.coordinates import ALPHA, L, R, X, Y, mirrored
from kernels.stokes import shell
from kernels.stokes.body import CLASSES, Body
from kernels.stokes.flagella import FlagellaSolver, Flagellum
from kernels.stokes.pair_plan import even_unknowns
from kernels.stokes.reflection import SKETCH_COLUMNS, SKETCH_GROUPS, Reflection, Share, serial
from sweep.console.errors import InputError
from sweep.physics.body import octant_centres
from sweep.physics.cell import IN_PLANE, bead_centres, least_gap, motions, right_flagellum
from sweep.quantities.table import COORDINATES
from sweep.studies.sections import Cell, TableKeys

SAMPLE_SHAPES = 32
_HEADER = 8  # φ, ψ and the gap to the body, padded to a cache line


class CellSolver:
    """Solves each flagellar shape once, and pairs them.

    `share(function, items)` is a map that MPI ranks may divide among them. `octant` replaces the
    body's fitted shell, as the centres (n, 3) in µm that have x, y, z > 0.
    """

    def __init__(
        self,
        cell: Cell,
        table: TableKeys,
        share: Share | None = None,
        octant: np.ndarray | None = None,
    ) -> None:
        self.cell, self.table, order = cell, table, table.order
        octant = octant_centres(cell) if octant is None else octant
        self._body_centres = shell.whole_shell(octant)
        reflection = None
        if cell.body:
            reflection = Reflection(
                Body(octant / cell.radius, order), self._samples(), share or serial
            )
        self._solver = FlagellaSolver(order, reflection, q := len(COORDINATES))
        self._internal = cell.kappa * np.diag(np.isin(range(q), (L, R)))
        self._is_length = np.isin(range(q), (X, Y))
        n, rank = _flagellar_unknowns(cell, table), len(self._solver.cross_signs)
        self._parts = [(n, n), (rank, n), (n, q), (n, q), (cell.beads, 3)]
        self._ends = _HEADER + np.cumsum([0] + [rows * columns for rows, columns in self._parts])
        self.shape_size = int(self._ends[-1])

    def _samples(self) -> list[np.ndarray]:
        """Shapes all round the beat, most of them at the ends of the range of ψ."""
        tilts = itertools.cycle(self.table.psi[-1] * np.array([-1, 1, -1, 1, -1 / 3, 1 / 3]))
        phases = np.linspace(0, 2 * np.pi, SAMPLE_SHAPES, endpoint=False)
        return [
            right_flagellum(self.cell, phi, psi)[0] / self.cell.radius
            for phi, psi in zip(phases, tilts, strict=False)
        ]

    def shape(self, phi: float, psi: float) -> np.ndarray:
        """The right flagellum at (φ, ψ), which is also the left at (φ, −ψ), as one flat array."""
        beads, motion = right_flagellum(self.cell, phi, psi)
        gap = least_gap(beads, self._body_centres, self.cell.radius) if self.cell.body else np.inf
        motion[:, :2, ALPHA:] /= self.cell.radius  # x and y are in radii too
        try:
            parts = self._solver.flagellum(beads / self.cell.radius, motion)
        except np.linalg.LinAlgError:
            raise _collision(f"φ = {phi:.2f}, ψ = {psi:.2f}") from None
        return np.concatenate([[phi, psi, gap], np.zeros(_HEADER - 3), *map(np.ravel, parts)])

    def _unpack(self, shape: np.ndarray) -> Flagellum:
        spans = zip(itertools.pairwise(self._ends), self._parts, strict=True)
        return Flagellum(*(shape[start:end].reshape(part) for (start, end), part in spans))

    def pair(self, left: np.ndarray, right: np.ndarray) -> tuple[np.ndarray, float]:
        """Γ (6, 6) and the clearance, µm, of two results of `shape`."""
        # One order of each two shapes is solved, so that the mirror symmetry is exact.
        if (left[0], left[1]) > (right[0], right[1]):
            gamma, clearance = self.pair(right, left)
            return mirrored(gamma), clearance
        first, second = self._unpack(left), self._unpack(right)
        try:
            gamma = self._solver.gamma(first, second, self.table.interaction)
        except np.linalg.LinAlgError:
            raise _collision(f"phases {left[0]:.2f} and {right[0]:.2f}") from None
        if (left[0], left[1]) == (right[0], right[1]):
            gamma = (gamma + mirrored(gamma)) / 2
        between = self.cell.radius * least_gap(first.beads * [-1, 1, 1], second.beads, 1.0)
        return self._with_units(gamma, self._is_length) + self._internal, min(
            left[2], right[2], between
        )

    def _with_units(self, matrix: np.ndarray, is_length: ArrayLike) -> np.ndarray:
        """A friction matrix for unit radius and viscosity, in µm, ms and pN."""
        scale = self.cell.radius ** (1.5 - np.array(is_length))
        return self.cell.viscosity * matrix * np.outer(scale, scale)

    def grand(self, phi_l: float, phi_r: float, psi: float = 0.0) -> np.ndarray:
        """G (6n, 6n) of the body, if any, and the left and right beads; in-plane entries only."""
        left, right = np.split(bead_centres(self.cell, phi_l, phi_r, psi) / self.cell.radius, 2)
        planar = self._solver.grand(left * [-1, 1, 1], right, self.table.interaction)
        clusters = len(planar) // 3
        index = (6 * np.arange(clusters)[:, None] + IN_PLANE).ravel()
        G = np.zeros((6 * clusters, 6 * clusters))
        G[np.ix_(index, index)] = self._with_units(planar, [1, 1, 0] * clusters)
        return G

    def direct(self, phi_l: float, phi_r: float, psi: float) -> np.ndarray:
        """Γ = Lᵀ G L with no interpolation and no low-rank step."""
        velocities = motions(self.cell, phi_l, phi_r, psi)
        return velocities.T @ self.grand(phi_l, phi_r, psi) @ velocities + self._internal

    def drive_table(self, share: Share | None = None) -> np.ndarray:
        """Γ (phases, phases, 6, 6) at ψ = 0 of the intact cell, whose Q drives an isolated pair."""
        intact = CellSolver(
            replace(self.cell, body=self.cell.intact_body, kappa=0.0), self.table, share
        )
        shapes = (share or serial)(lambda phi: intact.shape(phi, 0.0), list(self.table.phi))
        rows = (share or serial)(
            lambda i: np.array([intact.pair(shapes[i], right)[0] for right in shapes]),
            range(len(shapes)),
        )
        return np.array(rows)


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
    return 8 * n * (n + 160)


def rank_memory(cell: Cell, table: TableKeys) -> int:
    """About how many bytes a `CellSolver` needs at its peak."""
    size = cell.body_spheres // 8 * 3 * table.order * (table.order + 2)
    n = _flagellar_unknowns(cell, table)
    return 8 * (
        CLASSES * size * (3 * size // 2 + 4 * n + 4 * SKETCH_GROUPS * SKETCH_COLUMNS) + 12 * n * n
    )


def warm_up() -> None:
    """Compile, or load from the cache, every kernel that a table needs."""
    solver = CellSolver(Cell(beads=2), TableKeys(order=1), octant=shell.spread_octant(2, 1.0, 1.0))
    solver.pair(solver.shape(0.0, 0.0), solver.shape(1.0, 0.0))
