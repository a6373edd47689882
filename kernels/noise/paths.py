"""Paths of Γ(y) ∘ dy = f(y, t) dt + Q(y) ∘ dW, four at a time, and the sums along them.

Q holds what each flagellum's gain multiplies in f. A step holds the noise constant and solves the
ODE that results, which converges to Stratonovich's solution (Wong and Zakai). A spring that is
faster than the step would spoil that, so the drift that it hides is added.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from kernels.lanes.control import loop
from kernels.lanes.duals import Dual, jacobian, value_of
from kernels.lanes.memory import Memory
from kernels.lanes.values import floor, sincos, where
from kernels.motion.equations import LEFT, RIGHT, Load, Model, Tables
from kernels.noise.schemes import Pair, SpringStep, Terms, runge_kutta


class Method(NamedTuple):
    """Code is compiled for each."""

    oscillates: bool
    springs: bool
    noisy: bool
    records: bool = False


def path_dtype(model: Model) -> np.dtype:
    return np.dtype(
        [
            ("y", float, (len(model.free),)),
            ("load", float, (len(Load._fields),)),
            ("steps", float),  # in a period
            ("h", float),  # ms
            ("noise", float),  # the rms of ξ, as a mean over one step
            ("flow", float, (2,)),  # the amplitude of the oscillating flow, in the lab frame
            ("turn", float),  # of the flow's phase in a step
            ("done", float),  # steps so far
            ("cursor", float),  # the next of the normals, which come in pairs
            ("stop", float),  # and their end
            ("outside", float),  # the step at which y first left the table, or 0
            ("reached", float),  # the multiple of 2π that δ last reached
            ("reach", float),  # the distance from there at which the next one counts as reached
            ("slips", float, (2,)),  # forward and backward
            ("phasors", float, (2, 2)),  # Σ (cos, sin) of δ, and of φL less the flow's phase
        ]
    )


def take_steps(
    model: Model, method: Method, run: Any, tables: Tables, normals: Memory, log: Memory
) -> None:
    """Use up the run's normals. If asked, `log` gets y before each step, and its calm change."""

    def terms(xi: Any, y: np.ndarray, s: float) -> Terms:
        load = Load(*run.load)
        load = load._replace(gain_l=load.gain_l + xi[0], gain_r=load.gain_r + xi[1])
        if method.oscillates:
            sideways, axial = run.flow * sincos(run.turn * (run.done + s))[0]
            load = load._replace(flow_x=load.flow_x + sideways, flow_y=load.flow_y + axial)
        gamma, force, springs = model.terms(tables, y, load)
        return gamma, force * run.h, springs * run.h

    def change(xi: Any, noisy: bool) -> np.ndarray:
        along = partial(terms, xi)
        if not method.springs:
            return runge_kutta(along, run.y)
        if not noisy:
            return SpringStep(along(run.y, 0.0)).change(along, run.y, np.zeros(len(run.y), object))
        # The flagella take turns, so each one's missed drift counts twice.
        right = run.done - 2 * floor(run.done / 2)
        probed = [
            Dual(x, {"W": run.noise * on}) for x, on in zip(xi, (1 - right, right), strict=True)
        ]

        def pushed(y: np.ndarray) -> Pair:
            gamma, force, _ = terms(probed, y, 0.0)
            return gamma, jacobian(force, ["W"])[:, 0]

        gamma, force, springs = terms(probed, run.y, 0.0)
        step = SpringStep((gamma, value_of(force), springs))
        missed = step.missed_drift(pushed, run.y, jacobian(force, ["W"])[:, 0])
        return step.change(along, run.y, missed * 2)

    with loop(lambda: run.cursor < run.stop):
        calm = [0.0, 0.0]
        if method.records:
            log.write(run.cursor * len(run.y), [*run.y, *change(calm, False)])
        xi = [normals[run.cursor + side] * run.noise for side in (0, 1)] if method.noisy else calm
        run.y += change(xi, method.noisy)
        run.done += 1
        run.cursor += 2
        _observe(run)
        run.outside = where(model.outside(tables, run.y) & (run.outside < 1), run.done, run.outside)


def _observe(run: Any) -> None:
    y = run.y
    delta = y[LEFT] - y[RIGHT]
    angles = delta, y[LEFT] - run.turn * run.done
    run.phasors += np.array([sincos(angle)[::-1] for angle in angles])
    ahead = delta - run.reached
    slips = np.array([where(side >= run.reach, 1.0, 0.0) for side in (ahead, -ahead)])
    run.slips += slips
    run.reached += (slips[0] - slips[1]) * (2 * np.pi)
