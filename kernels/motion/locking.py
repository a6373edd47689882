"""The locked state: the fixed point of the once-a-beat map on the branch through δ* = 0 at ε = 0.

The branch is followed by pseudo-arclength continuation in z = (δ, α, ψ, ε), once for all the
mismatches of one sign. It ends at its first fold; beyond that the flagella are unlocked.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from kernels.motion.equations import Equations
from kernels.motion.runs import beat_map
from kernels.motion.status import FAILED, IN_PHASE, OK, UNLOCKED, UNSTABLE

LONGEST_STEP, SHORTEST_STEP, MAX_STEPS = 0.25, 1e-4, 500
HOP, HOP_BEATS = 0.002, 20
SCOUTING_TOLERANCE = 1e-5  # of the integrator, between the wanted mismatches
NEUTRAL = 1e-8  # a slower rate is within the integrator's error, and does not count as stable
_ALONG_MISMATCH = np.array([0.0, 0.0, 0.0, 1.0])
_METRIC = np.array([1.0, 1.0, 1.0, 5.0**2])  # a change of ε moves δ about five times as far


class Lock(NamedTuple):
    status: int
    state: np.ndarray = np.full(3, np.nan)  # (δ*, α*, ψ*)
    floquet: float = np.nan


class _Lost(Exception):
    """A step along the branch did not work; args[0] is the status if none shorter does."""


class _OutOfReach(_Lost):
    """The branch folds well short of the next mismatch, so no shorter step will reach it."""


class BeatMap:
    """The map of one clamp and one base. `yaw_drag` is ω₀Γαα, where a spring turns stiff.

    α, and a stiff ψ, are measured by their springs' torques, which stay of order one at any k.
    """

    def __init__(self, eq: Equations, yaw_drag: float) -> None:
        self.eq, k = eq, eq.load.k
        alpha = yaw_drag / k if k > 0 else 0.0  # with no spring, α has no effect
        self.scales = np.array([1.0, alpha, yaw_drag / (yaw_drag + eq.load.kbar)])
        self.active = self.scales > 0

    def __call__(self, z: np.ndarray, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
        """The image of z, and its derivative (3, 4)."""
        m, out = len(self.eq.rest) - 1, np.zeros((3, 5))
        image = beat_map(self.eq, z[None, :m], z[3], self.scales[:m], tolerance)
        if image.outcome[0] != OK:
            raise _Lost(image.outcome[0])
        out[:m, [*range(m + 1), 4]] = np.column_stack([image.state[0], image.derivative[0]])
        return out[:, 0], out[:, 1:]

    def first_slope(self, delta: float, mismatch: float, tolerance: float) -> float:
        """∂δ₁/∂δ₀ of a run that starts at δ₀ = `delta`."""
        try:
            return self(np.array([delta, 0, 0, mismatch]), tolerance)[1][0, 0]
        except _Lost:
            return np.nan

    def correct(
        self, z: np.ndarray, normal: np.ndarray, tolerance: float, precision: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Newton's method from z, at right angles to `normal`: a fixed point and the derivative."""
        for _ in range(8):
            image, derivative = self(z, tolerance)
            update = _solve(derivative, normal, np.append(z[:3] - image, 0.0))
            z, size = z + update, _length(update)
            if size < precision:
                return z, derivative
            if not size < LONGEST_STEP:
                break
        raise _Lost(FAILED)

    def lock(self, z: np.ndarray, derivative: np.ndarray) -> Lock:
        multipliers = np.linalg.eigvals(
            derivative[np.ix_(self.active, np.append(self.active, False))]
        )
        floquet = -np.log(np.abs(multipliers).max())
        return Lock(IN_PHASE if floquet > NEUTRAL else UNSTABLE, z[:3] * self.scales, floquet)


def _length(z: np.ndarray) -> float:
    return float(np.sqrt(z * z @ _METRIC))


def _solve(derivative: np.ndarray, normal: np.ndarray, right: np.ndarray) -> np.ndarray:
    try:
        return np.linalg.solve(np.vstack([derivative - np.eye(3, 4), normal]), right)
    except np.linalg.LinAlgError:
        raise _Lost(FAILED) from None


def _tangent(derivative: np.ndarray, like: np.ndarray) -> np.ndarray:
    """The branch's unit direction, on the side of `like`."""
    rows = derivative - np.eye(3, 4)
    tangent = np.linalg.svd(rows / np.linalg.norm(rows, axis=1, keepdims=True))[2][-1]
    return tangent / _length(tangent) * (1 if tangent * like @ _METRIC >= 0 else -1)


