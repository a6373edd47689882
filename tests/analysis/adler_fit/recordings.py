"""Phases that follow Adler's equation, as a camera and a tracker would give them."""

from math import sin
from pathlib import Path

import numpy as np

from analysis.adler_fit.regression import fit_adler
from analysis.adler_fit.series import make_difference

PERIOD = 20.0
STEPS_IN_A_FRAME = 4


def _heun(pushes, pull, second_pull, delta):
    path = []
    for push in pushes.tolist():
        path.append(delta)
        early = pull * sin(delta) + second_pull * sin(2 * delta)
        guess = delta + push - early
        delta += push - (early + pull * sin(guess) + second_pull * sin(2 * guess)) / 2
    return np.array(path)


def recording(
    strength=0.3, mismatch=0.0, quality=100.0, *, beats=10_000, frames=10.3, seed=0,
    tracking=0.07, wiggle=0.0, lost=0.0, second=0.0, start=0.0,
):  # fmt: skip
    """Times in ms, and both phases. `mismatch` may be a function of time in beats."""
    random = np.random.default_rng(seed)
    step = 1 / (frames * STEPS_IN_A_FRAME)
    time = np.arange(round(beats / step)) * step
    kicks = random.normal(0, np.sqrt(2 * np.pi * step / quality), (2, len(time)))
    detuning = 2 * np.pi * (mismatch(time) if callable(mismatch) else mismatch)
    delta = _heun(detuning * step + kicks[0] - kicks[1], strength * step, second * step, start)
    mean = 2 * np.pi * time + np.cumsum(kicks.mean(axis=0))
    phases = np.array([mean + delta / 2, mean - delta / 2])[:, ::STEPS_IN_A_FRAME]
    phases += wiggle * np.sin(phases + [[0.0], [1.5]]) + wiggle / 2 * np.cos(2 * phases)
    phases += random.normal(0, tracking, phases.shape)
    phases[random.random(phases.shape) < lost] = np.nan
    return PERIOD * time[::STEPS_IN_A_FRAME], phases


def fitted(time, phases):
    return fit_adler(make_difference(time, phases, Path("phases.csv")))
