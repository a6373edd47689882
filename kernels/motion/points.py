"""The variables of a landscape, for one clamp and one base, over mismatch and δ₀."""

import numpy as np

from kernels.lanes.values import wrapped
from kernels.motion import radau
from kernels.motion.equations import RIGHT, YAW, Equations
from kernels.motion.locking import BeatMap, find_locks
from kernels.motion.runs import FIRST_BEAT_TIGHTENING, new_runs, run_beats, start_states, to_y
from kernels.motion.slip import slip_rates
from kernels.motion.status import IN_PHASE, OK, UNLOCKED, UNSTABLE

SETTLED = 1e-5  # rad from a stable fixed point, where a run may stop
# Nearer to δ* than this, d₁/d₀ is a ratio of errors, and its limit is taken.
AT_THE_FIXED_POINT = 1e-5
BEATS_AT_ONCE = 256


@np.errstate(all="ignore")
def points(
    eq: Equations,
    yaw_drag: float,
    mismatches: np.ndarray,
    deltas: np.ndarray,
    beats: int,
    tolerance: float,
) -> dict[str, np.ndarray]:
    """Each variable, (mismatches, deltas). A point that leaves the table or fails is all NaN."""
    beat, tight = BeatMap(eq, yaw_drag), tolerance * FIRST_BEAT_TIGHTENING
    status, fixed, floquet = map(np.array, zip(*find_locks(beat, mismatches, tight), strict=True))
    slips = (status == UNLOCKED) | ((status == UNSTABLE) & (mismatches != 0))
    slip = np.zeros(len(status))
    outcome, slip[slips] = slip_rates(eq, mismatches[slips], yaw_drag, tolerance)
    status[slips] = np.where(outcome == OK, status[slips], outcome)

    row, delta0 = np.repeat(np.arange(len(status)), len(deltas)), np.tile(deltas, len(status))
    mismatch, fixed, status = mismatches[row], fixed[row, : len(eq.rest) - 1], status[row]
    values, outcome = _relax(beat, mismatch, delta0, fixed, status, beats, tolerance)
    for n in np.flatnonzero(abs(wrapped(delta0 - fixed[:, 0])) < AT_THE_FIXED_POINT):
        values["sync_strength"][n] = -np.log(abs(beat.first_slope(delta0[n], mismatch[n], tight)))
        values["beats_to_sync"][n] = np.nan
        # With a mismatch the springs start unloaded, so δ leaves δ* before it returns.
        if not (mismatch[n] and beat.active[1:].any()):
            nearby = fixed[[n], 0] + (100 if mismatch[n] else 1) * AT_THE_FIXED_POINT
            again = _relax(beat, mismatch[[n]], nearby, fixed[[n]], status[[n]], beats, tight)[0]
            values["beats_to_sync"][n] = again["beats_to_sync"][0]
    values |= {
        "floquet": floquet[row],
        "delta_locked": wrapped(fixed[:, 0]),
        "slip_rate": slip[row],
    }
    values = {name: np.where(outcome == OK, value, np.nan) for name, value in values.items()}
    values["status"] = np.where(outcome == OK, status, outcome).astype(np.int8)
    return {name: value.reshape(len(mismatches), -1) for name, value in values.items()}


def _relax(
    beat: BeatMap,
    mismatch: np.ndarray,
    delta0: np.ndarray,
    fixed: np.ndarray,
    status: np.ndarray,
    beats: int,
    tolerance: float,
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """What the runs from δ₀ give, and their outcomes."""
    eq, d0 = beat.eq, abs(wrapped(delta0 - fixed[:, 0]))
    runs = new_runs(eq, start_states(eq, delta0), mismatch, tolerance * FIRST_BEAT_TIGHTENING)
    runs["outcome"] = np.where(np.isin(status, (IN_PHASE, UNSTABLE, UNLOCKED)), OK, status)
    runs["watching"] = 1
    last = wrapped(run_beats(eq, runs, 1)[:, 0, 0])
    before, swing = abs(wrapped(last - fixed[:, 0])), (runs["high"] - runs["low"])[:, YAW:] / 2
    strength, goal = -np.log(before / d0), d0 / 10
    to_sync = np.where(before <= goal, np.log(10) / strength, np.nan)

    radau.set_tolerance(runs, tolerance)
    reach = np.where(beat.active, SETTLED * beat.scales, np.inf)[: fixed.shape[1]]
    runs["watching"], runs["goal"], runs["reach"][:, RIGHT:] = 0, to_y(fixed), reach
    runs["reach"][:, RIGHT] = np.minimum(SETTLED, goal) * (status == IN_PHASE)
    for done in range(1, beats, BEATS_AT_ONCE):
        away = runs["y"][:, 0] - runs["goal"]
        away[:, RIGHT] = wrapped(away[:, RIGHT])
        going = np.flatnonzero(~(abs(away) < runs["reach"])[:, RIGHT:].all(1))
        deltas = run_beats(eq, moving := runs[going], min(BEATS_AT_ONCE, beats - done))[..., 0]
        runs[going] = moving
        d = np.column_stack([before[going], abs(wrapped(deltas - fixed[going, :1]))])
        n = np.argmax(d[:, 1:] <= goal[going, None], axis=1)
        above, below = d[range(len(d)), n], d[range(len(d)), n + 1]
        crossing = done + n + np.log(above / goal[going]) / np.log(above / below)
        first = np.isnan(to_sync[going]) & (below <= goal[going])
        to_sync[going[first]], before[going] = crossing[first], d[:, -1]
    return {
        "sync_strength": strength,
        "beats_to_sync": to_sync,
        "delta_final": -runs["y"][:, 0, RIGHT],
        "alpha_amplitude": swing[:, 0],
        "psi_amplitude": swing[:, 1] if eq.model.pivots else np.zeros(len(runs)),
    }, runs["outcome"]
