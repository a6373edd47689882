"""Whole runs of the equations of motion, compiled: one beat, many beats, or a trajectory.

A beat ends when φL first reaches 2π, and the next starts from there with φL = 0.
"""

import numpy as np

from kernels.jit import inline_kernel, lean_kernel
from kernels.motion.equations import ALPHA, PSI, Equations, L, R
from kernels.motion.radau import LAYERS, Work, accept, slope_at, start, try_step, value_at
from kernels.motion.status import FAILED, LEFT_TABLE

OK = 0
TURN = 2 * np.pi
STEPS_PER_BEAT = 20_000  # the budget, rejected steps included
MAX_PHASE_STEP = 0.5  # rad; a longer step could pass over a feature of the table unseen
# The first beat gives λ, from a difference of phases that may be small.
FIRST_BEAT_TIGHTENING = 0.01


@lean_kernel
def wrapped(angle: float) -> float:
    """In [−π, π]."""
    return angle - TURN * np.rint(angle / TURN)


@inline_kernel
def _begin(eq: Equations, work: Work, delta: float, alpha: float, psi: float, layers: int) -> None:
    work.y[0, L], work.y[0, R], work.y[0, ALPHA], work.y[0, PSI] = 0.0, -delta, alpha, psi
    start(eq, work, layers)


@inline_kernel
def _asymmetry(eq: Equations, work: Work) -> float:
    """The size of δ's motion. Near synchrony its error must shrink with it, or λ would drown."""
    y = work.y[0]
    size = abs(wrapped(y[L] - y[R])) + abs(y[PSI]) + 5 * abs(eq.mismatch)
    if 0 < eq.k < np.inf:
        size += abs(y[ALPHA])
    return min(max(size, 1e-5), 1.0)


@inline_kernel
def _left_table(eq: Equations, work: Work) -> bool:
    edge, psi, Z = eq.psi[len(eq.psi) - 1], work.y[0, PSI], work.Z
    return max(abs(psi + Z[0, 0, PSI]), abs(psi + Z[0, 1, PSI]), abs(psi + Z[0, 2, PSI])) > edge


@inline_kernel
def _next_step(work: Work) -> float:
    return min(work.steps[0], MAX_PHASE_STEP / max(abs(work.rate[0, L]), abs(work.rate[0, R])))


@inline_kernel
def _step_toward_end(work: Work) -> float:
    """The next step, shortened so that the beat's end is just inside its last one."""
    h, ahead, rate = _next_step(work), TURN - work.y[0, L], work.rate[0, L]
    if not 0 < ahead < 1.8 * h * rate:
        return h
    last, guide = work.steps[1], work.guide
    second, third = (guide[1, L] + 3 * guide[2, L]) / last**2, guide[2, L] / last**3
    time = ahead / rate
    for _ in range(2):
        time = ahead / max(rate + time * (second + time * third), rate / 2)
    return 1.002 * time if time < 1.05 * h else min(h, time / 2)


@inline_kernel
def _end_within_step(work: Work) -> float:
    """The fraction of the step just solved at which φL first reaches 2π; 2 if it does not."""
    low = high = 0.0
    while value_at(work, 0, L, high) < TURN:
        if high >= 1:
            return 2.0
        low, high = high, high + 0.25
    for _ in range(12):
        middle = (low + high) / 2
        low, high = (middle, high) if value_at(work, 0, L, middle) < TURN else (low, middle)
    s = high
    for _ in range(2):
        s = min(max(s - (value_at(work, 0, L, s) - TURN) / slope_at(work, 0, L, s), low), high)
    return s


@lean_kernel
def _beat(eq: Equations, work: Work, layers: int, tolerance: float, ranges: np.ndarray) -> int:
    """Advance one beat. Unless it is empty, `ranges` (2, 2) widens to hold α and ψ."""
    asymmetry, h = _asymmetry(eq, work), _step_toward_end(work)
    for _ in range(STEPS_PER_BEAT):
        if not try_step(eq, work, h, layers, tolerance, asymmetry):
            h = work.steps[0]
            continue
        near_end = work.y[0, L] + max(work.Z[0, 2, L], 0.0) > TURN - MAX_PHASE_STEP
        end = _end_within_step(work) if near_end else 2.0
        if end < 0.99:  # the polynomial is accurate to fifth order only at the step's end
            h *= 1.001 * end
            continue
        if _left_table(eq, work):
            return LEFT_TABLE
        for i in range(len(ranges)):
            for eighth in range(1, 9):
                value = value_at(work, 0, ALPHA + i, min(eighth / 8, end))
                ranges[i, 0], ranges[i, 1] = min(ranges[i, 0], value), max(ranges[i, 1], value)
        accept(work, h, layers, min(end, 1.0))
        if end <= 1:
            work.y[0, L] = 0.0
            work.y[0, R] -= TURN
            return OK
        h = _step_toward_end(work)
    return FAILED


