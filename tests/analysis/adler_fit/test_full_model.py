"""The fit on noisy runs of the built-in cell, which only resemble Adler's equation."""

from math import inf

import numpy as np
import pytest

import sweep
from sweep.physics.dynamics import Dynamics
from tests.analysis.adler_fit.recordings import fitted

FREE = {"translation": True, "k": 0, "kbar": inf}
HELD = {"translation": False, "k": 2000, "kbar": inf}
SOFT, STIFF, PIVOTING = HELD | {"k": 100}, HELD | {"k": 1e4}, HELD | {"k": inf, "kbar": 1e4}


def fit_and_floquet(friction, case, quality, beats=10_000):
    run = sweep.simulate(
        friction, **case, quality=quality, beats=beats, samples_per_beat=20, seed=1
    )
    phases = np.array([run["phi_l"], run["phi_r"]])
    phases += np.random.default_rng(0).normal(0, 0.07, phases.shape)
    point = Dynamics.of(friction).points(**case, mismatch=0, delta0=0.01, beats=2)
    return fitted(run["time"].to_numpy(), phases).parameters[0], point["floquet"].item()


@pytest.mark.parametrize(
    ("case", "quality", "beats"),
    [
        (HELD, 1000, 3000),
        *(pytest.param(c, 1e4, 10_000, marks=pytest.mark.soak) for c in (FREE, STIFF, PIVOTING)),
    ],
)
def test_with_little_noise_the_fit_finds_floquet(builtin_friction, case, quality, beats):
    fit, floquet = fit_and_floquet(builtin_friction, case, quality, beats)
    assert fit == pytest.approx(floquet, rel=0.15)


@pytest.mark.soak
@pytest.mark.parametrize(
    ("case", "quality", "ratio"), [(FREE, 100, 1.44), (STIFF, 100, 0.59), (SOFT, 1e4, 1.41)]
)
def test_noise_or_a_soft_spring_moves_it_as_the_docs_say(builtin_friction, case, quality, ratio):
    fit, floquet = fit_and_floquet(builtin_friction, case, quality)
    assert fit / floquet == pytest.approx(ratio, rel=0.15)
