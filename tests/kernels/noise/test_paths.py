"""The integrator, along Brownian paths that the test chooses."""

from math import inf

import numpy as np
import pytest

from kernels.noise.driver import Forcing
from kernels.noise.step_size import steps_in_a_period
from sweep.physics.dynamics import Dynamics
from sweep.physics.ensemble import paths_of

NOISY = Forcing(quality=25.0)


@pytest.fixture(scope="module")
def paths(coarse_friction):
    dynamics = Dynamics.of(coarse_friction)

    def make(translation=False, k=inf, kbar=inf, forcing=NOISY):
        return paths_of(dynamics, {"translation": translation, "k": k, "kbar": kbar}, forcing)

    return make


def brownian(count, steps):
    return np.random.default_rng(0).standard_normal((count, steps, 2))


def ends(paths, finest, steps, forcing=NOISY):
    """y after one period, with the `finest` normals joined into so many steps."""
    normals = finest.reshape(len(finest), steps, -1, 2)
    runs = paths.start(forcing, steps, np.linspace(-1, 1, len(finest)))
    paths.step(runs, normals.sum(axis=2) / np.sqrt(normals.shape[2]), steps)
    return runs["y"]


def frequency(y):
    return y[:, :2].mean() / (2 * np.pi)


def order(errors):
    return -np.polyfit(np.arange(len(errors)), np.log2(np.abs(errors)), 1)[0]


@pytest.mark.parametrize(
    ("keys", "count"), [({"translation": True, "k": 0}, 4000), ({"kbar": 1e9}, 400)]
)
def test_the_weak_order_is_one(paths, keys, count):
    finest = brownian(count, 256)
    means = [frequency(ends(paths(**keys), finest, steps)) for steps in (32, 64, 128, 256)]
    assert order(np.diff(means)) == pytest.approx(1, abs=0.3)


@pytest.mark.parametrize(
    ("keys", "expected"), [({"translation": True, "k": 0}, 4), ({"k": 500}, 3)]
)
def test_the_order_without_noise(paths, keys, expected):
    calm = np.zeros((4, 256, 2))
    ys = [ends(paths(**keys), calm, steps, Forcing()) for steps in (32, 64, 128, 256)]
    assert order(np.abs(np.diff(ys, axis=0)).max(axis=(1, 2))) == pytest.approx(expected, abs=0.5)


def test_a_spring_faster_than_the_step_keeps_its_drift(paths):
    """Against explicit steps that resolve the spring, and need no correction."""
    stiff, finest = paths(kbar=3e4), brownian(48, 12288)
    explicit = stiff._replace(method=stiff.method._replace(springs=False))
    resolved = frequency(ends(explicit, finest, 12288))
    assert frequency(ends(stiff, finest, 128)) == pytest.approx(resolved, abs=8e-4)
    uncorrected = frequency(ends(paths(), finest, 128))
    assert abs(uncorrected - resolved) > 1.5e-3


@pytest.mark.parametrize("stiffness", [1e7, 1e12])
def test_the_stiffest_springs_are_stable_and_hold(paths, stiffness):
    finest = brownian(16, 32)
    sprung, held = ends(paths(k=stiffness, kbar=stiffness), finest, 32), ends(paths(), finest, 32)
    assert np.abs(sprung[:, 2:]).max() < 1e4 / stiffness
    assert sprung[:, :2] == pytest.approx(held[:, :2], abs=0.15)


def test_the_step_follows_the_point(paths):
    def steps(forcing, **keys):
        return steps_in_a_period(paths(forcing=forcing, **keys), forcing)

    usual = steps(NOISY)
    assert steps(Forcing(quality=2.0)) > 4 * usual
    assert steps(NOISY, kbar=2e3) > 2 * usual
    assert steps(Forcing(flow_amplitude=0.5, flow_frequency=10.0)) >= 160
