"""One adaptive step of Radau IIA (three stages, order 5, L-stable) for Γ(y) ẏ = f(y).

The stage equations are solved in this implicit form, by Newton's method with the exact 12 × 12
Jacobian. The springs are then linear terms, so stiffness does not slow the iteration, and one
pass is usually enough. The error estimate is that of Hairer and Wanner (Solving Ordinary
Differential Equations II, section IV.8).

The same matrix advances four tangents, the derivatives of y along given directions, the last of
which also raises ε by one. Arrays hold y in layer 0 and the tangents in layers 1 to 4.
"""

from typing import NamedTuple

import numpy as np

from kernels.jit import inline_kernel, lean_kernel
from kernels.motion.equations import (
    ALPHA,
    GAMMA,
    LINEAR_SIZE,
    PER_MISMATCH,
    PSI,
    RESIDUAL,
    SLOPE,
    Equations,
    L,
    R,
    linearise,
)
from kernels.simd import LANES, aligned_zeros, load, store

NODES = np.array([(4 - np.sqrt(6)) / 10, (4 + np.sqrt(6)) / 10, 1.0])
# y(t + sh) = y + Σ_p s^(p+1) (TO_POWERS Z)_p, where Z holds the stages' increments.
TO_POWERS = np.linalg.inv(NODES[:, None] ** [1, 2, 3])
TO_RATES = (NODES[:, None] ** [0, 1, 2] * [1, 2, 3]) @ TO_POWERS  # h ẏ at the stages, from Z
_REAL_EIGENVALUE = float(np.linalg.eigvals(TO_RATES).real.max())

LAYERS = 5
_WIDTH, _RIGHT = 2 * LANES, 12  # a row of the linear system: 12 unknowns, then 4 right-hand sides
_MAX_NEWTON = 7
# A Newton update Δ leaves an error of about this times Δ².
_CURVATURE = 10.0


class Work(NamedTuple):
    y: np.ndarray  # (LAYERS, 4) at the start of the step
    rate: np.ndarray  # ẏ there
    Z: np.ndarray  # (LAYERS, 3, 4)
    powers: np.ndarray  # (LAYERS, 3, 4): the step's polynomial
    guide: np.ndarray  # (3, 4): the last accepted polynomial, which predicts the next
    linear: np.ndarray  # (3, LINEAR_SIZE)
    system: np.ndarray  # (12, 16)
    steps: np.ndarray  # the next step's size, and the last accepted one's


def new_work() -> Work:
    shapes = (
        (LAYERS, 4),
        (LAYERS, 4),
        (LAYERS, 3, 4),
        (LAYERS, 3, 4),
        (3, 4),
        (3, LINEAR_SIZE),
        (12, _WIDTH),
        (2,),
    )
    return Work(*(aligned_zeros(int(np.prod(shape))).reshape(shape) for shape in shapes))


@inline_kernel
def _solve_stages(system: np.ndarray) -> None:
    """Gauss-Jordan. The matrix is near (positive definite) ⊗ TO_RATES, so it needs no pivoting."""
    for p in range(12):
        inverse = 1 / system.flat[p * _WIDTH + p]
        low, high = inverse * load(system, p * _WIDTH), inverse * load(system, p * _WIDTH + LANES)
        for ahead in range(1, 12):  # the next pivot's row first, since the next round waits for it
            at = (p + ahead) % 12 * _WIDTH
            factor = system.flat[at + p]
            if p < LANES:
                store(system, at, load(system, at) - factor * low)
            store(system, at + LANES, load(system, at + LANES) - factor * high)
        store(system, p * _WIDTH, low)
        store(system, p * _WIDTH + LANES, high)


@inline_kernel
def _solve_one(system: np.ndarray) -> None:
    """The same for four unknowns and four right-hand sides, in the first vector of four rows."""
    for p in range(4):
        row = 1 / system.flat[p * _WIDTH + p] * load(system, p * _WIDTH)
        for ahead in range(1, 4):
            at = (p + ahead) % 4 * _WIDTH
            store(system, at, load(system, at) - system.flat[at + p] * row)
        store(system, p * _WIDTH, row)


