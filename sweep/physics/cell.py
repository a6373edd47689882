"""Where a cell's flagellar spheres are, and how they move. Lengths in µm, at α = 0.

A flagellum that is given an amplitude A has the shape θ̄ + A (θ − θ̄), with θ̄ the mean over φ, and
the amplitudes are then coordinates too.
"""

from functools import lru_cache

import numpy as np

from kernels.coordinates import ALPHA, AMPLITUDE_R, PSI, R, X, Y, mirrored_rates
from sweep.studies.beat import Beat
from sweep.studies.sections import Cell

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
_PHASES_IN_A_MEAN = 128
IN_PLANE = [0, 1, 5]  # vx, vy and Ωz among a sphere's six velocities


def _arc_lengths(beat: Beat, pieces: int) -> np.ndarray:
    """For each piece of the flagellum, the nodes of a Gauss rule and then its end."""
    return beat.length / pieces * (np.arange(pieces)[:, None] + np.append((_NODES + 1) / 2, 1.0))


@lru_cache(maxsize=4)
def _mean_angle(beat: Beat, pieces: int) -> np.ndarray:
    phases = np.linspace(0, 2 * np.pi, _PHASES_IN_A_MEAN, endpoint=False)
    return np.mean([beat.angle(_arc_lengths(beat, pieces), phi)[0] for phi in phases], axis=0)


def _right_midline(
    cell: Cell, phi: float, psi: float, amplitude: float | None, pieces: int
) -> tuple[np.ndarray, dict[int, np.ndarray]]:
    """Positions (pieces, 2) at s = iL/pieces, and (vx, vy, Ωz) there for each way of bending."""
    sense = -1.0 if cell.reverse else 1.0
    theta, rate = cell.beat.angle(_arc_lengths(cell.beat, pieces), sense * phi)
    rates = {R: sense * rate}
    if amplitude is not None:
        swing = theta - _mean_angle(cell.beat, pieces)
        theta, rates = (
            theta + (amplitude - 1) * swing,
            {R: amplitude * rates[R], AMPLITUDE_R: swing},
        )
    sin, cos = np.sin(theta - psi), np.cos(theta - psi)  # θ turns clockwise, ψ counter-clockwise

    def integral(*integrands: np.ndarray) -> np.ndarray:
        each_piece = np.stack(integrands, axis=1)[..., :-1] @ _WEIGHTS
        return np.cumsum(each_piece * (cell.beat.length / pieces / 2), axis=0)

    return _right_base(cell, psi) + integral(sin, cos), {
        q: np.column_stack([integral(cos * rate, -sin * rate), -rate[:, -1]])
        for q, rate in rates.items()
    }


def _right_base(cell: Cell, psi: float) -> np.ndarray:
    bx, by = cell.base
    return np.array([bx * np.cos(psi), by + bx * np.sin(psi)])


def right_flagellum(
    cell: Cell, phi: float, psi: float, amplitude: float | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Centres (beads, 3), and each bead's (vx, vy, Ωz) for a unit rate of each q (beads, 3, q)."""
    xy, bending = _right_midline(cell, phi, psi, amplitude, cell.beads)

    def turning_about(y: float) -> np.ndarray:
        return np.column_stack([y - xy[:, 1], xy[:, 0], np.ones(cell.beads)])

    velocities = bending | {
        X: np.array([1.0, 0.0, 0.0]),
        Y: np.array([0.0, 1.0, 0.0]),
        ALPHA: turning_about(0.0 if cell.body else cell.base[1]),
        PSI: turning_about(cell.base[1]),
    }
    motion = np.zeros((cell.beads, 3, max(velocities) + 1))
    for q, velocity in velocities.items():
        motion[:, :, q] = velocity
    return np.column_stack([xy, np.zeros(cell.beads)]), motion


def each_side(
    phi_l: float, phi_r: float, psi: float = 0.0, *amplitudes: float
) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """The arguments of `right_flagellum` for the mirror image of the left one, and for the right.

    A configuration is (φL, φR, ψ), or (φL, φR, ψ, AL, AR).
    """
    return (phi_l, -psi, *amplitudes[:1]), (phi_r, psi, *amplitudes[1:])


def midline(
    cell: Cell,
    phi: float,
    psi: float = 0.0,
    side: str = "R",
    points: int = 101,
    amplitude: float | None = None,
) -> np.ndarray:
    """Evenly spaced points (points, 2) from base to tip of the flagellum on `side`, L or R."""
    sign = {"L": -1.0, "R": 1.0}[side]
    xy, _ = _right_midline(cell, phi, sign * psi, amplitude, points - 1)
    return np.vstack([_right_base(cell, sign * psi), xy]) * [sign, 1.0]


def bead_centres(cell: Cell, *configuration: float) -> np.ndarray:
    """The left then the right beads, each from base to tip: (2 × beads, 3)."""
    left, right = (right_flagellum(cell, *side)[0] for side in each_side(*configuration))
    return np.vstack([left * [-1, 1, 1], right])


def motions(cell: Cell, *configuration: float) -> np.ndarray:
    """L (6n, q): (v, Ω) of the body, if any, and of each bead, for a unit rate of each q."""
    left, right = (right_flagellum(cell, *side)[1] for side in each_side(*configuration))
    parts, count = [mirrored_rates(left) * [[-1], [1], [-1]], right], right.shape[2]
    if cell.body:
        parts.insert(0, np.eye(3, count)[None])
    planar = np.concatenate(parts)
    full = np.zeros((len(planar), 6, count))
    full[:, IN_PLANE] = planar
    return full.reshape(-1, count)


def least_gap(these: np.ndarray, those: np.ndarray, radius: float) -> float:
    """The least distance between the surfaces of two sets of spheres; negative for overlap."""
    squares = (these**2).sum(1)[:, None] + (those**2).sum(1) - 2 * these @ those.T
    return float(np.sqrt(max(squares.min(), 0.0)) - 2 * radius)
