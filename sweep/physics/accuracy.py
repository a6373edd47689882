"""Checks a finished table against direct solves."""

import numpy as np

from kernels.motion.interpolant import interpolate
from kernels.stokes.reflection import Share
from sweep.console.errors import warn
from sweep.physics.body import body_centres
from sweep.physics.cell import least_gap, right_flagellum
from sweep.physics.friction import CellSolver
from sweep.studies.sections import Cell, TableKeys

OFF_GRID_PROBES = 8
INTERPOLATION_LIMIT, SOLVER_LIMIT = 0.01, 1e-5


def gamma_error(gamma: np.ndarray, reference: np.ndarray) -> float:
    """The error of Γ: the greatest |ΔΓij| / √(Γii Γjj), over any leading axes too."""
    scale = np.sqrt(np.diagonal(reference, axis1=-2, axis2=-1))
    return float(np.max(np.abs(gamma - reference) / (scale[..., None] * scale[..., None, :])))


def probes(cell: Cell, table: TableKeys) -> np.ndarray:
    """(φL, φR, ψ) of the direct solves: one point of the grid, then points midway between them.

    The error comes mostly from each flagellum's own shape, so no shape is tried twice. The first
    two probes go where a flagellum is nearest to the body, for Γ changes fastest there.
    """
    golden = (np.sqrt(5) - 1) / 2
    phi, psi = table.phi + np.pi / table.phases, np.array(table.psi)
    between = (psi[1:] + psi[:-1]) / 2 if len(psi) > 1 else psi
    n = np.arange(1, OFF_GRID_PROBES)
    spread = [phi[(turn % 1 * len(phi)).astype(int)] for turn in (n * golden, n * golden + 0.5)]
    # A spline is worst in its outer intervals, so the ψ values are taken from the outside in.
    outside_in = between[np.argsort(-np.abs(between), kind="stable")]
    spread.append(outside_in[(n - 1) % len(between)])
    return np.vstack(
        [_tightest(cell, table.phi, psi), _tightest(cell, phi, between), np.transpose(spread)]
    )


def _tightest(cell: Cell, phi: np.ndarray, psi: np.ndarray) -> tuple[float, float, float]:
    """On this grid, where each flagellum comes nearest to the body or the midline."""
    body = body_centres(cell)

    def gap(phase: float, tilt: float) -> float:
        beads = right_flagellum(cell, phase, tilt)[0]
        return least_gap(beads, np.vstack([body, beads * [-1, 1, 1]]), cell.radius)

    left, right = ([gap(phase, tilt) for phase in phi] for tilt in (psi[-1], psi[0]))
    return phi[np.argmin(left)], phi[np.argmin(right)], psi[0]


def direct_solves(solver: CellSolver, share: Share) -> np.ndarray:
    """Γ at the `probes`. The first tests the solver, so it takes none of its short cuts."""
    (at,) = share(lambda _: probes(solver.cell, solver.table), [None])

    def solve(n: int) -> np.ndarray:
        phi_l, phi_r, psi = at[n]
        if n == 0:
            return solver.direct(phi_l, phi_r, psi)
        return solver.pair(solver.shape(phi_l, -psi), solver.shape(phi_r, psi))[0]

    return np.array(share(solve, range(len(at))))


def assess(
    cell: Cell, table: TableKeys, gamma: np.ndarray, clearance: np.ndarray, direct: np.ndarray
) -> dict[str, float]:
    """The table's errors, given `direct_solves`. Warns where they are large."""
    psi, at = np.array(table.psi), probes(cell, table)
    interpolated = interpolate(gamma, psi, *at.T)
    errors = [gamma_error(*both) for both in zip(interpolated, direct, strict=True)]
    result = {
        "interpolation_error": max(errors[1:]),
        "solver_error": errors[0],
        "least_clearance": float(clearance.min()),
    }
    if not result["interpolation_error"] <= INTERPOLATION_LIMIT:
        warn(
            f"between its grid points the table is off by {result['interpolation_error']:.1%}."
            f" {_mend(table, gamma, clearance, result['interpolation_error'])}"
        )
    if not result["solver_error"] <= SOLVER_LIMIT:
        warn(
            f"the table differs from a direct solve by {result['solver_error']:.1e} where the"
            " flagella come closest to the body; check [cell] body and base."
        )
    return result


def _mend(table: TableKeys, gamma: np.ndarray, clearance: np.ndarray, error: float) -> str:
    """Blames the phases if their highest harmonics are still large, and ψ otherwise."""
    phases, psi = table.phases, table.psi
    scale = np.sqrt(np.diagonal(gamma.mean(axis=(0, 1, 2))))
    tail = np.abs(np.fft.rfft(gamma, axis=0)[-2:] / np.outer(scale, scale)).max() * 2 / phases
    mends = []
    if len(psi) == 1 or tail > error / 20:
        mends.append(f"raise [table] phases to {2 * phases}")
    if len(psi) > 1:
        mends.append(f"give psi {2 * len(psi) - 1} points or a narrower range")
    mend = f"To mend it, {', and '.join(mends)}."
    if (touching := np.abs(psi)[clearance.min(axis=(0, 1)) < 0]).size:
        mend += f" The likely cause is that spheres overlap at |ψ| ≥ {touching.min():g}."
    return mend


def describe(errors: dict[str, float]) -> str:
    return (
        f"error of Γ against direct solves: {errors['interpolation_error']:.2%} at"
        f" {OFF_GRID_PROBES} points off the grid, {errors['solver_error']:.0e} on it;"
        f" least clearance {errors['least_clearance']:.2f} µm"
    )