@lean_kernel
def beat_map(
    eq: Equations,
    work: Work,
    state: np.ndarray,
    scales: np.ndarray,
    tolerance: float,
    out: np.ndarray,
) -> int:
    """The once-a-beat map of state = (δ, α, ψ) / scales, and its exact derivatives.

    out (3, 5) gets the image, then its derivatives in the three of them and in ε.
    """
    for layer in range(1, LAYERS):
        for a in range(4):
            work.y[layer, a] = 0.0
    work.y[1, R], work.y[2, ALPHA], work.y[3, PSI] = -scales[0], scales[1], scales[2]
    if not abs(state[2] * scales[2]) <= eq.psi[len(eq.psi) - 1]:
        return LEFT_TABLE
    _begin(eq, work, state[0] * scales[0], state[1] * scales[1], state[2] * scales[2], LAYERS)
    outcome = _beat(eq, work, LAYERS, tolerance, work.guide[:0])
    for layer in range(LAYERS):
        # A displaced run ends its beat at another time.
        delay = work.y[layer, L] / work.rate[0, L]
        for i in range(3):
            value = work.y[layer, R + i] - delay * work.rate[0, R + i]
            out[i, layer] = (value if i else -value) / scales[i] if scales[i] else 0.0
    return outcome


# What `relax` leaves in `out`.
FIRST_DELTA, BEATS_TO_SYNC, FINAL_DELTA, ALPHA_AMPLITUDE, PSI_AMPLITUDE = range(5)


@lean_kernel
def relax(
    eq: Equations,
    work: Work,
    delta0: float,
    fixed: np.ndarray,
    reach: np.ndarray,
    beats: int,
    tolerance: float,
    ranges: np.ndarray,
    out: np.ndarray,
) -> int:
    """Run from δ₀. `fixed` is (δ*, α*, ψ*), or NaN; within `reach` of it the run may stop."""
    _begin(eq, work, delta0, 0.0, 0.0, 1)
    y, distance = work.y[0], abs(wrapped(delta0 - fixed[0]))
    goal, out[BEATS_TO_SYNC] = distance / 10, np.nan
    for i in range(2):
        ranges[i, 0] = ranges[i, 1] = 0.0
    for n in range(beats):
        if n == 0:
            outcome = _beat(eq, work, 1, tolerance * FIRST_BEAT_TIGHTENING, ranges)
            out[FIRST_DELTA] = -y[R]
        else:
            outcome = _beat(eq, work, 1, tolerance, ranges[:0])
        if outcome != OK:
            return outcome
        y[R] = wrapped(y[R])
        before, distance = distance, abs(wrapped(-y[R] - fixed[0]))
        if distance <= goal and np.isnan(out[BEATS_TO_SYNC]):
            out[BEATS_TO_SYNC] = n + np.log(before / goal) / np.log(before / distance)
        settled = abs(y[ALPHA] - fixed[1]) < reach[1] and abs(y[PSI] - fixed[2]) < reach[2]
        if settled and distance < min(reach[0], goal):
            break
    out[FINAL_DELTA] = -y[R]
    out[ALPHA_AMPLITUDE], out[PSI_AMPLITUDE] = (
        (ranges[0, 1] - ranges[0, 0]) / 2,
        (ranges[1, 1] - ranges[1, 0]) / 2,
    )
    return OK


@lean_kernel
def record_beats(
    eq: Equations, work: Work, delta0: float, tolerance: float, deltas: np.ndarray
) -> int:
    """Fill `deltas` with δ, not wrapped, after each beat; from δ₀, or for NaN from where it was."""
    if not np.isnan(delta0):
        _begin(eq, work, delta0, 0.0, 0.0, 1)
    for n in range(len(deltas)):
        outcome = _beat(eq, work, 1, tolerance, work.guide[:0])
        if outcome != OK:
            return outcome
        deltas[n] = -work.y[0, R]
    return OK


@lean_kernel
def record_steps(
    eq: Equations,
    work: Work,
    delta0: float,
    tolerance: float,
    duration: float,
    sizes: np.ndarray,
    polynomials: np.ndarray,
) -> tuple[int, int]:
    """Step on, from δ₀ or for NaN from where it was, until `duration` is over or `sizes` is full.

    Step n gets its size and its polynomial in s (4 powers, 4). Returns the outcome and the count.
    """
    if not np.isnan(delta0):
        _begin(eq, work, delta0, 0.0, 0.0, 1)
    time = 0.0
    for n in range(len(sizes)):
        h, tries = _next_step(work), 0
        while not try_step(eq, work, h, 1, tolerance, _asymmetry(eq, work)):
            h, tries = work.steps[0], tries + 1
            if tries > 100:
                return FAILED, n
        if _left_table(eq, work):
            return LEFT_TABLE, n
        sizes[n], time = h, time + h
        for a in range(4):
            polynomials[n, 0, a] = work.y[0, a]
            for p in range(3):
                polynomials[n, p + 1, a] = work.powers[0, p, a]
        accept(work, h, 1, 1.0)
        if time >= duration:
            return OK, n + 1
    return OK, len(sizes)
