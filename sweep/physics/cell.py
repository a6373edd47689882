"""Where a cell's flagellar spheres are, and how they move. Lengths in µm, at α = 0."""

import numpy as np

from sweep.console.errors import warn
from sweep.studies.sections import Cell
from sweep.studies.study import Study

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
    motion[:, 0, 0] = motion[:, 1, 1] = 1.0
    motion[:, :, 2] = turning_about(0.0 if cell.body else cell.base[1])
    motion[:, :, 4] = beating
    motion[:, :, 5] = turning_about(cell.base[1])
    return np.column_stack([xy, np.zeros(cell.beads)]), motion


def midline(
    study: Study, phi: float, psi: float = 0.0, side: str = "R", points: int = 101
) -> np.ndarray:
    """Evenly spaced points (points, 2) from base to tip of the flagellum on `side`, L or R."""
    sign = {"L": -1.0, "R": 1.0}[side]
    xy, _ = _right_midline(study.cell, phi, sign * psi, points - 1)
    return np.vstack([_right_base(study.cell, sign * psi), xy]) * [sign, 1.0]


def bead_centres(study: Study, phi_l: float, phi_r: float, psi: float = 0.0) -> np.ndarray:
    """The left then the right beads, each from base to tip: (2 × beads, 3)."""
    left, _ = right_flagellum(study.cell, phi_l, -psi)
    return np.vstack([left * [-1, 1, 1], right_flagellum(study.cell, phi_r, psi)[0]])


def motions(study: Study, phi_l: float, phi_r: float, psi: float = 0.0) -> np.ndarray:
    """L (6n, 6): (v, Ω) of the body, if any, and of each bead, for a unit rate of each q."""
    from kernels.coordinates import SIGN, SWAP

    left = right_flagellum(study.cell, phi_l, -psi)[1][:, :, SWAP] * np.outer([-1, 1, -1], SIGN)
    parts = [left, right_flagellum(study.cell, phi_r, psi)[1]]
    if study.cell.body:
        parts.insert(0, np.eye(3, 6)[None])
    planar = np.concatenate(parts)
    full = np.zeros((len(planar), 6, 6))
    full[:, IN_PLANE] = planar
    return full.reshape(-1, 6)


def least_gap(these: np.ndarray, those: np.ndarray, radius: float) -> float:
    """The least distance between the surfaces of two sets of spheres; negative for overlap."""
    squares = (these**2).sum(1)[:, None] + (those**2).sum(1) - 2 * these @ those.T
    return float(np.sqrt(max(squares.min(), 0.0)) - 2 * radius)


def check_cell(study: Study) -> None:
    """Warn of a cell that can be computed, but is unlikely to be what was meant."""
    cell = study.cell
    phases = np.linspace(0, 2 * np.pi, 96, endpoint=False)
    _check_wave_direction(cell, phases)
    _check_proportions(cell)
    _check_contact(study, np.array([right_flagellum(cell, phi, 0.0)[0] for phi in phases]))


def _check_wave_direction(cell: Cell, phases: np.ndarray) -> None:
    """A wave θ(φ − qs) that runs toward the tip has ⟨∂θ/∂φ ∂θ/∂s⟩ < 0."""
    s = np.linspace(0, cell.beat.length, 50)
    theta, rate = np.swapaxes([cell.beat.angle(s, phi) for phi in phases], 0, 1)
    bending = np.gradient(theta - theta.mean(axis=0), s, axis=1)
    toward_tip = -np.mean(rate * bending) * (-1 if cell.reverse else 1)
    if toward_tip < -0.05 * rate.std() * bending.std() - 1e-12:
        mend = "remove reverse = true from" if cell.reverse else "set reverse = true in"
        warn(
            "the beat runs backward: its wave travels from tip to base, so the cell swims backward"
            f" and λ may change sign. If that is not meant, {mend} [cell]."
        )


def _check_proportions(cell: Cell) -> None:
    spacing = cell.beat.length / cell.beads / (2 * cell.radius)
    if not 0.8 <= spacing <= 2.5:
        fitting = round(cell.beat.length / (2.86 * cell.radius))
        warn(
            f"the beads of this {cell.beat.length:g} µm flagellum are {spacing:.2g} diameters apart"
            " (1.4 in the built-in cell), so its drag is not that of a filament. Check that s is"
            f" in µm, or set [cell] beads = {fitting}."
        )
    if cell.body:
        reach = np.hypot(*np.divide(cell.base, cell.body))
        if (away := np.hypot(*cell.base) * (1 - 1 / reach)) > 1.0:
            warn(
                f"the flagellar base is {away:.1f} µm from the body. If that is not meant, correct"
                " [cell] base or body (semi-axes, in µm)."
            )


def _check_contact(study: Study, beads: np.ndarray) -> None:
    """Over the whole beat at ψ = 0, not only at the table's phases; beads is (phases, n, 3)."""
    from sweep.physics.body import body_centres

    cell, beads = study.cell, beads.reshape(-1, 3)
    if cell.body and (gap := least_gap(beads, body_centres(study), cell.radius)) < 0:
        warn(
            f"a flagellum touches the body: it dips {-gap:.2f} µm into it. Small values of λ then"
            " depend on the sphere model and the grid. Check [cell] body and base, move the base"
            " outward, or raise [table] phases."
        )
    if study.table.interaction and (gap := least_gap(beads * [-1, 1, 1], beads, cell.radius)) < 0:
        warn(
            f"the two flagella touch: they overlap by {-gap:.2f} µm at some phases, and pass"
            " through each other in this model. Check the sign of theta (positive toward"
            " the flagellum's own side), or move [cell] base further from the axis."
        )
