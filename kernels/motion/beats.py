"""The compiled loop that takes runs from beat to beat.

A beat ends when φL first reaches 2π. The next starts from there with φL = 0 and φR wrapped.
"""

from functools import cache, reduce
from operator import and_, or_
from typing import Any

import numpy as np

from kernels.lanes.control import Record, loop, when
from kernels.lanes.duals import Dual
from kernels.lanes.memory import Memory
from kernels.lanes.values import maximum, minimum, polynomial, rint, sincos, sqrt, where, wrapped
from kernels.motion import radau
from kernels.motion.equations import BOUNDED, LEFT, RIGHT, YAW, Load, Model, Tables
from kernels.motion.status import FAILED, LEFT_TABLE, OK, PENDING

TURN = 2 * np.pi
STEPS_PER_BEAT = 20_000  # the budget, rejected steps included
MAX_PHASE_STEP = 0.5  # rad; a longer step could pass over a feature of the table unseen


@cache
def run_dtype(unknowns: int, tangents: bool) -> np.dtype:
    """What a run holds. The tangents are along each unknown but φL, and along ε."""
    numbers = (
        "outcome",  # PENDING while it runs
        "beats",  # that are done
        "last_beat",  # it stops after this one,
        "duration",  # or once `time` has passed this
        "time",
        "slips",  # the turns that wrapping has taken from δ
        "tries",  # steps in this beat
        "asymmetry",
        "least_asymmetry",  # below this the run pauses, still PENDING
        "watching",  # if 1, `low` and `high` widen to hold y, and these two are summed:
        "sin_delta",  # ∫ sin δ dt
        "cos_delta",
        "beat_log",  # where in the log the next beat's end goes; negative for nowhere
        "step_log",  # likewise each step; the run stops when this reaches `log_end`
        "log_end",
    )
    states = "low", "high", "goal", "reach"  # it also stops within `reach` of `goal`
    return np.dtype(
        [
            *radau.fields(unknowns, 1 + tangents * unknowns),
            *((name, float) for name in (*Load._fields, *numbers)),
            *((name, float, (unknowns,)) for name in states),
        ]
    )


def advance(model: Model, run: Record, tables: Tables, log: Memory) -> None:
    """Step on until the run has an outcome. One with last_h = 0 has not started yet."""
    load = Load(*(getattr(run, name) for name in Load._fields))
    mismatch, plain = load.gain_l - load.gain_r, len(run.y) == 1
    if not plain:
        load = load._replace(
            gain_l=Dual(load.gain_l, {radau.PARAMETER: 0.5}),
            gain_r=Dual(load.gain_r, {radau.PARAMETER: -0.5}),
        )
    system = radau.System(
        lambda y: model.equations(tables, y, load),
        lambda change: _norm(model, change, 1.0),
        lambda change: _norm(model, change, run.asymmetry),
    )
    with when((run.last_h <= 0) & _running(run)):
        radau.start(system, run)
        run.h, run.asymmetry = _next_step(run), _asymmetry(model, run, mismatch)
        run.outcome = where(model.outside(tables, run.y[0]), LEFT_TABLE, PENDING)

    with loop(lambda: _running(run) & ~(run.asymmetry < run.least_asymmetry)):
        run.tries += where(run.passes > 0, 0, 1)
        run.outcome = where(run.tries > STEPS_PER_BEAT, FAILED, PENDING)
        with radau.good_step(system, run) as step:
            end = _end_within(step)
            # The cubic is accurate to fifth order only at the step's end.
            run.h = where(end < 0.99, step.h * (1.001 * end), run.h)
            with when(end >= 0.99):
                part = minimum(end, 1.0)
                radau.accept(run, step, part)
                run.time += step.h * part
                if plain:
                    _observe(run, step, part, log)
                with when(end <= 1):
                    _end_beat(run, log)
                    run.asymmetry = _asymmetry(model, run, mismatch)
                left = reduce(or_, (model.outside(tables, y) for y in step.stages))
                run.h, run.outcome = _next_step(run), where(left, LEFT_TABLE, run.outcome)


def _running(run: Record) -> Any:
    return abs(run.outcome - PENDING) <= 0


