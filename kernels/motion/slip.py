"""The long-run rate at which the phase difference of unlocked flagella slips."""

import numpy as np

from kernels.motion.equations import Equations
from kernels.motion.radau import Work
from kernels.motion.runs import OK, TURN, record_beats

START, FIRST_WINDOW, LAST_WINDOW = 1.0, 16, 16_384  # rad; beats; beats
AGREEMENT = 2e-3  # between one window and the next
# A weaker clamp than this part of ω₀Γαα slips alike, but takes ever longer to wind up.
WEAKEST_CLAMP = 1e-3


def slip_rate(eq: Equations, work: Work, stiffness: float, tolerance: float) -> tuple[int, float]:
    """The outcome, and turns of δ per beat, from windows that double until two agree."""
    wind_up = 0.0  # beats
    if eq.k > 0:
        eq = eq._replace(k=max(eq.k, WEAKEST_CLAMP * stiffness))
        wind_up = stiffness / eq.k
    start, window, last = START, FIRST_WINDOW, np.nan
    while True:
        deltas = np.empty(window)
        if (outcome := record_beats(eq, work, start, tolerance, deltas)) != OK:
            return outcome, np.nan
        turns = (deltas - deltas[0]) / TURN
        rate = _rate_of_whole_slips(turns)
        if window >= wind_up:
            if abs(rate - last) <= AGREEMENT * abs(rate):
                return OK, rate
            if np.ptp(deltas) < 1e-5 * np.sqrt(window):  # locked after all, on another branch
                return OK, 0.0
        if window >= LAST_WINDOW:
            drifting = abs(np.sign(np.diff(turns)).mean()) > 0.99
            return OK, rate if np.isfinite(rate) else drifting * turns[-1] / (window - 1)
        start, window, last = np.nan, 2 * window, rate


def _rate_of_whole_slips(turns: np.ndarray) -> float:
    """δ advances unevenly, so only a whole number of slips gives its mean; NaN if there is none."""
    sign, whole = np.sign(turns[-1]), np.floor(abs(turns[-1]))
    if whole == 0:
        return np.nan
    n = int(np.argmax(sign * turns >= whole))
    return sign * whole / (n - (turns[n] - sign * whole) / (turns[n] - turns[n - 1]))