def find_locks(beat: BeatMap, mismatches: np.ndarray, tolerance: float) -> list[Lock]:
    """The locked state at each mismatch."""
    origin = np.zeros(4)
    try:
        derivative = beat(origin, tolerance)[1]
    except _Lost as lost:
        return [Lock(lost.args[0])] * len(mismatches)
    locks = {0.0: beat.lock(origin, derivative)}
    for sign in (1, -1):
        targets = sorted({eps for eps in mismatches if sign * eps > 0}, key=abs)
        direction = _tangent(derivative, sign * _ALONG_MISMATCH)
        locks.update(zip(targets, _follow(beat, direction, targets, tolerance), strict=False))
    return [locks[eps] for eps in mismatches]


def _follow(
    beat: BeatMap, tangent: np.ndarray, targets: list[float], tolerance: float
) -> Iterator[Lock]:
    """The locks at `targets`, which have one sign and grow in size."""
    z, step, ending = np.zeros(4), LONGEST_STEP, FAILED
    waiting = list(targets)
    for _ in range(MAX_STEPS):
        try:
            if step >= SHORTEST_STEP:
                ahead, turned = _advance(beat, z, tangent, step, waiting[0], tolerance)
            else:
                ahead, turned = _hop(beat, z, waiting[0], tolerance)
            while waiting and abs(waiting[0]) <= abs(ahead[3]):
                yield _lock_between(beat, z, ahead, waiting[0], tolerance)
                del waiting[0]
        except _Lost as lost:
            ending, hopped = lost.args[0], step < SHORTEST_STEP
            step /= 2
            if (
                hopped
                or isinstance(lost, _OutOfReach)
                or (step < SHORTEST_STEP and ending != FAILED)
            ):
                break
            continue
        if not waiting:
            return
        z, tangent, step, ending = (
            ahead,
            turned,
            min(max(1.5 * step, SHORTEST_STEP), LONGEST_STEP),
            FAILED,
        )
    yield from [Lock(ending)] * len(waiting)


def _advance(
    beat: BeatMap, z: np.ndarray, tangent: np.ndarray, step: float, target: float, tolerance: float
) -> tuple[np.ndarray, np.ndarray]:
    """The point one step along the branch, and the tangent there."""
    guess = z + step * tangent
    scouting = SCOUTING_TOLERANCE if step > 0.05 else tolerance
    ahead, derivative = beat.correct(guess, tangent * _METRIC, scouting, step / 100)
    turned = _tangent(derivative, tangent)
    if _length(ahead - guess) > step / 3 or _length(turned - tangent) > 0.5:
        raise _Lost(FAILED)
    if target * turned[3] <= 0 or abs(ahead[0]) > 4 * np.pi:  # the fold is within this step
        furthest = abs(z[3]) + 2 * step * max(abs(tangent[3]), abs(turned[3]))
        raise (_Lost if abs(target) <= furthest else _OutOfReach)(UNLOCKED)
    return ahead, turned


def _hop(
    beat: BeatMap, z: np.ndarray, target: float, tolerance: float
) -> tuple[np.ndarray, np.ndarray]:
    """Cross a jump of the map, where the left flagellum turns back just as its beat ends.

    The locked motion itself changes smoothly there, so plain iteration finds it again.
    """
    mismatch = np.copysign(min(abs(z[3]) + HOP, abs(target)), target)
    ahead = np.append(z[:3], mismatch)
    for _ in range(HOP_BEATS):
        ahead[:3] = beat(ahead, SCOUTING_TOLERANCE)[0]
    ahead, derivative = beat.correct(ahead, _ALONG_MISMATCH, tolerance, 1e-5)
    ahead[3] = mismatch  # exactly, for it may be the target
    return ahead, _tangent(derivative, target * _ALONG_MISMATCH)


def _lock_between(
    beat: BeatMap, z: np.ndarray, ahead: np.ndarray, mismatch: float, tolerance: float
) -> Lock:
    guess = z + (ahead - z) * (mismatch - z[3]) / (ahead[3] - z[3])
    guess[3] = mismatch
    fixed, derivative = beat.correct(guess, _ALONG_MISMATCH, tolerance, max(1e-5, 100 * tolerance))
    forward = _tangent(derivative, ahead - z)[3] * mismatch > 0
    if not forward or _length(fixed - guess) > _length(ahead - z) + 1e-3:
        raise _Lost(UNLOCKED if not forward else FAILED)  # Newton's method went round the fold
    return beat.lock(fixed, derivative)
