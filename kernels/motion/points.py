"""The variables of a landscape, for one clamp and one base, over mismatch and δ₀."""

import numpy as np

from kernels.motion import runs
from kernels.motion.equations import Equations
from kernels.motion.locking import BeatMap, Lock, find_locks
from kernels.motion.radau import new_work
from kernels.motion.runs import FIRST_BEAT_TIGHTENING, OK, wrapped
from kernels.motion.slip import slip_rate
from kernels.motion.status import IN_PHASE, UNLOCKED, UNSTABLE

VALUES = (
    "sync_strength", "floquet", "beats_to_sync", "delta_locked",
    "slip_rate", "delta_final", "alpha_amplitude", "psi_amplitude",
)  # fmt: skip
SETTLED = 1e-5  # rad from a stable fixed point, where a run may stop
# Nearer to δ* than this, d₁/d₀ is a ratio of errors, and its limit is taken.
AT_THE_FIXED_POINT = 1e-5


def points(
    eq: Equations,
    stiffness: float,
    mismatches: np.ndarray,
    deltas: np.ndarray,
    beats: int,
    tolerance: float,
) -> dict[str, np.ndarray]:
    """Each variable, (mismatches, deltas). A point that leaves the table or fails is all NaN."""
    beat = BeatMap(eq, new_work(), stiffness)
    values = np.full((len(mismatches), len(deltas), len(VALUES)), np.nan)
    status = np.empty(values.shape[:2], dtype=np.int8)
    for i, lock in enumerate(find_locks(beat, mismatches, tolerance * FIRST_BEAT_TIGHTENING)):
        detuned, slip = eq._replace(mismatch=mismatches[i]), 0.0
        status[i] = lock.status
        if lock.status == UNLOCKED or (lock.status == UNSTABLE and mismatches[i]):
            outcome, slip = slip_rate(detuned, beat.work, stiffness, tolerance)
            status[i] = outcome or lock.status
        if status[i, 0] not in (IN_PHASE, UNSTABLE, UNLOCKED):
            continue
        for j, delta0 in enumerate(deltas):
            outcome, out = _relax(detuned, beat, lock, delta0, beats, tolerance)
            if outcome != OK:
                status[i, j] = outcome
                continue
            strength, to_sync = _approach(detuned, beat, lock, delta0, out, beats, tolerance)
            values[i, j] = (
                strength,
                lock.floquet,
                to_sync,
                wrapped(lock.state[0]),
                slip,
                *out[runs.FINAL_DELTA :],
            )
    return {name: values[..., n].copy() for n, name in enumerate(VALUES)} | {"status": status}


def _relax(
    eq: Equations, beat: BeatMap, lock: Lock, delta0: float, beats: int, tolerance: float
) -> tuple[int, np.ndarray]:
    reach = np.where(beat.active, SETTLED * beat.scales, np.inf) * (
        lock.status == IN_PHASE or np.nan
    )
    out = np.full(5, np.nan)
    return runs.relax(
        eq, beat.work, delta0, lock.state, reach, beats, tolerance, np.empty((2, 2)), out
    ), out


def _approach(
    eq: Equations,
    beat: BeatMap,
    lock: Lock,
    delta0: float,
    run: np.ndarray,
    beats: int,
    tolerance: float,
) -> tuple[float, float]:
    """λ = −ln(d₁/d₀), and the beats to synchronize."""
    d0, d1 = (abs(wrapped(delta - lock.state[0])) for delta in (delta0, run[runs.FIRST_DELTA]))
    if not d0 < AT_THE_FIXED_POINT:
        return -np.log(d1 / d0) if d1 else np.inf, run[runs.BEATS_TO_SYNC]
    strength = -np.log(
        abs(beat.first_slope(delta0, eq.mismatch, tolerance * FIRST_BEAT_TIGHTENING))
    )
    if eq.mismatch and beat.active[1:].any():
        return strength, np.nan  # the springs start unloaded, so δ leaves δ* before it returns
    nearby = lock.state[0] + (100 if eq.mismatch else 1) * AT_THE_FIXED_POINT
    return strength, _relax(eq, beat, lock, nearby, beats, tolerance * FIRST_BEAT_TIGHTENING)[1][
        runs.BEATS_TO_SYNC
    ]
