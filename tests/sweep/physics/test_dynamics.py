import warnings
from itertools import product
from math import inf

import numpy as np
import pytest

import sweep
from kernels.motion.status import FAILED, LEFT_TABLE, UNLOCKED
from sweep.physics.dynamics import Dynamics
from sweep.quantities.statuses import STATUSES
from tests.reference import LANDSCAPE
from tests.scipy_model import ScipyModel


@pytest.fixture(scope="module")
def dynamics(builtin_friction):
    return Dynamics.of(builtin_friction)


def point(dynamics, *where, **options):
    return {name: values.item() for name, values in dynamics.points(*where, **options).items()}


@pytest.mark.parametrize("row", LANDSCAPE, ids=lambda row: "-".join(list(row.values())[:5]))
def test_agrees_with_the_reference_landscape(dynamics, row):
    axes = (float(row[name]) for name in ("k", "kbar", "mismatch", "delta0"))
    found = point(dynamics, row["translation"] == "true", *axes)
    assert STATUSES[int(found["status"])].name == row["status"]
    for name in "sync_strength", "floquet", "delta_locked", "beats_to_sync":
        np.testing.assert_allclose(found[name], float(row[name]), rtol=0.02, atol=0.002)


@pytest.mark.parametrize(
    ("translation", "k", "kbar", "delta0"),
    [
        (True, 0, inf, 1.5),
        (True, 0, 0, 0.01),
        (False, 0, 1e8, 0.75),
        (True, 10, 1e3, 3.0),
        (False, 2e3, 1e4, -1.5),
        (True, 1e5, 1e6, 0.01),
        (False, 1e8, 0, 0.01),
        (False, 1e8, 1e8, 0.75),
        (False, inf, inf, 0.01),
    ],
)
def test_lambda_and_amplitudes_agree_with_scipys_radau(
    dynamics, builtin_friction, translation, k, kbar, delta0
):
    run = ScipyModel(builtin_friction, translation, k, kbar).beat(delta0)
    found = point(dynamics, translation, k, kbar, 0.0, delta0, beats=1)
    delta1 = run.y[3, -1] - run.y[4, -1]
    assert found["sync_strength"] == pytest.approx(-np.log(abs(delta1 / delta0)), abs=1e-4)
    half_ranges = np.ptp(run.sol(np.linspace(0, run.t[-1], 2000)), axis=1)[[2, 5]] / 2
    np.testing.assert_allclose(
        [found["alpha_amplitude"], found["psi_amplitude"]], half_ranges, rtol=2e-3, atol=1e-8
    )


