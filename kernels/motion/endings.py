"""Where a run ends, however many beats that takes.

A slow run is followed in leaps of 2ⁿ beats, each by the map's linearisation. For a leap of one
beat that is the map itself, and for an endless one it is Newton's method.
"""

import numpy as np

from kernels.lanes.values import wrapped
from kernels.motion.locking import Lock
from kernels.motion.returns import NEUTRAL, BeatMap, Lost, Task, certain, floquet, solved
from kernels.motion.status import IN_PHASE, OK

LONGEST_LEAP, MAX_LEAPS, MAX_DOUBLINGS = 0.4, 400, 40
ARRIVED = 1e-3  # from a stable fixed point; Newton's method does the rest


def in_reach(lock: Lock, z: np.ndarray, image: np.ndarray) -> bool:
    """Whether a beat from z is so nearly that of the linear map about δ* that it must end there."""
    away = z - lock.z[:-1]
    away[0] = wrapped(away[0])
    if lock.status != IN_PHASE or not abs(away).max() < 0.5:
        return False
    left = away + solved(np.eye(len(z)) - lock.derivative[:, :-1], image - z)
    return bool(left @ left <= 0.2**2 * (away @ away))


def ending(
    beat: BeatMap,
    state: np.ndarray,
    mismatch: float,
    lock: Lock,
    scouting: float,
    never: np.ndarray,
) -> Task[tuple[int, float]]:
    """The outcome, and δ at the stable fixed point to which the run goes; NaN if there is none.

    A run whose δ slips beyond the two values of `never` is taken not to lock.
    """
    z, radius, identity = np.append(beat.scaled(state), mismatch), LONGEST_LEAP, np.eye(len(state))
    tolerance = min(scouting, 100 * beat.tolerance)
    try:
        image, derivative = yield z, tolerance
        for _ in range(MAX_LEAPS):
            if in_reach(lock, z[:-1], image):
                return OK, wrapped(lock.z[0])
            drift, matrix = image - z[:-1], derivative[:, :-1]
            if abs(drift).max() < ARRIVED and floquet(derivative) > NEUTRAL:
                remaining = solved(identity - matrix, drift)
                if abs(remaining).max() < ARRIVED:
                    z[:-1] += remaining
                    image, derivative = yield z, beat.tight
                    if not floquet((yield from certain(beat, z, derivative))) > NEUTRAL:
                        break
                    z[:-1] += solved(identity - derivative[:, :-1], image - z[:-1])
                    return OK, wrapped(z[0])
            elif abs(drift).max() < 1e-12:
                break  # it rests at a fixed point that does not attract
            if not never[0] < z[0] < never[1]:
                break

            total, power = _leap(matrix, drift, radius)
            ahead = z + np.append(total @ drift, 0.0)
            try:
                there = yield ahead, tolerance
            except Lost:
                if power is matrix:
                    raise
                radius /= 2
                continue
            error = abs(total @ (there[0] - ahead[:-1] - power @ drift)).max()
            if power is matrix or error < 0.3 * radius:
                z, (image, derivative) = ahead, there
                radius = min(1.5 * radius, LONGEST_LEAP)
            else:
                radius /= 2
    except Lost as lost:
        return lost.args[0], np.nan
    return OK, np.nan


def _leap(matrix: np.ndarray, drift: np.ndarray, radius: float) -> tuple[np.ndarray, np.ndarray]:
    """1 + J + … + Jʰ⁻¹ and Jʰ, for the most beats h = 2ⁿ that move the run less than `radius`."""
    total, power = np.eye(len(drift)), matrix
    for _ in range(MAX_DOUBLINGS):
        further = total + power @ total
        move = further @ drift
        if not move @ move < radius**2 or np.vdot(power, power) < 1e-12:
            break
        total, power = further, power @ power
    return total, power
