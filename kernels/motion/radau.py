"""Adaptive Radau IIA (three stages, order 5, L-stable) for any system M(y) ẏ = f(y).

The stage equations are solved in this implicit form, by Newton's method with the exact Jacobian.
Springs are then linear terms, so stiffness does not slow the iteration, and one pass is usually
enough. The error estimate is that of Hairer and Wanner (Solving Ordinary Differential Equations
II, section IV.8).

The same matrix advances tangents, the derivatives of y along given directions, the last of which
also raises the system's PARAMETER by one. Arrays hold y in layer 0, and then the tangents.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from kernels.lanes.control import Record, when
from kernels.lanes.duals import jacobian, seeded, value_of
from kernels.lanes.values import maximum, minimum, polynomial, solve, sqrt, where

NODES = np.array([(4 - np.sqrt(6)) / 10, (4 + np.sqrt(6)) / 10, 1.0])
# y(t + sh) = y + Σ_p s^(p+1) (TO_POWERS Z)_p, where Z holds the stages' increments.
TO_POWERS = np.linalg.inv(NODES[:, None] ** [1, 2, 3])
TO_RATES = (NODES[:, None] ** [0, 1, 2] * [1, 2, 3]) @ TO_POWERS  # h ẏ at the stages, from Z
WEIGHTS = np.linalg.inv(TO_RATES)[-1]  # of quadrature at the NODES
PARAMETER = "parameter"

_REAL_EIGENVALUE = float(np.linalg.eigvals(TO_RATES).real.max())
_MAX_NEWTON = 7
_CURVATURE = 2.0  # a Newton update Δ leaves an error of about this times Δ²
_LENIENCE = 4.0  # errors add up, so one that is this far above the aim is not worth a second try


class System(NamedTuple):
    equations: Callable[[np.ndarray], Any]  # y → M, f
    norm: Callable[[np.ndarray], Any]  # the size of a change of y
    error_norm: Callable[[np.ndarray], Any]  # the same, as the tolerance is to measure it


class Step(NamedTuple):
    h: Any
    stages: np.ndarray  # (3, unknowns): y where the equations hold
    powers: np.ndarray  # (4, layers, unknowns): the cubic in the step's fraction


def fields(unknowns: int, layers: int) -> list[tuple[Any, ...]]:
    """What a run must hold for the integrator."""
    numbers = (
        "tolerance",  # about the error that a whole period may gather
        "allowance",  # tolerance^0.8, for the estimate goes as h⁴ and that error as h⁵
        "h",  # of the step to try
        "last_h",
        "advice",  # the step that the last estimate of the error asked for
        "passes",  # of Newton's method, so far in this step
        "converged",
    )
    return [
        ("y", float, (layers, unknowns)),
        ("rate", float, (layers, unknowns)),
        ("Z", float, (3, unknowns)),
        ("guide", float, (3, unknowns)),  # the last step's cubic, which predicts the next
        *((name, float) for name in numbers),
    ]


def set_tolerance(runs: np.ndarray, tolerance: Any) -> None:
    runs["tolerance"], runs["allowance"] = tolerance, np.power(tolerance, 0.8)


def _linearised(equations: tuple[np.ndarray, np.ndarray], rate: np.ndarray, y: np.ndarray) -> Any:
    """M, minus the derivative of the residual f − M ẏ, and the residual of each layer."""
    mass, force = equations
    residual = force - mass @ rate
    slope = jacobian(residual, range(len(rate)))
    right = np.column_stack([value_of(residual), slope @ y[1:].T])
    if len(y) > 1:
        right[:, -1] += jacobian(residual, [PARAMETER])[:, 0]
    return value_of(mass), -slope, right


def start(system: System, run: Record) -> None:
    """Find the rates at run.y, and a first step."""
    y = run.y
    mass, force = system.equations(seeded(y[0]) if len(y) > 1 else y[0])
    rate = solve(value_of(mass), value_of(force))
    tangents = _linearised((mass, force), rate, y)[2][:, 1:]
    run.rate = np.vstack([rate, solve(value_of(mass), tangents).T]) if len(y) > 1 else rate
    fastest = abs(rate[0])
    for speed in abs(rate[1:]):
        fastest = maximum(fastest, speed)
    run.h = run.last_h = h = 0.02 / fastest
    run.advice = np.inf
    run.guide = [rate * h, 0 * rate, 0 * rate]
    run.passes = run.converged = 0


@contextmanager
def good_step(system: System, run: Record) -> Iterator[Step]:
    """Do one Newton pass of the step run.h. The block is for the runs whose step is then done and
    good enough; it may `accept` it. When a step is done, good or not, run.h is the next to try."""
    y, h, passes = run.y, run.h, run.passes
    layers, n = y.shape
    s, per_h = 1 + NODES * (h / run.last_h), 1 / h
    predicted = np.transpose([s - 1, s * s - 1, s * s * s - 1]) @ run.guide
    Z = where(passes > 0, run.Z, predicted)
    stages = [
        _linearised(system.equations(seeded(y[0] + z)), rate, y)
        for z, rate in zip(Z, TO_RATES @ Z * per_h, strict=True)
    ]
    # The matrix is near (positive definite) ⊗ TO_RATES, so it needs no pivoting.
    matrix = np.block(
        [[m * (w * per_h) for w in TO_RATES[i]] for i, (m, _, _) in enumerate(stages)]
    )
    for i, (_, slope, _) in enumerate(stages):
        matrix[i * n : i * n + n, i * n : i * n + n] += slope
    solved = solve(matrix, np.vstack([right for _, _, right in stages])).reshape(3, n, layers)

    update = solved[..., 0]
    plain, scaled = (sum(map(norm, update)) / 3 for norm in (system.norm, system.error_norm))
    converged = _CURVATURE * plain * scaled < run.tolerance
    # Tangents need the Jacobian at the solution, and so one pass more.
    done = run.converged > 0 if layers > 1 else converged
    Z = where(done, Z, Z + update) if layers > 1 else Z + update
    lost = ~(done | converged) & (~(plain < 1) | (passes >= _MAX_NEWTON - 1))
    run.Z, run.converged = Z, where(converged & ~done, 1, 0)
    run.passes, run.h = where(done | lost, 0, passes + 1), where(lost, h / 3, h)

    with when(done):
        solved[..., 0] = Z
        powers = np.concatenate([y[None], np.tensordot(TO_POWERS, solved, 1).swapaxes(1, 2)])
        # The embedded estimate, with its stiff part filtered out.
        mass, slope, _ = stages[0]
        defects = mass @ (run.rate - powers[1] * per_h).T
        own, *tangents = solve(mass * (_REAL_EIGENVALUE * per_h) + slope, defects).T
        error = system.error_norm(own)
        for tangent in tangents:
            error = maximum(system.norm(tangent), error)
        error = error / run.allowance
        # The estimate passes through zero many times in a period, so two steps must agree to grow.
        advice = h * maximum(0.85 / sqrt(sqrt(error + 1e-10)), 0.1)
        run.h, run.advice = minimum(minimum(advice, maximum(run.advice, h / 2)), 4 * h), advice
        with when(error <= _LENIENCE):
            yield Step(h, y[0] + Z, powers)


def slope_at(powers: np.ndarray, s: Any) -> Any:
    """The derivative of a step's cubic in its fraction s."""
    return polynomial([powers[1], powers[2] * 2, powers[3] * 3], s)


def accept(run: Record, step: Step, s: Any) -> None:
    """Move to the fraction s of the step."""
    run.y, run.rate = polynomial(step.powers, s), slope_at(step.powers, s) * (1 / step.h)
    run.guide, run.last_h = step.powers[1:, 0], step.h
