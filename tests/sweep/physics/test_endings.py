"""Where runs end, against plain long runs."""

from itertools import product
from math import inf

import numpy as np
import pytest

import sweep
from kernels.lanes.values import wrapped
from kernels.motion.runs import new_runs, run_beats, start_states
from kernels.motion.status import IN_PHASE, OTHER_LOCK, UNLOCKED, UNSTABLE
from sweep.physics.dynamics import Dynamics


@pytest.fixture(scope="module")
def dynamics(builtin_friction):
    return Dynamics.of(builtin_friction)


def plain_end(eq, mismatch, delta0):
    """δ where it stops, or NaN if it goes on slipping."""
    run, last = new_runs(eq, start_states(eq, delta0), mismatch, 1e-7), 0.0
    for beats in 200 * 2 ** np.arange(9):
        deltas = run_beats(eq, run, int(beats))[0, :, 0]
        if np.ptp(deltas[beats // 2 :]) < 1e-4:
            return wrapped(deltas[-1])
        if min(last, np.ptp(deltas)) > 2 * np.pi:
            return np.nan
        last = np.ptp(deltas)
    raise AssertionError("the run neither stops nor slips")


def is_held_back(eq, mismatch, starts):
    """Whether δ moves against the mismatch from any of these starts, once the springs are taut."""
    deltas = run_beats(eq, new_runs(eq, start_states(eq, starts), mismatch, 1e-11), 3)[..., 0]
    return ((deltas[:, -1] - deltas[:, -2]) * mismatch < 0).any()


def sample(count):
    axes = sweep.Study().landscape
    grid = list(product(axes.translation, axes.k, axes.kbar, axes.mismatch, axes.delta0))
    return [grid[n] for n in np.random.default_rng(11).permutation(len(grid))[:count]]


@pytest.mark.parametrize("beats", [1, 50])
def test_the_clamped_cell_has_a_second_lock(dynamics, beats):
    found = dynamics.points(False, inf, inf, [0, 0.001, 0.01], [0.2, 2.0], beats)
    assert found["status"].tolist() == [[IN_PHASE] * 2, [OTHER_LOCK] * 2, [UNLOCKED] * 2]
    expected = [[0, 3.12], [2.88, 2.88], [np.nan, np.nan]]
    np.testing.assert_allclose(abs(found["delta_limit"]), expected, atol=0.02)
    assert (found["slip_rate"][:2] == 0).all() and (found["slip_rate"][2] > 0.005).all()
    assert 0 < found["mismatch_limit"][0, 0] < 0.001
    end = plain_end(dynamics.equations(False, inf, inf), 0.001, 0.2)
    assert found["delta_limit"][1, 0] == pytest.approx(end, abs=2e-4)


@pytest.mark.parametrize("count", [20, pytest.param(200, marks=pytest.mark.soak)])
def test_delta_limit_is_where_a_plain_run_ends(dynamics, count):
    points = sample(count)
    found = [dynamics.points(*point)["delta_limit"].item() for point in points]
    expected = [plain_end(dynamics.equations(*point[:3]), *point[3:]) for point in points]
    assert count / 5 < np.isnan(expected).sum() < count * 4 / 5
    np.testing.assert_allclose(
        np.exp(1j * np.array(found)), np.exp(1j * np.array(expected)), 0, 2e-4
    )


@pytest.mark.parametrize("count", [5, pytest.param(200, marks=pytest.mark.soak)])
def test_a_run_locks_just_inside_the_mismatch_limit_and_not_just_outside(dynamics, count):
    for plane in dict.fromkeys(point[:3] for point in sample(count)):
        found = {name: v.item() for name, v in dynamics.points(*plane, 0, 0.1, 1).items()}
        limit, eq = found["mismatch_limit"], dynamics.equations(*plane)
        if found["status"] != IN_PHASE:
            assert np.isnan(limit)
            continue
        if limit < 2e-4:  # such a run would take millions of beats to show where it goes
            for sign in 1, -1:
                inside = dynamics.points(*plane, sign * 0.995 * limit, 0.1, 1)["delta_locked"]
                starts = inside.item() * np.linspace(0, 1.3, 100)
                assert is_held_back(eq, sign * 0.995 * limit, starts), plane
                assert not is_held_back(eq, sign * 1.005 * limit, starts), plane
            continue
        # Raise the mismatch gently, as a sudden one may throw the run out of δ*'s basin.
        signs, beats = np.array([1, -1, 1, -1]), int(30 + 3 / min(found["floquet"], limit * 6))
        runs = new_runs(eq, start_states(eq, np.zeros(4)), 0.0, min(1e-6, limit * 1e-4))
        for part in 0.3, 0.6, 0.8, 0.9, 0.95, 0.98, 0.99, np.repeat([0.995, 1.005], 2):
            half = signs * part * limit / 2
            runs["gain_l"], runs["gain_r"] = 1 + half, 1 - half
            run_beats(eq, runs, beats)
        deltas = run_beats(eq, runs, 30 * beats)[..., 0]
        locked = dynamics.points(*plane, signs[:2] * 0.995 * limit, 0.1, 1)["delta_locked"]
        away = abs(wrapped(deltas[:, -10 * beats :] - np.tile(locked, (2, 1)))).max(axis=1)
        assert away[:2].max() < 1e-3 and away[2:].min() > 0.1, plane


def test_the_mean_delta_and_the_frequency_are_those_of_a_trajectory(dynamics, builtin_friction):
    found = dynamics.points(False, 2e3, 1e4, [0.08, -0.08], 0.0)
    run = sweep.simulate(
        builtin_friction, translation=False, k=2e3, kbar=1e4, mismatch=0.08, beats=40
    )
    turns = run.phi_l.values[-1] // (2 * np.pi) - np.array([10, 0])
    start, end = np.interp(2 * np.pi * turns, run.phi_l, run.time)
    delta = np.interp(
        np.linspace(start, end, 5000, endpoint=False), run.time, run.phi_l - run.phi_r
    )
    mean = np.angle(np.exp(1j * delta).mean())
    np.testing.assert_allclose(found["delta_mean"][:, 0], [mean, -mean], atol=1e-4)
    np.testing.assert_allclose(found["frequency"], 10 * 30 / (end - start), atol=1e-4)


def test_the_mean_delta_is_odd_in_the_mismatch_where_the_locked_delta_is_not(dynamics):
    found = dynamics.points(True, 0, inf, [0.06, -0.06], 0.0)
    assert abs(found["delta_mean"].sum()) < 1e-4 and abs(found["delta_locked"].sum()) > 0.3


def test_a_run_ends_nowhere_if_nothing_couples_the_flagella():
    table = {"order": 1, "phases": 16, "psi": 0, "interaction": False}
    uncoupled = Dynamics.of(sweep.compute_friction(sweep.Study(table=table)))
    found = uncoupled.points(False, inf, inf, [0, 0.05], [0.0, 1.0])
    assert found["status"].tolist() == [[UNSTABLE] * 2, [UNLOCKED] * 2]
    assert abs(found["floquet"][0]).max() < 1e-8
    assert np.isnan([found["delta_limit"], found["mismatch_limit"]]).all()
    np.testing.assert_allclose(found["slip_rate"], [[0, 0], [0.05 / 1.025] * 2], rtol=5e-3)