def test_the_locked_state_and_its_multiplier_agree_with_scipy(dynamics, builtin_friction):
    model = ScipyModel(builtin_friction, False, 300.0, inf, 0.05)
    found = point(dynamics, False, 300.0, inf, 0.05, 1.0)
    run = sweep.simulate(
        builtin_friction, translation=False, k=300, mismatch=0.05, beats=40, samples_per_beat=2000
    )
    last_turn = 2 * np.pi * (run.phi_l.values[-1] // (2 * np.pi))
    alpha = np.interp(last_turn, run.phi_l, run.alpha)
    fixed = np.array([found["delta_locked"], alpha, 0])
    image = model.beat_map(*fixed)
    np.testing.assert_allclose(image, fixed, atol=1e-5)
    jacobian = [(model.beat_map(*fixed + 1e-4 * unit) - image)[:2] / 1e-4 for unit in np.eye(3)[:2]]
    assert found["floquet"] == pytest.approx(
        -np.log(abs(np.linalg.eigvals(jacobian)).max()), abs=1e-3
    )
    assert found["delta_final"] == pytest.approx(found["delta_locked"], abs=1e-4)


def test_a_tighter_tolerance_gives_a_smaller_error(dynamics):
    coarse, usual, fine = (
        point(dynamics, True, 1e4, 1e5, 0.1, 1.0, beats=5, tolerance=tolerance)["delta_final"]
        for tolerance in (1e-3, 1e-6, 1e-10)
    )
    assert abs(usual - fine) < min(1e-5, abs(coarse - fine))


def test_lambda_at_the_fixed_point_is_its_limit(dynamics):
    found = dynamics.points(False, 10.0, 1e4, 0.0, [0.0, 1e-9, 1e-4])
    np.testing.assert_allclose(found["sync_strength"], found["sync_strength"][0, 2], atol=1e-4)
    np.testing.assert_allclose(found["beats_to_sync"], found["beats_to_sync"][0, 2], rtol=1e-3)


@pytest.mark.parametrize(("k", "mismatch"), [(0, 0.1), (10, -0.2), (1e5, 0.05)])
def test_slip_rate_is_that_of_a_long_run(dynamics, builtin_friction, k, mismatch):
    found = point(dynamics, False, k, inf, mismatch, 0.0)
    steps = dynamics.trajectory(False, k, inf, mismatch, 0.0, 30 * 6000, 1e-6)
    left, right = np.diff(steps.at(np.array([30 * 500.0, 30 * 6000]))[0], axis=0)[0, :2]
    assert found["status"] == UNLOCKED
    assert found["slip_rate"] == pytest.approx((left - right) / left, rel=5e-3)


def test_lock_is_lost_where_long_runs_start_to_slip(dynamics):
    mismatches = np.linspace(0.06, 0.08, 41)
    status = dynamics.points(True, 0, inf, mismatches, 0.0, beats=1)["status"][:, 0]
    edge = np.argmax(status == UNLOCKED)
    assert edge > 0 and (status[edge:] == UNLOCKED).all()
    for mismatch, slips in (mismatches[edge - 1], False), (mismatches[edge], True):
        steps = dynamics.trajectory(True, 0, inf, mismatch, 0.0, 30 * 2000, 1e-6)
        left, right = steps.at(np.array([30 * 2000.0]))[0][0, :2]
        assert (left - right > 2 * np.pi) == slips


def test_the_branch_goes_on_where_a_flagellum_turns_back_at_the_end_of_its_beat(dynamics):
    found = dynamics.points(False, inf, 340, [0.28, 0.3], 0.3)
    assert np.diff(found["delta_locked"], axis=0) > 0.5
    np.testing.assert_allclose(found["delta_locked"], found["delta_final"], atol=1e-4)


def test_points_do_not_depend_on_their_batch(dynamics):
    mismatches, deltas = [-0.1, -0.02, 0, 0.01, 0.05, 0.2], [-1.0, 2.0]
    batch = dynamics.points(True, 2e3, 1e4, mismatches, deltas)
    for i, mismatch in enumerate(mismatches):
        for name, value in point(dynamics, True, 2e3, 1e4, mismatch, deltas[1]).items():
            np.testing.assert_array_equal(batch[name][i, 1], value, name)


def test_rates_alone_are_those_of_the_landscape(dynamics):
    point = False, 300.0, 1e4, [-0.6, 0, 0.05], [0.0, 1.0]
    rates, whole = dynamics.rates(*point), dynamics.points(*point)
    assert np.isnan(rates["floquet"][0]).all() and set(rates) == {"sync_strength", "floquet"}
    for name, values in rates.items():
        np.testing.assert_array_equal(values, whole[name])


@pytest.mark.parametrize("point", [(True, 0, inf), (False, 50, 3e3), (True, 1e4, 1e5)])
def test_the_usual_tolerance_is_enough(dynamics, point):
    grid = [-0.2, -0.05, 0, 0.1], [0.01, 3.0]
    usual, tight = (dynamics.points(*point, *grid, tolerance=t) for t in (1e-6, 1e-9))
    for name, values in usual.items():
        relative = 5e-3 if name in ("slip_rate", "mismatch_limit", "beats_to_sync") else 0
        np.testing.assert_allclose(values, tight[name], relative, 2e-4 * (not relative), True, name)


def test_the_final_delta_is_that_of_a_plain_run_after_every_number_of_beats(dynamics):
    steps = dynamics.trajectory(True, 0, inf, 0.02, 1.0, 30 * 52)
    left, right = steps.polynomials[:, 0, :2].T
    deltas = np.interp(2 * np.pi * np.arange(1, 51), left, left - right)
    found = [point(dynamics, True, 0, inf, 0.02, 1.0, beats=n)["delta_final"] for n in range(1, 51)]
    np.testing.assert_allclose(found, deltas, atol=1e-5)


def test_psi_is_never_extrapolated(dynamics):
    found = dynamics.points(False, inf, 1.0, 0.0, [1e-3, 3.0], beats=1)
    assert found["status"][0, 1] == LEFT_TABLE != found["status"][0, 0]
    assert all(np.isnan(values[0, 1]) for name, values in found.items() if name != "status")
    assert np.isnan(dynamics.gamma(0.0, 0.0, 0.31)).all()


def test_the_range_that_is_advised_holds_the_runs(dynamics):
    where = False, inf, 100.0, 0.0, 3.0, 5
    key, low, high = dynamics.range_needed(*where)
    assert (key, low) == ("psi", -high) and dynamics.range_needed(False, inf, inf, 0, 3.0) is None
    assert dynamics.points(*where)["status"] == LEFT_TABLE
    psi = {"from": low, "to": high, "points": 9}
    with warnings.catch_warnings(action="ignore"):
        wider = sweep.compute_friction(sweep.Study(table={"order": 1, "phases": 16, "psi": psi}))
    run = sweep.simulate(wider, translation=False, k=inf, kbar=100.0, delta0=3.0, beats=5)
    assert high / 2 < abs(run.psi).max() < high


def test_a_run_that_cannot_end_uses_up_its_budget(builtin_friction):
    stalling = Dynamics.of(builtin_friction, drive=20 * np.cos(builtin_friction.phi_l.values))
    assert point(stalling, False, inf, inf, 0.0, 1.0)["status"] == FAILED


@pytest.mark.soak
def test_the_builtin_study_fails_nowhere_and_is_that_of_a_tight_tolerance(dynamics):
    axes = sweep.Study().landscape
    for plane in product(axes.translation, axes.k, axes.kbar):
        usual, tight = (
            dynamics.points(*plane, axes.mismatch, axes.delta0, tolerance=tolerance)
            for tolerance in (axes.tolerance, 1e-9)
        )
        assert not np.isin(usual["status"], (FAILED, LEFT_TABLE)).any(), plane
        for name, relative, absolute in (
            ("status", 0, 0),
            ("sync_strength", 0, 2e-4),
            ("floquet", 0, 2e-4),
            ("slip_rate", 5e-3, 0),
        ):
            np.testing.assert_allclose(
                usual[name], tight[name], relative, absolute, err_msg=f"{name} at {plane}"
            )


def test_a_trajectory_agrees_with_scipy_in_the_lab_frame(builtin_friction):
    run = sweep.simulate(builtin_friction, k=50, kbar=3e3, mismatch=0.1, delta0=2.0, beats=0.8)
    expected = ScipyModel(builtin_friction, True, 50, 3e3, 0.1).beat(2.0).sol(run.time.values)
    found = [run[name] for name in ("x", "y", "alpha", "phi_l", "phi_r", "psi")]
    np.testing.assert_allclose(found, expected, atol=1e-4)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"k": -1}, "negative"),
        ({"k": [1, 2]}, "one value"),
        ({"flow": 1}, "drifts"),
        ({"amplitude_time": 5}, "no range"),
        ({"beats": 0}, "beats"),
        ({"samples_per_beat": 1e9}, "samples_per_beat"),
        ({"kbar": 1, "k": inf, "delta0": 3}, "left the table"),
    ],
)
def test_a_bad_trajectory_is_refused(coarse_friction, arguments, cause):
    with pytest.raises(sweep.InputError, match=cause):
        sweep.simulate(coarse_friction, **arguments)
