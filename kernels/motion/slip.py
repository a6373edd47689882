"""The long-run rate at which the phase difference of unlocked flagella slips."""

import numpy as np

from kernels.motion import radau
from kernels.motion.beats import TURN
from kernels.motion.equations import Equations
from kernels.motion.runs import new_runs, run_beats, states_of
from kernels.motion.status import OK

FIRST_BEATS, GROWTH, MOST_BEATS = 24, 1.4, 40_000
SPREAD = 4e-3  # allowed between the times that the same slips take from different beats
# A weaker clamp than this part of ω₀Γαα slips alike, but takes ever longer to wind up.
WEAKEST_CLAMP = 1e-3


def settling_beats(eq: Equations) -> float:
    """About how long all but δ takes to forget its start."""
    if eq.load.k == 0:
        return max(eq.settling, FIRST_BEATS * eq.model.flowing)
    return min(max(eq.settling, eq.yaw_drag / eq.load.k), 1 / WEAKEST_CLAMP)


class Slipping:
    """Runs that go on until their rate, in turns of δ for each beat, is known."""

    def __init__(
        self, eq: Equations, states: np.ndarray, mismatches: np.ndarray, tolerance: float
    ) -> None:
        self.eq, self.tolerance = eq, tolerance
        self.runs = new_runs(eq, states, mismatches, tolerance)
        self.runs["k"] = eq.load.k and max(eq.load.k, WEAKEST_CLAMP * eq.yaw_drag)
        self.runs["outcome"] = OK
        self.rates = np.full(len(states), np.nan)
        self.deltas = [np.array([delta]) for delta in states[:, 0]]

    @property
    def states(self) -> np.ndarray:
        return states_of(self.runs)

    def go_on(self, which: np.ndarray, most_beats: int = MOST_BEATS) -> None:
        """Take these runs, which have come equally far, to their rates or to `most_beats`."""
        settling = settling_beats(self.eq)
        while len(
            which := which[np.isnan(self.rates[which]) & (self.runs["outcome"][which] == OK)]
        ):
            done, runs = len(self.deltas[which[0]]) - 1, self.runs[which]
            if done >= most_beats:
                return
            # An error matters beside the drift of δ in a beat, where that is slowest.
            drifts = [abs(np.diff(self.deltas[n][done // 2 :])).min(initial=0.03) for n in which]
            loosening = np.clip(1e3 * np.array(drifts), 1, 30)
            radau.set_tolerance(runs, np.minimum(self.tolerance * loosening, 1e-3))
            logs = run_beats(self.eq, runs, max(FIRST_BEATS, int(GROWTH * done)) - done)
            self.runs[which] = runs
            for n, log in zip(which, logs, strict=True):
                self.deltas[n] = deltas = np.append(self.deltas[n], log[:, 0])
                if len(deltas) > 3 * settling and np.isfinite(deltas[-1]):
                    self.rates[n] = _rate(deltas[len(deltas) // (3 if settling > 1 else 8) :])
                    if len(deltas) > MOST_BEATS and np.isnan(self.rates[n]):
                        self.rates[n] = _last_resort(deltas[len(deltas) // 3 :])


def _rate(deltas: np.ndarray) -> float:
    """δ advances unevenly, so only whole slips give its mean. NaN if more beats are needed."""
    sign = np.sign(deltas[-1] - deltas[0])
    turns = np.maximum.accumulate(sign * deltas / TURN)
    starts = np.arange(len(turns) // 4)
    slips = np.floor(turns[-1] - turns[starts[-1]])
    if slips < 1:
        # It comes back as often as it goes on, or it has stopped.
        wanders = len(deltas) > 512 and abs(np.sign(np.diff(deltas)).mean()) < 0.9
        return 0.0 if wanders and np.ptp(deltas) < TURN else np.nan
    beats = np.interp(turns[starts] + slips, turns, np.arange(len(turns))) - starts
    return sign * slips / beats.mean() if np.ptp(beats) < SPREAD * beats.mean() else np.nan


def _last_resort(deltas: np.ndarray) -> float:
    drifting = np.ptp(deltas) > TURN or abs(np.sign(np.diff(deltas)).mean()) > 0.99
    return drifting * (deltas[-1] - deltas[0]) / TURN / (len(deltas) - 1)