@inline_kernel
def _mix(weights: np.ndarray, i: int, Z: np.ndarray, layer: int, a: int) -> float:
    return (
        weights[i, 0] * Z[layer, 0, a]
        + weights[i, 1] * Z[layer, 1, a]
        + weights[i, 2] * Z[layer, 2, a]
    )


@inline_kernel
def _tangent_force(linear: np.ndarray, i: int, y: np.ndarray, layer: int, a: int) -> float:
    force = linear[i, PER_MISMATCH + a] if layer == LAYERS - 1 else 0.0
    for b in range(4):
        force -= linear[i, SLOPE + 4 * a + b] * y[layer, b]
    return force


@inline_kernel
def _newton_pass(eq: Equations, work: Work, h: float, tangents: bool) -> None:
    """Leave in the system's right-hand sides the update of Z, or else the tangents' Z."""
    y, Z, linear, system = work.y, work.Z, work.linear, work.system
    for i in range(3):
        stage = (
            y[0, 0] + Z[0, i, 0],
            y[0, 1] + Z[0, i, 1],
            y[0, 2] + Z[0, i, 2],
            y[0, 3] + Z[0, i, 3],
        )
        rate = (
            _mix(TO_RATES, i, Z, 0, 0) / h, _mix(TO_RATES, i, Z, 0, 1) / h,
            _mix(TO_RATES, i, Z, 0, 2) / h, _mix(TO_RATES, i, Z, 0, 3) / h,
        )  # fmt: skip
        linearise(eq, stage, rate, linear[i])
    for i in range(3):
        for a in range(4):
            row = system[4 * i + a]
            for j in range(3):
                weight, own = TO_RATES[i, j] / h, 1.0 if i == j else 0.0
                for b in range(4):
                    row[4 * j + b] = (
                        weight * linear[i, GAMMA + 4 * a + b] + own * linear[i, SLOPE + 4 * a + b]
                    )
            for column in range(4):
                row[_RIGHT + column] = (
                    _tangent_force(linear, i, y, column + 1, a)
                    if tangents
                    else linear[i, RESIDUAL + a]
                )
    _solve_stages(system)


@lean_kernel
def start(eq: Equations, work: Work, layers: int) -> None:
    """Find the rates at work.y, and a first step."""
    y, system, linear = work.y, work.system, work.linear
    for a in range(4):
        work.rate[0, a] = 0.0
    for layer in range(layers):
        rate = work.rate[0]
        linearise(
            eq,
            (y[0, 0], y[0, 1], y[0, 2], y[0, 3]),
            (rate[0], rate[1], rate[2], rate[3]),
            linear[0],
        )
        for a in range(4):
            for b in range(4):
                system[a, b] = linear[0, GAMMA + 4 * a + b]
                system[a, 4 + b] = (
                    _tangent_force(linear, 0, y, layer, a) if layer else linear[0, RESIDUAL + a]
                )
        _solve_one(system)
        for a in range(4):
            work.rate[layer, a] = system[a, 4]
    h = 0.02 / max(
        abs(work.rate[0, L]), abs(work.rate[0, R]), abs(work.rate[0, ALPHA]), abs(work.rate[0, PSI])
    )
    work.steps[0] = work.steps[1] = h
    for a in range(4):
        work.guide[0, a], work.guide[1, a], work.guide[2, a] = h * work.rate[0, a], 0.0, 0.0


@inline_kernel
def _norm(left: float, right: float, alpha: float, psi: float, asymmetry: float) -> float:
    """What breaks the mirror symmetry is measured against `asymmetry`, its own size."""
    odd = (left - right) ** 2 + alpha**2 + psi**2
    return np.sqrt((left + right) ** 2 / 4 + odd / asymmetry**2)