def _mirror_parts(model: Model, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """What the mirror leaves as it is, and what it reverses: δ, α, then ψ or AL − AR."""
    pairs = [y[:YAW], y[BOUNDED:]] if model.yields else [y[:YAW]]
    even, odd = ([(a + b) / 2 for a, b in pairs], [a - b for a, b in pairs])
    return np.array(even), np.array([odd[0], *y[YAW : BOUNDED + model.pivots], *odd[1:]])


def _norm(model: Model, change: np.ndarray, asymmetry: Any) -> Any:
    """What breaks the mirror symmetry is measured against `asymmetry`, its own size."""
    even, odd = _mirror_parts(model, change)
    return sqrt(even @ even + odd @ odd * (1 / (asymmetry * asymmetry)))


def _asymmetry(model: Model, run: Record, mismatch: Any) -> Any:
    """The size of δ's motion. Near synchrony its error must shrink with it, or λ would drown."""
    delta, alpha, *others = _mirror_parts(model, run.y[0])[1]
    size = abs(wrapped(delta)) + sum(map(abs, others)) + 5 * abs(mismatch)
    size += abs(alpha) if model.flowing else where(run.k > 0, abs(alpha), 0.0)
    return minimum(maximum(size, 1e-5), 1.0)


def _next_step(run: Record) -> Any:
    """The integrator's choice, shortened so that the beat's end is just inside its last step."""
    rates, ahead = run.rate[0], TURN - run.y[0, LEFT]
    rate, choice = rates[LEFT], Record([("h", float)])
    choice.h = h = minimum(run.h, MAX_PHASE_STEP / maximum(abs(rate), abs(rates[RIGHT])))
    with when((ahead > 0) & (ahead < 1.8 * h * rate)):
        per_last, guide = 1 / run.last_h, run.guide[:, LEFT]
        second = (guide[1] + 3 * guide[2]) * per_last * per_last
        third, time = guide[2] * per_last * per_last * per_last, ahead / rate
        for _ in range(2):
            time = ahead / maximum(rate + time * (second + time * third), rate / 2)
        choice.h = where(time < 1.05 * h, 1.002 * time, minimum(h, time / 2))
    return choice.h


def _end_within(step: radau.Step) -> Any:
    """The fraction of the step at which φL first reaches 2π; 2 if it does not."""
    phase, found = step.powers[:, 0, LEFT], Record([("end", float)])
    found.end = 2.0
    with when(maximum(phase[0], step.stages[2, LEFT]) > TURN - MAX_PHASE_STEP):
        high: Any = 2.0
        for s in 1.0, 0.75, 0.5, 0.25:
            high = where(polynomial(phase, s) < TURN, high, s)
        with when(high < 2):
            low = high - 0.25
            for _ in range(12):
                middle = (low + high) / 2
                short = polynomial(phase, middle) < TURN
                low, high = where(short, middle, low), where(short, high, middle)
            end = high
            for _ in range(2):
                end -= (polynomial(phase, end) - TURN) / radau.slope_at(phase, end)
                end = minimum(maximum(end, low), high)
            found.end = end
    return found.end


def _observe(run: Record, step: radau.Step, part: Any, log: Memory) -> None:
    cubics = step.powers[:, 0]
    with when(run.watching > 0):
        low, high = run.low, run.high
        for eighth in range(1, 9):
            s = minimum(part, eighth / 8)
            for i, value in enumerate(polynomial(cubics[:, YAW:], s), YAW):
                low[i], high[i] = minimum(value, low[i]), maximum(value, high[i])
        run.low, run.high = low, high
        for node, weight in zip(radau.NODES, radau.WEIGHTS, strict=True):
            sin, cos = sincos(polynomial(cubics[:, LEFT] - cubics[:, RIGHT], node * part))
            run.sin_delta += weight * part * step.h * sin
            run.cos_delta += weight * part * step.h * cos
    with when(run.step_log >= 0):
        row = [step.h, part, run.beats, run.slips, *cubics.flat]
        log.write(run.step_log, row)
        run.step_log += len(row)
        full = (run.step_log >= run.log_end) | (run.time >= run.duration)
        run.outcome = where(full, OK, run.outcome)


def _end_beat(run: Record, log: Memory) -> None:
    y = run.y
    slips = rint(1 - y[0, RIGHT] / TURN)
    y[0, LEFT], y[0, RIGHT] = 0.0, y[0, RIGHT] - TURN + TURN * slips
    run.y, run.slips, run.beats, run.tries = y, run.slips + slips, run.beats + 1, 0
    with when(run.beat_log >= 0):
        log.write(run.beat_log, [TURN * run.slips - y[0, RIGHT], *y[0, YAW:]])
        run.beat_log += len(y[0]) - 1
    away = y[0] - run.goal
    away[RIGHT] = wrapped(away[RIGHT])
    near = reduce(and_, (abs(away[i]) < run.reach[i] for i in range(RIGHT, len(away))))
    run.outcome = where(near | (run.beats >= run.last_beat), OK, run.outcome)
