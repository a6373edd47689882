"""The once-a-beat map, for methods that must see one image before they can ask for the next.

Such a method is a generator, a `Task`. It yields a point z = (state, ε) with a tolerance, and is
sent the image and its derivative. Many tasks run together, and so fill the vector registers.
"""

from collections.abc import Generator, Iterable
from typing import Any, TypeAlias, TypeVar

import numpy as np
from scipy.linalg import lapack

from kernels.motion.equations import Equations
from kernels.motion.runs import FIRST_BEAT_TIGHTENING, beat_map, start_states
from kernels.motion.status import OK

NEUTRAL = 1e-8  # a slower rate is within the integrator's error, and does not count as stable
DOUBTFUL, FINEST = 1e-4, 1e-11  # a rate this near to 0 is found again, at this tolerance

Result = TypeVar("Result")
Task: TypeAlias = Generator[tuple[np.ndarray, float], tuple[np.ndarray, np.ndarray], Result]


class Lost(Exception):
    """Raised in a task whose beat did not end well; args[0] is the status."""


class BeatMap:
    """The map of one set of equations, on scaled states.

    α, and a stiff ψ, are measured by their springs' torques, which stay of order one at any k.
    """

    def __init__(self, eq: Equations, tolerance: float) -> None:
        self.eq, self.tolerance, self.tight = eq, tolerance, tolerance * FIRST_BEAT_TIGHTENING
        self.rest, k, drag = start_states(eq, 0.0)[0], eq.load.k, eq.yaw_drag
        # With neither a spring nor a flow, α has no effect.
        alpha = drag / (drag + k) if eq.model.flowing else k and drag / k
        others = [drag / (drag + eq.load.kbar)] * eq.model.pivots + [1.0] * 2 * eq.model.yields
        self.scales = np.array([1.0, alpha, *others])
        self.active = self.scales > 0

    def scaled(self, states: np.ndarray) -> np.ndarray:
        return (states - self.rest) / np.where(self.active, self.scales, np.inf)

    def unscaled(self, z: np.ndarray) -> np.ndarray:
        return self.rest + z[..., : len(self.rest)] * self.scales

    def together(self, tasks: Iterable[Task[Result]]) -> list[Result]:
        """What each task returns. A task's answers do not depend on the others."""
        waiting: list[tuple[int, Any, Any]] = [(n, task, None) for n, task in enumerate(tasks)]
        results: list[Any] = [None] * len(waiting)
        while True:
            asking = []
            for n, task, answer in waiting:
                try:
                    step = task.throw if isinstance(answer, Lost) else task.send
                    asking.append((n, task, *step(answer)))
                except StopIteration as end:
                    results[n] = end.value
            if not asking:
                return results
            numbers, tasks, points, tolerances = zip(*asking, strict=True)
            z = np.array(points)
            images = beat_map(self.eq, z[:, :-1], z[:, -1], self.scales, np.array(tolerances))
            answers = [
                (state, derivative) if outcome == OK else Lost(outcome)
                for outcome, state, derivative in zip(*images, strict=True)
            ]
            waiting = list(zip(numbers, tasks, answers, strict=True))


def certain(beat: BeatMap, z: np.ndarray, derivative: np.ndarray) -> Task[np.ndarray]:
    """The derivative at a fixed point, good enough to tell a slow rate from none."""
    if abs(floquet(derivative)) < max(DOUBTFUL, 100 * beat.tight) and beat.tight > FINEST:
        return (yield z, FINEST)[1]
    return derivative


def floquet(derivative: np.ndarray) -> float:
    """−ln of the largest multiplier. One of a coordinate that has no effect is 0."""
    if not np.isfinite(derivative.sum()):
        return np.nan
    real, imaginary, *_ = lapack.dgeev(derivative[:, :-1], compute_vl=0, compute_vr=0)
    return float(-np.log(max(np.hypot(real, imaginary))))


def solved(matrix: np.ndarray, right: np.ndarray) -> np.ndarray:
    """matrix⁻¹ right, or NaN if there is none. NumPy's checks would cost more than the work."""
    *_, solution, singular = lapack.dgesv(matrix, right)
    return solution * np.nan if singular else solution
