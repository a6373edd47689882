"""The runs from δ₀: their first beat, and their way toward δ*."""

import numpy as np

from kernels.lanes.values import wrapped
from kernels.motion import radau
from kernels.motion.equations import RIGHT, YAW
from kernels.motion.returns import BeatMap
from kernels.motion.runs import (
    FIRST_BEAT_TIGHTENING,
    new_runs,
    run_beats,
    start_states,
    states_of,
    to_y,
)
from kernels.motion.status import OK

SETTLED = 2e-3  # from a stable fixed point, within which the map is taken as linear
BEATS_AT_ONCE = 256


class Relaxing:
    """Runs, after their first beat. `fixed` holds the state at δ* of each, or NaN."""

    def __init__(
        self,
        beat: BeatMap,
        mismatch: np.ndarray,
        delta0: np.ndarray,
        fixed: np.ndarray,
        tolerance: float,
    ) -> None:
        self.beat, self.fixed, self.tolerance = beat, fixed, tolerance
        self.before = start_states(beat.eq, delta0)  # the state a beat ago
        self.runs = new_runs(beat.eq, self.before, mismatch, tolerance * FIRST_BEAT_TIGHTENING)
        self.runs["watching"] = 1
        self.first_delta = run_beats(beat.eq, self.runs, 1)[:, 0, 0]
        self.swing = (self.runs["high"] - self.runs["low"])[:, YAW:] / 2
        d0, d1 = (abs(wrapped(delta - fixed[:, 0])) for delta in (delta0, self.first_delta))
        self.strength, self.goal, self.distance = -np.log(d1 / d0), d0 / 10, d1
        self.beats_to_sync = np.where(d1 <= self.goal, np.log(10) / self.strength, np.nan)

    @property
    def states(self) -> np.ndarray:
        return states_of(self.runs)

    @property
    def settled(self) -> np.ndarray:
        away = self.runs["y"][:, 0] - self.runs["goal"]
        away[:, RIGHT] = wrapped(away[:, RIGHT])
        return (abs(away) < self.runs["reach"])[:, RIGHT:].all(axis=1)

    def final_deltas(self, beats: int, derivatives: np.ndarray) -> np.ndarray:
        """δ after so many beats, given the map's derivative at each run's δ*."""
        states = self.states
        away = self.beat.scaled(states) - self.beat.scaled(self.fixed)
        away[:, 0] = wrapped(away[:, 0])
        for n in np.flatnonzero(self.settled):
            rest = np.linalg.matrix_power(
                derivatives[n, :, :-1], beats - int(self.runs["beats"][n])
            )
            states[n, 0] = self.fixed[n, 0] + rest[0] @ away[n]
        return wrapped(states[:, 0])

    def go_on(self, beats: int, stable: np.ndarray) -> None:
        """Up to this many beats in all. A run stops once it has settled near a stable δ*."""
        runs, beat, goal = self.runs, self.beat, self.goal
        radau.set_tolerance(runs, self.tolerance)
        runs["watching"], runs["goal"] = 0, to_y(self.fixed)
        near = min(SETTLED, 2 * self.tolerance**0.5)  # what is left out goes as its square
        runs["reach"][:, RIGHT:] = np.where(beat.active, near * beat.scales, np.inf)
        runs["reach"][:, RIGHT] = np.minimum(near, goal) * stable
        for done in range(1, beats, BEATS_AT_ONCE):
            going = np.flatnonzero(~self.settled & (runs["outcome"] == OK))
            # Runs that will stop early share their registers, so as not to leave lanes idle.
            going = going[np.argsort(stable[going], kind="stable")]
            moving, start = runs[going], self.states[going]
            log = run_beats(beat.eq, moving, min(BEATS_AT_ONCE, beats - done))
            runs[going], self.before[going] = moving, log[:, -2] if log.shape[1] > 1 else start

            d = abs(wrapped(log[..., 0] - self.fixed[going, :1]))
            d = np.column_stack([self.distance[going], d])
            n = np.argmax(d[:, 1:] <= goal[going, None], axis=1)
            above, below = d[range(len(d)), n], d[range(len(d)), n + 1]
            crossing = done + n + np.log(above / goal[going]) / np.log(above / below)
            first = np.isnan(self.beats_to_sync[going]) & (below <= goal[going])
            self.beats_to_sync[going[first]], self.distance[going] = crossing[first], d[:, -1]
