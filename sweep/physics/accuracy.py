"""Checks a finished table against direct solves."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from kernels.motion.interpolant import interpolate
from kernels.stokes.body import Share
from sweep.console.errors import warn
from sweep.physics.body import body_centres
from sweep.physics.cell import each_side, least_gap, right_flagellum
from sweep.physics.friction import CellSolver
from sweep.studies.key_checks import AUTO_PHASES
from sweep.studies.sections import Cell, TableKeys
from sweep.studies.values import Auto

INTERPOLATION_LIMIT, SOLVER_LIMIT = 0.01, 1e-5
TIGHT_PROBES, SPREAD_PROBES = 4, 4


class Probes(NamedTuple):
    """The configurations that are solved directly; each field is (count, φL φR ψ and any AL AR)."""

    on_grid: np.ndarray
    between_phases: np.ndarray  # and on the grid of ψ and A
    between_all: np.ndarray


def gamma_error(gamma: np.ndarray, reference: np.ndarray) -> float:
    """The error of Γ: the greatest |ΔΓij| / √(Γii Γjj), over any leading axes too."""
    scale = np.sqrt(np.diagonal(reference, axis1=-2, axis2=-1))
    return float(np.max(np.abs(gamma - reference) / (scale[..., None] * scale[..., None, :])))


def probes(cell: Cell, table: TableKeys) -> Probes:
    """Γ changes fastest where a flagellum is nearest to the body: at the least ψ, or greatest A.

    A flagellum that grazes the body may spoil a single interval of φ, so there each one is tried.
    """
    grids = [np.array(grid) for grid in table.grids]
    outside_in = [_midpoints(grids[0]), *(_midpoints(grid[::-1]) for grid in grids[1:])]
    edge = [grids[0][0], *(grid[-1] for grid in grids[1:])]
    near_edge = [values[0] for values in outside_in]
    midway = table.phi + np.pi / table.phases

    left, right = _tightest_first(cell, table.phi, edge)
    on_grid = [[left[0], right[0], *edge]]
    # With a rigid base, two flagella in step are one shape, and their errors add.
    lefts = np.full_like(midway, left[0] + np.pi / table.phases) if edge[0] else midway
    between_phases = [[*phases, *edge] for phases in zip(lefts, midway, strict=True)]

    left, right = _tightest_first(cell, midway, near_edge)
    between_all = [[left[0], phi, *near_edge] for phi in right[:TIGHT_PROBES]]
    for n in range(1, SPREAD_PROBES + 1):
        turns = (n * (np.sqrt(5) - 1) / 2 + np.array([0, 0.5])) % 1
        others = [values[(n + axis) % len(values)] for axis, values in enumerate(outside_in)]
        between_all.append([*midway[(turns * table.phases).astype(int)], *others])
    return Probes(*map(np.array, (on_grid, between_phases, between_all)))


def _midpoints(grid: np.ndarray) -> np.ndarray:
    """From both ends inward, for a spline is worst in its outer intervals."""
    between = (grid[1:] + grid[:-1]) / 2 if len(grid) > 1 else grid
    return np.column_stack([between, between[::-1]]).ravel()[: len(between)]


def _tightest_first(cell: Cell, phi: np.ndarray, others: list[float]) -> list[np.ndarray]:
    """For each flagellum, the phases in order of its gap to the body or the midline."""
    body = body_centres(cell)

    def gap(*arguments: float) -> float:
        beads = right_flagellum(cell, *arguments)[0]
        return least_gap(beads, np.vstack([body, beads * [-1, 1, 1]]), cell.radius)

    sides = each_side(0.0, 0.0, *others)
    return [phi[np.argsort([gap(phase, *side[1:]) for phase in phi])] for side in sides]


def direct_solves(solver: CellSolver, share: Share) -> np.ndarray:
    """Γ at all `probes`. The first tests the solver, so it takes none of its short cuts."""
    (at,) = share(lambda _: np.vstack(probes(solver.cell, solver.table)), [None])
    shape = lru_cache(maxsize=2)(solver.shape)

    def solve(n: int) -> np.ndarray:
        if n == 0:
            return solver.direct(*at[n])
        return solver.pair(*(shape(*side) for side in each_side(*at[n])))[0]

    return np.array(share(solve, range(len(at))))


def assess(
    cell: Cell, table: TableKeys, gamma: np.ndarray, clearance: np.ndarray, direct: np.ndarray
) -> dict[str, float]:
    """The table's errors, given `direct_solves`. Warns where they are large.

    `phase_error` is the part of `interpolation_error` that more phases would mend.
    """
    at = probes(cell, table)
    interpolated = interpolate(gamma, table.grids, *np.vstack(at).T)
    errors = [gamma_error(*both) for both in zip(interpolated, direct, strict=True)]
    result = {
        "interpolation_error": float(np.max(errors[1:])),
        "phase_error": float(np.max(errors[1 : 1 + len(at.between_phases)])),
        "solver_error": errors[0],
        "least_clearance": float(clearance.min()),
    }
    if not result["interpolation_error"] <= INTERPOLATION_LIMIT:
        mend = _mend(table, result["phase_error"], max(errors[-len(at.between_all) :]))
        warn(
            f"between its grid points the table is off by {result['interpolation_error']:.1%}."
            f"{_cause(table, clearance)} {mend}"
        )
    if not result["solver_error"] <= SOLVER_LIMIT:
        warn(
            f"the table differs from a direct solve by {result['solver_error']:.1e} where the"
            " flagella come closest to the body; check [cell] body and base."
        )
    return result


def _cause(table: TableKeys, clearance: np.ndarray) -> str:
    """Where spheres overlap, Γ has a kink, and no grid follows that well."""
    touching = np.argwhere(clearance.min(axis=(0, 1)) < 0)
    if not len(touching):
        return ""
    where = ""
    if len(table.amplitude) > 1:
        where = f" at amplitudes of {table.amplitude[touching[:, 1:].max(axis=1).min()]:g} and more"
    elif least := np.abs(table.psi)[touching[:, 0]].min():
        where = f" at |ψ| ≥ {least:g}"
    return (
        f" The likely cause is that spheres overlap{where}, which puts kinks into Γ; if they should"
        " not, correct [cell] base or body."
    )


def _mend(table: TableKeys, between_phases: float, between_all: float) -> str:
    """Blames each kind of axis whose probes use up half of the limit."""
    mends, lead, auto = [], "To mend it", isinstance(table.phases, Auto)
    if not between_phases <= INTERPOLATION_LIMIT / 2 or len(table.psi) == len(table.amplitude):
        if auto and table.phases >= AUTO_PHASES[-1]:
            lead = f'phases = "auto" stops at {table.phases:d}. To mend it'
        mends.append(f"raise [table] phases to {2 * table.phases}")
    elif auto:
        lead = 'More phases would not help, so phases = "auto" stopped. To mend it'
    for name, grid in ("psi", table.psi), ("amplitude", table.amplitude):
        if len(grid) > 1 and not between_all <= INTERPOLATION_LIMIT / 2:
            mends.append(f"give {name} {2 * len(grid) - 1} points or a narrower range")
    return f"{lead}, {', and '.join(mends)}."


def describe(errors: dict[str, float]) -> str:
    return (
        f"error of Γ against direct solves: {errors['interpolation_error']:.2%} off the grid,"
        f" {errors['solver_error']:.0e} on it; least clearance {errors['least_clearance']:.2f} µm"
    )
