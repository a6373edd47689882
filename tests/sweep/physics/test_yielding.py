"""Flagella that yield: efficiency, free amplitudes, the basal spring and a steady flow."""

import warnings
from dataclasses import replace
from math import inf

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import sweep
from kernels.motion.equations import Model
from kernels.motion.runs import beat_map, new_runs, run_beats, start_states
from kernels.motion.status import LEFT_TABLE, OK
from kernels.motion.stepping import integrate
from sweep.physics.dynamics import Dynamics
from sweep.physics.table import FrictionTable
from tests.reference import FLAGELLA

TERMS = "efficiency", "amplitude_time", "basal_spring", "basal_lag", "flow"
KLINDT = {"efficiency": 0.2, "amplitude_time": 9.0, "basal_spring": 3.0}
RECORDED = {"free": (True, 0.0, inf), "held": (False, inf, inf)}


def table(low, high, points=5, phases=16, **cell):
    keys = {"order": 1, "phases": phases, "amplitude": {"from": low, "to": high, "points": points}}
    with warnings.catch_warnings(action="ignore"):
        return sweep.compute_friction(sweep.Study(cell={"recorded": "held"} | cell, table=keys))


@pytest.fixture(scope="module")
def friction():
    return table(0.8, 1.2)


@pytest.fixture(scope="module")
def cells(friction):
    held = FrictionTable.of(friction)
    free = held._replace(cell=replace(held.cell, recorded="free"))
    return {"held": Dynamics(held), "free": Dynamics(free)}


@pytest.mark.parametrize("row", FLAGELLA, ids=lambda row: "-".join(list(row.values())[:9]))
def test_agrees_with_the_reference(cells, row):
    where = row["translation"] == "true", float(row["k"]), inf, float(row["mismatch"]), 0.01, 1
    found = cells[row["recorded"]].points(*where, **{name: float(row[name]) for name in TERMS})
    for name in "floquet", "delta_locked":
        np.testing.assert_allclose(found[name], float(row[name]), rtol=0.03, atol=0.002)
    np.testing.assert_allclose(found["frequency"], float(row["frequency"]), rtol=0.002)


@pytest.mark.parametrize("recorded", RECORDED)
def test_a_cell_that_is_kept_as_it_was_recorded_beats_evenly(cells, recorded):
    steps = cells[recorded].trajectory(*RECORDED[recorded], 0.0, 0.0, 60.0, **KLINDT)
    time = np.linspace(0, 60, 200)
    expected = np.outer(time, [1, 1, 0, 0, 0]) * 2 * np.pi / 30 + [0, 0, 0, 1, 1]
    np.testing.assert_allclose(steps.at(time)[0], expected, atol=2e-5)


@pytest.mark.parametrize("recorded", RECORDED)
def test_a_change_of_both_amplitudes_decays_in_the_amplitude_time(cells, recorded):
    eq, time = cells[recorded].equations(*RECORDED[recorded], **KLINDT), np.linspace(0, 30, 50)
    up, down = (
        integrate(eq._replace(rest=eq.rest * (1 + change)), 0.0, 0.0, 30.0, 1e-9).at(time)[0]
        for change in (1e-3, -1e-3)
    )
    np.testing.assert_allclose((up - down)[:, 3:].T / 2e-3, [np.exp(-time / 9)] * 2, atol=2e-4)


def test_amplitudes_that_relax_at_once_are_held(cells):
    def results(time):
        terms = KLINDT | {"amplitude_time": time}
        found = cells["held"].points(False, 2e3, inf, 0.0005, 1.0, 3, **terms)
        return np.ravel([found[name] for name in ("sync_strength", "floquet", "delta_locked")])

    errors = [abs(results(time) - results(0.0)).max() for time in (1e-1, 1e-2, 1e-3)]
    np.testing.assert_allclose(np.divide(errors[:-1], errors[1:]), 10, rtol=0.3)
    assert errors[-1] < 1e-3


