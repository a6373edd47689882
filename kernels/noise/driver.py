"""Setting paths up, choosing their step, and feeding them random numbers."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from kernels.lanes.program import compiled
from kernels.motion.equations import BOUNDED, RIGHT, Equations
from kernels.noise.paths import Method, path_dtype, take_steps

PATHS_AT_ONCE, STEPS_AT_ONCE = 8, 2048  # their normals stay in the processor's cache
# A path that is seen once a step passes a level by this many of its rms steps, on average.
OVERSHOOT = 0.5826


class Forcing(NamedTuple):
    """What drives one point, beyond its equations."""

    mismatch: float = 0.0
    quality: float = np.inf
    flow_amplitude: float = 0.0
    flow_frequency: float = 1.0
    flow_angle: float = 0.0


class Paths(NamedTuple):
    """Paths that share their compiled code."""

    eq: Equations
    method: Method

    @classmethod
    def of(cls, eq: Equations, forcing: Forcing) -> "Paths":
        """For this forcing, and any that like it has a noise and a flow, or has none."""
        springs = 0 < eq.load.k < np.inf or len(eq.rest) > BOUNDED
        # With no spring the noise costs nothing, and one compiled code serves both.
        noisy = forcing.quality < np.inf or not springs
        return cls(eq, Method(bool(forcing.flow_amplitude), bool(springs), bool(noisy)))

    def start(self, forcing: Forcing, steps: int, delta0: ArrayLike) -> np.ndarray:
        """A path from φL = 0, φR = −δ₀ for each δ₀, with so many steps in a period."""
        runs = np.zeros(np.size(delta0), path_dtype(self.eq.model))
        runs["y"] = self.eq.rest
        runs["y"][:, RIGHT] -= delta0
        gain = forcing.mismatch / 2
        runs["load"] = self.eq.load._replace(gain_l=1 + gain, gain_r=1 - gain)
        runs["steps"], runs["h"] = steps, self.eq.period / steps
        runs["noise"] = np.sqrt(steps / (2 * np.pi * forcing.quality))
        direction = np.array([np.sin(forcing.flow_angle), -np.cos(forcing.flow_angle)])
        runs["flow"] = forcing.flow_amplitude * direction
        runs["turn"] = 2 * np.pi * forcing.flow_frequency / steps
        runs["reach"] = 2 * np.pi - OVERSHOOT * np.sqrt(4 * np.pi / (steps * forcing.quality))
        return runs

    def step(self, runs: np.ndarray, normals: np.ndarray, counts: ArrayLike) -> np.ndarray:
        """Take each run through the first `counts` of its `normals` (runs, steps, 2), in place.

        A method that records returns (runs, steps, 2, y): y before each step, and the change that
        the step would have made without noise.
        """
        runs["cursor"] = np.arange(len(runs)) * normals[0].size
        runs["stop"] = runs["cursor"] + 2 * np.asarray(counts)
        log = np.zeros((*normals.shape, len(self.eq.rest)) if self.method.records else 1)
        program = compiled(take_steps, self.eq.model, self.method)
        # A run that is done reads one pair on, while it waits for its neighbours.
        program(runs, self.eq.tables, np.append(normals, [0.0, 0.0]), log)
        return log

    def advance(
        self, runs: np.ndarray, periods: int, noises: Sequence[np.random.Generator | None]
    ) -> None:
        """Take each run on by whole periods, in place. One that is lost may stop sooner."""
        for first in range(0, len(runs), PATHS_AT_ONCE):
            group = runs[first : first + PATHS_AT_ONCE]
            ends = group["done"] + periods * group["steps"]
            normals = np.zeros((len(group), STEPS_AT_ONCE, 2))
            while (left := np.where(lost(group), 0, ends - group["done"])).any():
                counts = np.minimum(left, STEPS_AT_ONCE).astype(int)
                for row, count, noise in zip(normals, counts, noises[first:], strict=False):
                    if noise is not None:
                        noise.standard_normal(out=row[:count])
                self.step(group, normals, counts)


def lost(runs: np.ndarray) -> np.ndarray:
    return (runs["outside"] > 0) | ~np.isfinite(runs["y"]).all(axis=-1)
