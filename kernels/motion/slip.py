"""The long-run rate at which the phase difference of unlocked flagella slips."""

import numpy as np

from kernels.motion.beats import TURN
from kernels.motion.equations import Equations
from kernels.motion.runs import new_runs, run_beats, start_states
from kernels.motion.status import OK

START, FIRST_WINDOW, LAST_WINDOW = 1.0, 16, 16_384  # rad; beats; beats
AGREEMENT = 2e-3  # between one window and the next
# A weaker clamp than this part of ω₀Γαα slips alike, but takes ever longer to wind up.
WEAKEST_CLAMP = 1e-3


def slip_rates(
    eq: Equations, mismatches: np.ndarray, yaw_drag: float, tolerance: float
) -> tuple[np.ndarray, np.ndarray]:
    """The outcomes, and turns of δ per beat, from windows that double until two agree."""
    runs = new_runs(eq, start_states(eq, np.full(len(mismatches), START)), mismatches, tolerance)
    runs["k"] = k = eq.load.k and max(eq.load.k, WEAKEST_CLAMP * yaw_drag)
    wind_up = k and yaw_drag / k  # beats
    outcomes, rates = np.full(len(runs), OK), np.full(len(runs), np.nan)
    left, window = np.arange(len(runs)), FIRST_WINDOW
    while len(left):
        deltas, going = run_beats(eq, runs, window)[..., 0], np.zeros(len(left), bool)
        outcomes[left] = runs["outcome"]
        for n in np.flatnonzero(runs["outcome"] == OK):
            rates[left[n]], going[n] = _judge(deltas[n], rates[left[n]], window >= wind_up)
        runs, left, window = runs[going], left[going], 2 * window
    return outcomes, rates


def _judge(deltas: np.ndarray, last: float, wound_up: bool) -> tuple[float, bool]:
    """This window's rate, and whether a longer one is needed."""
    turns = (deltas - deltas[0]) / TURN
    rate = _rate_of_whole_slips(turns)
    if wound_up and abs(rate - last) <= AGREEMENT * abs(rate):
        return rate, False
    if wound_up and np.ptp(deltas) < 1e-5 * np.sqrt(len(deltas)):  # locked, on another branch
        return 0.0, False
    if len(deltas) >= LAST_WINDOW and np.isnan(rate):
        rate = (abs(np.sign(np.diff(turns)).mean()) > 0.99) * turns[-1] / (len(deltas) - 1)
    return rate, len(deltas) < LAST_WINDOW


def _rate_of_whole_slips(turns: np.ndarray) -> float:
    """δ advances unevenly, so only a whole number of slips gives its mean; NaN if there is none."""
    sign, whole = np.sign(turns[-1]), np.floor(abs(turns[-1]))
    if whole == 0:
        return np.nan
    n = int(np.argmax(sign * turns >= whole))
    return sign * whole / (n - (turns[n] - sign * whole) / (turns[n] - turns[n - 1]))