def test_the_jacobian_equals_finite_differences(cells):
    eq, scales = cells["held"].equations(False, 300.0, inf, **KLINDT, flow=0.5), np.ones(4)
    z = np.array([0.7, 0.05, 0.02, -0.03, 0.04]) + 1e-4 * np.vstack(
        [[0] * 5, np.eye(5), -np.eye(5)]
    )
    images = beat_map(eq, z[:, :-1], z[:, -1], scales, 1e-10)
    assert (images.outcome == OK).all()
    differences = (images.state[1:6] - images.state[6:]).T / 2e-4
    np.testing.assert_allclose(images.derivative[0], differences, atol=2e-5)


def test_a_steady_flow_equals_towing_the_cell(cells, friction):
    cell, speed, k = cells["held"], 0.4, 200.0

    def motion(y):
        gamma = cell.gamma(y[1], y[2])[:5, :5] / np.where(np.diag([0, 0, 0, 1, 1]), 0.5, 1)
        towing = speed * np.array([np.sin(y[0]), np.cos(y[0])])  # along the lab's +y
        force = np.array([-k * y[0], *cell.drive(y[1:], 0.5)]) - gamma[2:, :2] @ towing
        rate = np.append(towing, np.linalg.solve(gamma[2:, 2:], force))
        return rate[2:], rate @ gamma @ rate

    given = {"translation": False, "k": k, "delta0": 2.0, "efficiency": 0.5, "flow": speed}
    run = sweep.simulate(friction, **given, beats=1, samples_per_beat=10)
    towed = solve_ivp(
        lambda _, y: motion(y)[0], (0, 30), [0, 0, -2.0], t_eval=run.time, rtol=1e-7
    ).y
    assert abs(run.alpha).max() > 0.1 and (run.amplitude_l == 1).all()
    np.testing.assert_allclose([run.alpha, run.phi_l, run.phi_r], towed, atol=1e-4)
    np.testing.assert_allclose(run.power, [motion(y)[1] for y in towed.T], rtol=1e-3)


def test_terms_at_their_defaults_leave_the_motion_as_it_is(cells):
    plain = cells["free"].equations(False, 500.0, inf)
    assert plain.model == Model()
    unused = cells["free"].equations(False, 500.0, inf, basal_spring=1.0, flowing=True)
    unused = unused._replace(load=unused.load._replace(basal_spring=0.0))
    first, second = (
        run_beats(eq, new_runs(eq, start_states(eq, [0.01, 2.0]), 0.05, 1e-9), 5)
        for eq in (plain, unused)
    )
    np.testing.assert_allclose(first, second, rtol=0, atol=1e-10)


def test_held_amplitudes_give_the_results_of_a_table_without_them(cells):
    with warnings.catch_warnings(action="ignore"):
        plain = sweep.compute_friction(sweep.Study(table={"order": 1, "phases": 16, "psi": 0}))
    where = False, 500.0, inf, [0, 0.05], 1.0
    expected = Dynamics.of(plain).points(*where)
    for name, values in cells["free"].points(*where).items():
        np.testing.assert_allclose(values, expected[name], atol=1e-4, err_msg=name)


def test_an_amplitude_is_never_extrapolated_and_the_advised_range_holds_it(cells, friction):
    where, terms = (False, inf, inf, 0.0, 2.0, 20), KLINDT | {"amplitude_time": 20, "flow": 2.5}
    assert cells["held"].points(*where, **terms)["status"] == LEFT_TABLE
    with pytest.raises(sweep.InputError, match="amplitude left the table's range, 0.8 to 1.2"):
        sweep.simulate(friction, translation=False, k=inf, delta0=2.0, **terms)
    key, low, high = cells["held"].range_needed(*where, **terms)
    assert key == "amplitude"
    assert Dynamics.of(table(low, high, 4, 12)).points(*where, **terms)["status"] != LEFT_TABLE


def test_an_isolated_pair_yields_under_the_forces_of_the_intact_cell(cells):
    pair = Dynamics.of(table(0.9, 1.1, 3, body=False))
    phi = np.linspace(0, 6, 7)
    np.testing.assert_allclose(pair.drive(phi, 0.2), cells["held"].drive(phi, 0.2), rtol=1e-5)
    assert np.isfinite(
        pair.rates(False, inf, inf, 0, 0.1, **KLINDT | {"amplitude_time": 1})["floquet"]
    )
