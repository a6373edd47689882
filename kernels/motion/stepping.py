"""A trajectory as the integrator's own steps, each a cubic in time."""

from typing import NamedTuple

import numpy as np

from kernels.motion.equations import Equations
from kernels.motion.radau import NODES, TO_POWERS, TO_RATES, new_work
from kernels.motion.runs import OK, STEPS_PER_BEAT, record_steps
from kernels.motion.status import FAILED

STEPS_AT_ONCE = 8192


class Steps(NamedTuple):
    outcome: int  # OK, or why the steps end early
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
    eq: Equations, delta0: float, duration: float, period: float, tolerance: float
) -> Steps:
    """From φL = 0, φR = −δ₀, α = ψ = 0."""
    work, sizes, polynomials, time = new_work(), [], [], 0.0
    while True:
        h, c = np.empty(STEPS_AT_ONCE), np.empty((STEPS_AT_ONCE, 4, 4))
        outcome, count = record_steps(eq, work, delta0, tolerance, duration - time, h, c)
        sizes.append(h[:count])
        polynomials.append(c[:count])
        delta0, time = np.nan, time + h[:count].sum()
        if (len(sizes) - 1) * STEPS_AT_ONCE > STEPS_PER_BEAT * (1 + time / period):
            outcome = FAILED
        if outcome != OK or count < STEPS_AT_ONCE:
            return Steps(outcome, np.concatenate(sizes), np.concatenate(polynomials))
