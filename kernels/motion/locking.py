"""The locked state: the fixed point of the once-a-beat map on the branch through δ* = 0 at ε = 0.

The branch is followed by pseudo-arclength continuation in z = (state, ε), up to its first fold;
beyond that the flagella are unlocked. The steps do not depend on which mismatches are wanted.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from kernels.motion.returns import NEUTRAL, BeatMap, Lost, Task, certain, floquet, solved
from kernels.motion.status import FAILED, IN_PHASE, UNLOCKED, UNSTABLE

LONGEST_STEP, SHORTEST_STEP, MAX_STEPS = 0.4, 1e-4, 500
# Where |d ln ε / ds| is under FLAT, a fold may be shallow. Steps shrink for that to CAREFUL_STEP.
FLAT, CAREFUL_STEP = 0.1, 0.025
SAG = 0.7  # of a step's final slope; a lesser one before it may hide two folds
HOP, HOP_BEATS = 0.002, 20
LARGEST_MISMATCH = 1.9
EDGE = 2e-3  # the relative error allowed in the mismatch at which δ* is lost
MISMATCH_WEIGHT = 5.0  # a change of ε moves δ about five times as far


class Lock(NamedTuple):
    status: int
    z: np.ndarray  # NaN where there is no δ*
    derivative: np.ndarray
    floquet: float = np.nan


class Locks(NamedTuple):
    at: list[Lock]  # each mismatch
    limit: float  # `mismatch_limit`
    scouting: float  # a tolerance that is small beside the coupling of the phases


class Node(NamedTuple):
    z: np.ndarray
    tangent: np.ndarray
    derivative: np.ndarray
    joined: bool = True  # to the node before it by a smooth curve
    step: float = 0.0  # that it was found in, and whose length sets its error; 0 if it is exact

    @property
    def mismatch(self) -> float:
        return abs(self.z[-1])

    @property
    def steepness(self) -> float:
        """|d ln ε / ds| along the branch."""
        return abs(self.tangent[-1] / self.z[-1])


def find_locks(beat: BeatMap, mismatches: np.ndarray, with_limit: bool) -> Locks:
    (origin,) = beat.together([_in_step(beat)])
    if origin.status not in (IN_PHASE, UNSTABLE):
        return Locks([origin] * len(mismatches), np.nan, beat.tight)
    scouting = float(np.clip(1e-3 * abs(origin.floquet), beat.tight, max(1e-4, beat.tight)))
    # The mirror image of a locked beat is one at −ε, so one sign gives the limit of both.
    branches = [Branch(beat, origin, sign, scouting) for sign in (1, -1)]
    wanted = [(sign * mismatches).max(initial=0.0) for sign in (1, -1)]
    with_limit &= origin.status == IN_PHASE
    beat.together([branches[0].follow(wanted[0], with_limit), branches[1].follow(wanted[1], False)])
    limiting = branches[0]
    if with_limit and np.isnan(limiting.limit):
        limiting = Branch(beat, origin, -1, scouting)  # its beat ends at another place
        beat.together([limiting.follow(0.0, True)])
    others = np.unique(mismatches[mismatches != 0]).tolist()
    found = beat.together(branches[eps < 0].lock_at(abs(eps)) for eps in others)
    locks = {0.0: origin, **dict(zip(others, found, strict=True))}
    return Locks([locks[eps] for eps in mismatches], limiting.limit, scouting)


def _in_step(beat: BeatMap) -> Task[Lock]:
    """The lock at ε = 0. Amplitudes rest at 1 only in the condition that they were recorded in."""
    z = np.zeros(len(beat.scales) + 1)
    try:
        image, derivative = yield z, beat.tight
        if not beat.eq.model.yields:
            return (yield from _lock(beat, z, derivative))
        for _ in range(30):  # Newton's method in the amplitude that both flagella share
            change = (image - z[:-1])[-2:].mean() / (1 - derivative[-2:, -3:-1].sum() / 2)
            if abs(change) < 100 * beat.tight:
                return (yield from _lock(beat, z, derivative))
            z[-3:-1] += np.clip(change, -0.05, 0.05)
            image, derivative = yield z, beat.tight
    except Lost as lost:
        return _no_lock(lost.args[0], len(z))
    return _no_lock(FAILED, len(z))


def _lock(beat: BeatMap, z: np.ndarray, derivative: np.ndarray) -> Task[Lock]:
    try:
        derivative = yield from certain(beat, z, derivative)
    except Lost as lost:
        return _no_lock(lost.args[0], len(z))
    rate = floquet(derivative)
    return Lock(IN_PHASE if rate > NEUTRAL else UNSTABLE, z, derivative, rate)


def _no_lock(status: int, size: int) -> Lock:
    return Lock(status, np.full(size, np.nan), np.full((size - 1, size), np.nan))


class Branch:
    """The half of the branch on which ε has one sign."""

    def __init__(self, beat: BeatMap, origin: Lock, sign: int, scouting: float) -> None:
        size = len(origin.z)
        self.beat, self.sign, self.scouting = beat, sign, scouting
        self.identity, self.onward = np.eye(size - 1, size), sign * np.eye(size)[-1]
        self.metric = np.append(np.ones(size - 1), MISMATCH_WEIGHT**2)
        self.nodes = [Node(origin.z, self._tangent(origin.derivative), origin.derivative)]
        # Every pair of nodes, dropped ones too: no δ* may depend on how far the branch is followed.
        self.spans: list[tuple[Node, Node]] = []
        self.precision = max(1e-5, 100 * beat.tight)
        self.ending = FAILED  # the status beyond the last node
        self.fold, self.limit = np.nan, np.nan

    def follow(self, wanted: float, with_limit: bool) -> Task[None]:
        """Add nodes until |ε| passes `wanted`, and if asked, until δ* stops being stable."""
        step = LONGEST_STEP
        for _ in range(MAX_STEPS):
            last = self.nodes[-1]
            if with_limit and last.mismatch >= LARGEST_MISMATCH:
                self.limit, with_limit = np.inf, False
            if self.fold >= 0 or (last.mismatch > wanted * 1.02 or not wanted) and not with_limit:
                return
            try:
                node = yield from (self._step(step) if step >= SHORTEST_STEP else self._hop())
            except Lost as lost:
                self.ending, hopped, step = lost.args[0], step < SHORTEST_STEP, step / 2
                if hopped or (step < SHORTEST_STEP and self.ending != FAILED):
                    if with_limit and self.ending == UNLOCKED:
                        self.limit = last.mismatch
                    return
                if step < last.step / 4:
                    yield from self._sharpen()
                continue
            self._add(node)
            longest = min(max(2 * node.steepness, CAREFUL_STEP), LONGEST_STEP)
            self.ending, step = FAILED, min(max(1.5 * step, SHORTEST_STEP), longest)
            if with_limit and not floquet(node.derivative) > 0:
                self.limit, with_limit = (yield from self._loss_of_stability(last, node)), False
            if self.fold >= 0:
                self.ending, self.limit = UNLOCKED, self.fold if with_limit else self.limit

    def lock_at(self, mismatch: float) -> Task[Lock]:
        size, reached = len(self.metric), self.nodes[-1].mismatch
        # So near the fold, only Newton's method at the full accuracy can tell if there is a δ*.
        at_the_fold = abs(mismatch - self.fold) < 5 * EDGE * self.fold
        if mismatch > reached and not at_the_fold:
            return _no_lock(self.ending, size)
        inside = min(mismatch, reached)
        before, after = next(span for span in self.spans if span[1].mismatch >= inside)
        guess = self._between(before, after, inside)
        guess[-1] = self.sign * mismatch
        try:
            if not after.joined:
                guess = yield from self._iterated(guess)
            z, derivative = yield from self._correct(
                guess, self.onward, self.beat.tight, self.precision, 30 if at_the_fold else 8
            )
        except Lost as lost:
            return _no_lock(UNLOCKED if at_the_fold else lost.args[0], size)
        if self._tangent(derivative, after.tangent)[-1] * self.sign <= 0:
            return _no_lock(UNLOCKED, size)  # Newton's method went round the fold
        if not at_the_fold and self._length(z - guess) > self._length(after.z - before.z) + 1e-3:
            return _no_lock(FAILED, size)
        return (yield from _lock(self.beat, z, derivative))

    def _step(self, step: float) -> Task[Node]:
        """The next node. If the fold is within this step, it is one just short of the fold."""
        last = self.nodes[-1]
        guess = last.z + step * last.tangent
        if len(self.nodes) > 1 and last.joined:
            before = self.nodes[-2]
            bend = (last.tangent - before.tangent) / self._length(last.z - before.z)
            guess += step**2 / 2 * bend
        tolerance = self.scouting if step > 0.05 else self.beat.tight
        node = yield from self._node(guess, last.tangent, tolerance, step / 20)
        if node.mismatch < self.beat.tight:  # no more than its error: nothing couples the phases
            raise Lost(UNLOCKED)
        if node.steepness < FLAT:  # the sign of the slope counts, so it must be right
            node = yield from self._node(node.z, last.tangent, tolerance, step / 200)
        turn = self._length(node.tangent - last.tangent)
        if self._length(node.z - guess) > step / 3 or turn > 0.5:
            raise Lost(FAILED)
        if abs(node.z[0]) > 4 * np.pi:
            raise Lost(UNLOCKED)
        sizes = self._curve(last, node)[:, -1] * self.sign
        if node.tangent[-1] * self.sign > 0:
            rises, fall = np.diff(sizes), (np.maximum.accumulate(sizes) - sizes).max()
            sags = step > CAREFUL_STEP and rises.min() < SAG * rises[-1]
            if sags or fall > EDGE * node.mismatch:
                raise Lost(FAILED)
            return node._replace(step=step)
        fold = sizes.max()
        guess = self._between(last, node, fold * (1 - EDGE))
        short = yield from self._node(
            guess, last.tangent + node.tangent, tolerance / 10, step / 100
        )
        closer = (self._curve(short, node)[:, -1] * self.sign).max()
        # A fold that the two curves do not agree on is a corner: shorter steps close in on it.
        if abs(closer - fold) > EDGE * fold or short.tangent[-1] * self.sign <= 0:
            raise Lost(UNLOCKED)
        self.fold = closer
        return short

    def _sharpen(self) -> Task[None]:
        """Find the last node in full, for a short step from it. Drop it if it is past the fold."""
        last = self.nodes.pop()._replace(step=0.0)
        with suppress(Lost):
            last = yield from self._node(last.z, last.tangent, self.beat.tight, self.precision)
        if last.tangent[-1] * self.sign > 0:
            self._add(last)

    def _add(self, node: Node) -> None:
        self.spans.append((self.nodes[-1], node))
        self.nodes.append(node)

    def _hop(self) -> Task[Node]:
        """Cross a jump of the map, where the left flagellum turns back just as its beat ends.

        The locked motion itself changes smoothly there, so plain iteration finds it again.
        """
        z = yield from self._iterated(self.nodes[-1].z + HOP * self.onward)
        z, derivative = yield from self._correct(z, self.onward, self.beat.tight, 1e-5)
        return Node(z, self._tangent(derivative), derivative, joined=False)

    def _iterated(self, z: np.ndarray) -> Task[np.ndarray]:
        for _ in range(HOP_BEATS):
            z[:-1] = (yield z, self.scouting)[0]
        return z

    def _loss_of_stability(self, stable: Node, unstable: Node) -> Task[float]:
        """|ε| where a multiplier leaves the unit circle between these nodes, by bisection."""
        for _ in range(20):
            middle = (stable.mismatch + unstable.mismatch) / 2
            if unstable.mismatch - stable.mismatch < 2 * EDGE * middle or not unstable.joined:
                break
            guess, across = self._between(stable, unstable, middle), unstable.z - stable.z
            try:
                node = yield from self._node(guess, across, self.scouting / 10, 1e-4)
            except Lost:
                return np.nan
            stable, unstable = (node, unstable) if floquet(node.derivative) > 0 else (stable, node)
        return middle

    def _node(
        self, guess: np.ndarray, along: np.ndarray, tolerance: float, precision: float
    ) -> Task[Node]:
        z, derivative = yield from self._correct(guess, along * self.metric, tolerance, precision)
        return Node(z, self._tangent(derivative, along), derivative)

    def _correct(
        self, z: np.ndarray, normal: np.ndarray, tolerance: float, precision: float, tries: int = 8
    ) -> Task[tuple[np.ndarray, np.ndarray]]:
        """Newton's method from z, at right angles to `normal`: a fixed point and the derivative."""
        matrix, right = np.empty((len(z), len(z))), np.zeros(len(z))
        for _ in range(tries):
            image, derivative = yield z, tolerance
            matrix[:-1], matrix[-1], right[:-1] = derivative - self.identity, normal, z[:-1] - image
            update = solved(matrix, right)
            z, size = z + update, self._length(update)
            if size < precision:
                return z, derivative
            if not size < LONGEST_STEP:
                break
        raise Lost(FAILED)

    def _length(self, z: np.ndarray) -> float:
        return float(z * z @ self.metric) ** 0.5

    def _tangent(self, derivative: np.ndarray, like: np.ndarray | None = None) -> np.ndarray:
        """The branch's unit direction, on the side of `like`, or else of growing |ε|."""
        rows = derivative - self.identity
        tangent = lapack.dgesdd(rows / np.sqrt((rows * rows).sum(axis=1, keepdims=True)))[2][-1]
        side = tangent * (self.onward if like is None else like) @ self.metric
        return tangent / (self._length(tangent) if side >= 0 else -self._length(tangent))

    def _curve(self, a: Node, b: Node) -> np.ndarray:
        """Points on Hermite's cubic from a to b."""
        length = self._length(b.z - a.z) * (1 + self._length(b.tangent - a.tangent) ** 2 / 24)
        return _HERMITE @ np.array([a.z, length * a.tangent, b.z, length * b.tangent])

    def _between(self, a: Node, b: Node, mismatch: float) -> np.ndarray:
        """About where the branch from a to b first reaches this |ε|."""
        if not b.joined:
            return a.z.copy()
        curve = self._curve(a, b)
        sizes = curve[:, -1] * self.sign
        rising = np.argmax(sizes) + 1
        return np.array([np.interp(mismatch, sizes[:rising], z) for z in curve[:rising].T])


_HERMITE = np.vander(np.linspace(0, 1, 129), 4, increasing=True) @ np.array(
    [[1, 0, 0, 0], [0, 1, 0, 0], [-3, -2, 3, -1], [2, 1, -2, 1]]
)
