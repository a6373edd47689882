"""Batches of runs of one set of equations. They may differ in mismatch and in where they start.

A state is y at the start of a beat, without φL and with δ in place of φR: (δ, α, …).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from kernels.lanes.program import compiled
from kernels.motion import beats, radau
from kernels.motion.equations import LEFT, RIGHT, Equations
from kernels.motion.status import OK, PENDING

# The first beat gives λ, from a difference of phases that may be small.
FIRST_BEAT_TIGHTENING = 0.01
# A run that may gather this error in a beat reads Γ in single precision, which is twice as fast.
SINGLE_PRECISION = 9e-8
_NO_LOG = np.empty(0)


class Image(NamedTuple):
    """Of each state, under the once-a-beat map."""

    outcome: np.ndarray
    state: np.ndarray  # (runs, m); δ is not wrapped
    derivative: np.ndarray  # (runs, m, m + 1): in the state, and in ε


def start_states(eq: Equations, delta0: ArrayLike) -> np.ndarray:
    states = np.tile(eq.rest[RIGHT:], (np.size(delta0), 1))
    states[:, 0] = delta0
    return states


def to_y(states: np.ndarray) -> np.ndarray:
    y = np.zeros((len(states), states.shape[1] + 1))
    y[:, RIGHT], y[:, RIGHT + 1 :] = -states[:, 0], states[:, 1:]
    return y


def states_of(runs: np.ndarray) -> np.ndarray:
    """Of runs that are between beats; δ is not wrapped."""
    states = runs["y"][:, 0, RIGHT:].copy()
    states[:, 0] = beats.TURN * runs["slips"] - states[:, 0]
    return states


def new_runs(
    eq: Equations,
    states: np.ndarray,
    mismatch: ArrayLike,
    tolerance: ArrayLike,
    tangents: bool = False,
) -> np.ndarray:
    runs = np.zeros(len(states), beats.run_dtype(states.shape[1] + 1, tangents))
    for name, value in eq.load._asdict().items():
        runs[name] = value
    runs["gain_l"], runs["gain_r"] = 1 + np.divide(mismatch, 2), 1 - np.divide(mismatch, 2)
    runs["y"][:, 0] = runs["low"] = runs["high"] = to_y(states)
    runs["beat_log"] = runs["step_log"] = -1
    radau.set_tolerance(runs, tolerance)
    return runs


def resume(eq: Equations, runs: np.ndarray, log: np.ndarray = _NO_LOG) -> None:
    """Go on with the runs that have not been lost."""
    runs["outcome"][runs["outcome"] == OK] = PENDING
    advance = compiled(beats.advance, eq.model)
    if runs.dtype["y"].shape[0] > 1:  # tangents
        return advance(runs, eq.tables, log)
    least = SINGLE_PRECISION / runs["tolerance"]
    from_mismatch = np.minimum(5 * abs(runs["gain_l"] - runs["gain_r"]), 1)
    if (rough := np.maximum(from_mismatch, runs["asymmetry"]) > least).any():
        some = runs[rough]
        some["least_asymmetry"] = least[rough]
        advance(some, eq.tables._replace(nodes=eq.singles), log)
        runs[rough] = some
    if (rest := runs["outcome"] == PENDING).any():
        some = runs[rest]
        some["least_asymmetry"] = 0
        advance(some, eq.tables, log)
        runs[rest] = some


def run_beats(eq: Equations, runs: np.ndarray, count: int) -> np.ndarray:
    """The state after each of `count` more beats, (runs, count, m); NaN once a run has stopped."""
    log = np.full((len(runs), count, len(eq.rest) - 1), np.nan)
    runs["last_beat"], runs["beat_log"] = runs["beats"] + count, np.arange(len(runs)) * log[:1].size
    resume(eq, runs, log)
    return log


def beat_map(
    eq: Equations, states: np.ndarray, mismatch: ArrayLike, scales: np.ndarray, tolerance: ArrayLike
) -> Image:
    """The once-a-beat map and its exact derivative, with the states in units of `scales`.

    A coordinate whose scale is 0 starts at rest, and its image is 0.
    """
    rest = eq.rest[RIGHT:]
    runs = new_runs(eq, rest + states * scales, mismatch, tolerance, tangents=True)
    runs["y"][:, 1:-1] = to_y(np.diag(scales))
    runs["last_beat"] = 1
    resume(eq, runs)
    y, rate = runs["y"], runs["rate"][:, :1]
    with np.errstate(all="ignore"):  # a displaced run ends its beat at another time
        moved = (y - y[..., LEFT, None] * (rate / rate[..., LEFT, None]))[..., RIGHT:]
        moved[..., 0] *= -1
        moved[:, 0] -= rest
        moved[:, 0, 0] += beats.TURN * runs["slips"]
        moved *= np.where(scales > 0, 1 / scales, 0.0)
    return Image(runs["outcome"].astype(int), moved[:, 0], moved[:, 1:].swapaxes(1, 2))
