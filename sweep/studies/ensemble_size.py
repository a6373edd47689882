"""How much work an ensemble is, from its keys alone."""

import math
from statistics import fmean

from sweep.console.errors import InputError
from sweep.studies.sections import EnsembleKeys

MOST_PERIODS_AT_A_POINT, MOST_PERIODS = 10**8, 10**12
# Core-seconds for a period of one run, as `make bench ONLY=noise` measures them.
RIGID, CLAMP_SPRING, PIVOTING, YIELDING = 8e-6, 2e-5, 1.3e-4, 3e-4
SETTLING, TRIALS = 100, 600  # periods: in each run, and at each noisy point to choose the step
STRONG_NOISE = 12.0  # below this quality the step shrinks with it


def check_size(keys: EnsembleKeys, cells: int) -> None:
    periods, points = keys.beats * keys.runs, cells * math.prod(map(len, keys.axes().values()))
    if periods > MOST_PERIODS_AT_A_POINT:
        raise InputError(
            f"[ensemble] beats and runs: {periods:,} periods at one point are too many, and the"
            f" limit is {MOST_PERIODS_AT_A_POINT:,}; lower them, and run it again with other seeds"
        )
    if (total := points * (periods + keys.runs * SETTLING)) > MOST_PERIODS:
        raise InputError(
            f"[ensemble]: {points:,} points of {keys.runs:,} runs are {total:.1e} periods, about"
            f" {points * seconds_for_a_point(keys) / 3600:,.0f} core-hours, and the limit is"
            f" {MOST_PERIODS:.0e} periods; give fewer points, beats or runs, or split the study"
        )


def seconds_for_a_point(keys: EnsembleKeys) -> float:
    """The mean over the grid, for a cell like the built-in one."""
    pivoting = fmean(kbar < math.inf for kbar in keys.listed("kbar"))
    yielding = fmean(time > 0 for time in keys.listed("amplitude_time"))
    rigid = fmean(CLAMP_SPRING if 0 < k < math.inf else RIGID for k in keys.listed("k"))
    period = rigid + pivoting * (PIVOTING - rigid) + yielding * (YIELDING - rigid)
    run = keys.beats + SETTLING
    # Without noise there is one run, which seldom fills its vector.
    return period * fmean(
        2 * run
        if quality == math.inf
        else (keys.runs * run + TRIALS) * max(STRONG_NOISE / quality, 1)
        for quality in keys.listed("quality")
    )
