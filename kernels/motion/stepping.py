"""A trajectory as the integrator's own steps, each a cubic in time."""

from typing import NamedTuple

import numpy as np

from kernels.motion.beats import TURN
from kernels.motion.equations import LEFT, RIGHT, Equations
from kernels.motion.radau import NODES, TO_POWERS, TO_RATES
from kernels.motion.runs import new_runs, resume, start_states
from kernels.motion.status import OK

STEPS_AT_ONCE = 8192


class Steps(NamedTuple):
    outcome: int  # OK, or why the steps end early
    free: list[int]  # which coordinates of q these are
    sizes: np.ndarray  # (steps,)
    polynomials: np.ndarray  # (steps, 4 powers of the step's fraction, coordinates)

    def at(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The coordinates and their rates, each (times, coordinates)."""
        starts = np.cumsum(self.sizes) - self.sizes
        step = np.searchsorted(starts, times, side="right") - 1
        h = self.sizes[step, None]
        s = (times - starts[step])[:, None] / h
        c0, c1, c2, c3 = self.polynomials[step].swapaxes(0, 1)
        return c0 + s * (c1 + s * (c2 + s * c3)), (c1 + s * (2 * c2 + 3 * s * c3)) / h

    def stage_times(self) -> np.ndarray:
        """(steps, 3): where the equations hold exactly."""
        # The last stage is the step's end; stay on this side of it.
        return np.cumsum(self.sizes)[:, None] + self.sizes[:, None] * (NODES - 1 - 1e-9)

    def integral(self, rates: np.ndarray) -> "Steps":
        """Further coordinates that start at 0, from their rates (steps, 3, n) at the stages."""
        Z = np.linalg.inv(TO_RATES) @ rates * self.sizes[:, None, None]
        starts = np.cumsum(Z[:, -1:], axis=0) - Z[:, -1:]
        return self._replace(polynomials=np.concatenate([starts, TO_POWERS @ Z], axis=1))


def integrate(
    eq: Equations, mismatch: float, delta0: float, duration: float, tolerance: float
) -> Steps:
    """From φL = 0 and φR = −δ₀, with all else at rest."""
    run, logs = new_runs(eq, start_states(eq, delta0), mismatch, tolerance), []
    run["duration"], run["last_beat"], run["outcome"] = duration, np.inf, OK
    while run["outcome"] == OK and run["time"] < duration:
        log = np.empty((STEPS_AT_ONCE, 4 + 4 * len(eq.rest)))
        run["step_log"], run["log_end"] = 0, log.size
        resume(eq, run, log)
        logs.append(log[: int(run["step_log"][0]) // log.shape[1]])
    log = np.concatenate(logs)
    h, part, beats, slips = log[:, :4].T
    polynomials = log[:, 4:].reshape(len(log), 4, -1) * np.vander(part, 4, True)[..., None]
    polynomials[:, 0, LEFT] += TURN * beats
    polynomials[:, 0, RIGHT] += TURN * (beats - slips)
    return Steps(int(run["outcome"][0]), eq.model.free, h * part, polynomials)