@inline_kernel
def solve_step(
    eq: Equations, work: Work, h: float, layers: int, tolerance: float, asymmetry: float
) -> bool:
    """Fill work.Z and work.powers for a step of size h. False if Newton's method diverges."""
    Z, system, guide = work.Z, work.system, work.guide
    for i in range(3):
        s = 1 + NODES[i] * h / work.steps[1]
        for a in range(4):
            Z[0, i, a] = (
                (s - 1) * guide[0, a] + (s * s - 1) * guide[1, a] + (s * s * s - 1) * guide[2, a]
            )
    converged = False
    for _ in range(_MAX_NEWTON):
        _newton_pass(eq, work, h, False)
        plain = scaled = 0.0
        for i in range(3):
            for a in range(4):
                Z[0, i, a] += system[4 * i + a, _RIGHT]
            update = (
                system[4 * i, _RIGHT],
                system[4 * i + 1, _RIGHT],
                system[4 * i + 2, _RIGHT],
                system[4 * i + 3, _RIGHT],
            )
            plain, scaled = plain + _norm(*update, 1.0) / 3, scaled + _norm(*update, asymmetry) / 3
        converged = _CURVATURE * plain * scaled < tolerance
        if converged or not plain < 1:
            break
    if not converged:
        return False
    if layers > 1:
        _newton_pass(eq, work, h, True)
        for layer in range(1, layers):
            for i in range(3):
                for a in range(4):
                    Z[layer, i, a] = system[4 * i + a, _RIGHT + layer - 1]
    for layer in range(layers):
        for p in range(3):
            for a in range(4):
                work.powers[layer, p, a] = _mix(TO_POWERS, p, Z, layer, a)
    return True


@inline_kernel
def step_error(work: Work, h: float, layers: int, asymmetry: float) -> float:
    """The size of the embedded estimate, which goes as h⁴, with its stiff part filtered out."""
    linear, system, worst = work.linear[0], work.system, 0.0
    for layer in range(layers):
        for a in range(4):
            force = 0.0
            for b in range(4):
                gamma = linear[GAMMA + 4 * a + b]
                system[a, b] = _REAL_EIGENVALUE / h * gamma + linear[SLOPE + 4 * a + b]
                force += gamma * (work.rate[layer, b] - work.powers[layer, 0, b] / h)
            for b in range(4):
                system[a, 4 + b] = force
        _solve_one(system)
        error = _norm(
            system[0, 4], system[1, 4], system[2, 4], system[3, 4], 1.0 if layer else asymmetry
        )
        if not error <= worst:
            worst = error
    return worst


@inline_kernel
def value_at(work: Work, layer: int, a: int, s: float) -> float:
    """Coordinate a, at the fraction s of the step just solved."""
    p = work.powers
    return work.y[layer, a] + s * (p[layer, 0, a] + s * (p[layer, 1, a] + s * p[layer, 2, a]))


@inline_kernel
def slope_at(work: Work, layer: int, a: int, s: float) -> float:
    """The derivative of `value_at` in s."""
    p = work.powers
    return p[layer, 0, a] + s * (2 * p[layer, 1, a] + 3 * s * p[layer, 2, a])


@inline_kernel
def accept(work: Work, h: float, layers: int, s: float) -> None:
    """Move to the fraction s of the step just solved."""
    for layer in range(layers):
        for a in range(4):
            work.y[layer, a], work.rate[layer, a] = (
                value_at(work, layer, a, s),
                slope_at(work, layer, a, s) / h,
            )
    for p in range(3):
        for a in range(4):
            work.guide[p, a] = work.powers[0, p, a]
    work.steps[1] = h


@inline_kernel
def try_step(
    eq: Equations, work: Work, h: float, layers: int, tolerance: float, asymmetry: float
) -> bool:
    """Solve a step, say whether it is good enough, and choose the next size, work.steps[0].

    `tolerance` is about the error that a whole beat may gather.
    """
    if not solve_step(eq, work, h, layers, tolerance, asymmetry):
        work.steps[0] = h / 3
        return False
    # The estimate goes as h⁴ and the true error of a beat as h⁵.
    error = step_error(work, h, layers, asymmetry) / (tolerance**0.8)
    growth = 0.85 / np.sqrt(np.sqrt(error + 1e-10))
    work.steps[0] = h * (min(growth, 4.0) if growth > 0.1 else 0.1)
    return error <= 1
