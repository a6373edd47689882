"""One path, kept step by step."""

import math
from typing import NamedTuple

import numpy as np

from kernels.motion.status import FAILED, LEFT_TABLE, OK
from kernels.noise.driver import STEPS_AT_ONCE, Forcing, Paths, lost


class Recording(NamedTuple):
    outcome: int  # OK, or why the steps end early
    free: list[int]  # which coordinates of q are in y
    h: float  # ms
    y: np.ndarray  # (steps, coordinates), from time 0
    rates: np.ndarray  # over the step from each y, had there been no noise

    @property
    def sizes(self) -> np.ndarray:
        return np.full(len(self.y), self.h)

    def at(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The coordinates and their calm rates, each (times, coordinates)."""
        return self.between(self.y, times), self.between(self.rates, times - self.h / 2)

    def between(self, values: np.ndarray, times: np.ndarray) -> np.ndarray:
        """`values`, one for each step, joined by straight lines."""
        step = np.clip(times // self.h, 0, len(values) - 2).astype(int)
        return values[step] + (times / self.h - step)[:, None] * (values[step + 1] - values[step])

    def as_moved(self) -> "Recording":
        """With the rates that the steps really had, noise and all."""
        return self._replace(rates=np.diff(self.y, axis=0, append=self.y[-1:]) / self.h)


def record(
    paths: Paths,
    forcing: Forcing,
    steps: int,
    delta0: float,
    beats: float,
    noise: np.random.Generator,
) -> Recording:
    """From φL = 0 and φR = −δ₀, with so many steps in a period."""
    paths = paths._replace(method=paths.method._replace(records=True))
    run, total, logs = paths.start(forcing, steps, delta0), math.ceil(beats * steps) + 2, []
    while (count := min(total - int(run["done"][0]), STEPS_AT_ONCE)) and not lost(run)[0]:
        logs.append(paths.step(run, noise.standard_normal((1, count, 2)), count)[0])
    y, changes = np.concatenate(logs).swapaxes(0, 1)
    h, outcome = paths.eq.period / steps, OK
    if run["outside"][0]:
        outcome, y = LEFT_TABLE, y[: int(run["outside"][0])]
    elif lost(run)[0]:
        outcome, y = FAILED, y[np.isfinite(y).all(axis=1)]
    return Recording(outcome, paths.eq.model.free, h, y, changes[: len(y)] / h)
