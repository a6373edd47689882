"""Where a cell's flagellar spheres are, and how they move. Lengths in µm, at α = 0."""

import numpy as np

from kernels.coordinates import ALPHA, PSI, R, X, Y, mirrored_rates
from sweep.studies.sections import Cell

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
IN_PLANE = [0, 1, 5]  # vx, vy and Ωz among a sphere's six velocities


def _right_midline(
    cell: Cell, phi: float, psi: float, pieces: int
) -> tuple[np.ndarray, np.ndarray]:
    """Positions (pieces, 2) at s = iL/pieces, and ∂/∂φ of (x, y, spin angle) there (pieces, 3)."""
    step, sense = cell.beat.length / pieces, -1.0 if cell.reverse else 1.0
    within = np.append((_NODES + 1) / 2, 1.0)
    theta, rate = cell.beat.angle(step * (np.arange(pieces)[:, None] + within), sense * phi)
    theta, rate = theta - psi, sense * rate  # θ turns clockwise, ψ counter-clockwise
    sin, cos = np.sin(theta), np.cos(theta)
    integrands = np.stack([sin, cos, cos * rate, -sin * rate], axis=1)[..., :-1]
    integrals = np.cumsum(integrands @ _WEIGHTS * (step / 2), axis=0)
    return _right_base(cell, psi) + integrals[:, :2], np.column_stack(
        [integrals[:, 2:], -rate[:, -1]]
    )


def _right_base(cell: Cell, psi: float) -> np.ndarray:
    bx, by = cell.base
    return np.array([bx * np.cos(psi), by + bx * np.sin(psi)])


def right_flagellum(cell: Cell, phi: float, psi: float) -> tuple[np.ndarray, np.ndarray]:
    """Centres (beads, 3), and each bead's (vx, vy, Ωz) for a unit rate of each q (beads, 3, 6)."""
    xy, beating = _right_midline(cell, phi, psi, cell.beads)

    def turning_about(y: float) -> np.ndarray:
        return np.column_stack([y - xy[:, 1], xy[:, 0], np.ones(cell.beads)])

    motion = np.zeros((cell.beads, 3, 6))
    motion[:, 0, X] = motion[:, 1, Y] = 1.0
    motion[:, :, ALPHA] = turning_about(0.0 if cell.body else cell.base[1])
    motion[:, :, R] = beating
    motion[:, :, PSI] = turning_about(cell.base[1])
    return np.column_stack([xy, np.zeros(cell.beads)]), motion


def midline(
    cell: Cell, phi: float, psi: float = 0.0, side: str = "R", points: int = 101
) -> np.ndarray:
    """Evenly spaced points (points, 2) from base to tip of the flagellum on `side`, L or R."""
    sign = {"L": -1.0, "R": 1.0}[side]
    xy, _ = _right_midline(cell, phi, sign * psi, points - 1)
    return np.vstack([_right_base(cell, sign * psi), xy]) * [sign, 1.0]


def bead_centres(cell: Cell, phi_l: float, phi_r: float, psi: float = 0.0) -> np.ndarray:
    """The left then the right beads, each from base to tip: (2 × beads, 3)."""
    left, _ = right_flagellum(cell, phi_l, -psi)
    return np.vstack([left * [-1, 1, 1], right_flagellum(cell, phi_r, psi)[0]])


def motions(cell: Cell, phi_l: float, phi_r: float, psi: float = 0.0) -> np.ndarray:
    """L (6n, 6): (v, Ω) of the body, if any, and of each bead, for a unit rate of each q."""
    left = mirrored_rates(right_flagellum(cell, phi_l, -psi)[1]) * [[-1], [1], [-1]]
    parts = [left, right_flagellum(cell, phi_r, psi)[1]]
    if cell.body:
        parts.insert(0, np.eye(3, 6)[None])
    planar = np.concatenate(parts)
    full = np.zeros((len(planar), 6, 6))
    full[:, IN_PLANE] = planar
    return full.reshape(-1, 6)


def least_gap(these: np.ndarray, those: np.ndarray, radius: float) -> float:
    """The least distance between the surfaces of two sets of spheres; negative for overlap."""
    squares = (these**2).sum(1)[:, None] + (those**2).sum(1) - 2 * these @ those.T
    return float(np.sqrt(max(squares.min(), 0.0)) - 2 * radius)
