"""The reduced models, against their closed forms and their own equations."""

from math import inf

import numpy as np
import pytest

from analysis import ReducedModel
from sweep import InputError

PHASES = np.linspace(0, 2 * np.pi, 24, endpoint=False)


def rate_of(run, period, first, last):
    """The decay of δ between the ends of two beats."""
    delta = (run.phi_l - run.phi_r).sel(time=[first * period, last * period], method="nearest")
    return float(np.log(delta[0] / delta[1])) / (last - first)


@pytest.fixture(scope="module")
def yaw(builtin_friction):
    return ReducedModel.from_table(builtin_friction)


def test_coupling_functions_of_the_built_in_cell(yaw):
    found = [yaw.mu(0), yaw.nu(0), yaw.rho(PHASES, PHASES).mean()]
    assert found == pytest.approx([2.49, 540, 3405], rel=0.03)
    assert yaw.weak_spring_limit() == pytest.approx(0.431, rel=0.03)
    assert yaw.stiff_spring_limit(1.0) == pytest.approx(1440, rel=0.03)


def test_pivot_functions_are_the_tables_entries(builtin_friction):
    pivot = ReducedModel.from_table(builtin_friction, "pivot")
    gamma = builtin_friction.gamma.sel(psi=0).values
    in_step = gamma[np.arange(24), np.arange(24)]
    np.testing.assert_allclose(pivot.nu(PHASES), in_step[:, 5, 3])
    np.testing.assert_allclose(pivot.mu(PHASES), in_step[:, 3, 5] / in_step[:, 3, 3])
    np.testing.assert_allclose(pivot.rho(PHASES[:, None], PHASES), gamma[:, :, 5, 5])


def test_a_table_need_not_hold_psi_zero(builtin_friction, yaw):
    without = ReducedModel.from_table(builtin_friction.drop_sel(psi=0))
    assert without.weak_spring_limit() == pytest.approx(yaw.weak_spring_limit(), rel=0.01)


@pytest.mark.parametrize("rotation", ["yaw", "pivot"])
def test_integration_meets_both_closed_forms(builtin_friction, rotation):
    model = ReducedModel.from_table(builtin_friction, rotation)
    weak = model.simulate(k=0, delta0=1e-4, beats=1)
    assert rate_of(weak, 30, 0, 1) == pytest.approx(model.weak_spring_limit(), rel=0.01)
    stiff = model.simulate(k=1e6, delta0=1e-2, beats=2)
    assert rate_of(stiff, 30, 1, 2) == pytest.approx(model.stiff_spring_limit(1e6), rel=0.01)


@pytest.mark.parametrize("k", [0, 100, 2000])
def test_linearised_rates_are_those_of_a_small_perturbation(yaw, k):
    run = yaw.simulate(k, delta0=1e-3, beats=8)
    assert yaw.rates(k) == pytest.approx([rate_of(run, 30, 0, 1), rate_of(run, 30, 7, 8)], rel=0.01)


def test_constant_ratio_and_friction_need_a_spring_to_synchronize():
    ratio, amplitude = 0.004, 400
    nu = amplitude * np.cos(PHASES + 0.3)
    model = ReducedModel(ratio * nu, nu, 3400.0)
    assert abs(model.weak_spring_limit()) < 1e-12
    assert abs(rate_of(model.simulate(delta0=0.01, beats=1), 30, 0, 1)) < 1e-4
    by_hand = 2 * ratio * (2 * np.pi / 30) * np.pi * amplitude**2 / 1e6
    assert model.stiff_spring_limit(1e6) == pytest.approx(by_hand)
    assert model.rates(1e6)[1] == pytest.approx(by_hand, rel=0.01)


def test_a_held_angle_leaves_the_flagella_at_their_own_speeds(yaw):
    end = yaw.simulate(inf, mismatch=0.2, delta0=0, beats=5).isel(time=-1)
    assert [end.phi_l, end.phi_r, end.alpha] == pytest.approx([11 * np.pi, 9 * np.pi, 0])


def test_a_run_solves_the_three_equations(yaw):
    k, mismatch = 500, 0.3
    run = yaw.simulate(k, mismatch, delta0=1, beats=2, samples_per_beat=2000)
    rate, run = (part.isel(time=slice(1, -1)) for part in (run.differentiate("time"), run))
    left, right, omega = run.phi_l.values, run.phi_r.values, 2 * np.pi / 30
    np.testing.assert_allclose(rate.phi_l, 1.15 * omega - yaw.mu(left) * rate.alpha, atol=1e-4)
    np.testing.assert_allclose(rate.phi_r, 0.85 * omega + yaw.mu(right) * rate.alpha, atol=1e-4)
    torque = -yaw.nu(left) * rate.phi_l + yaw.nu(right) * rate.phi_r
    np.testing.assert_allclose(k * run.alpha + yaw.rho(left, right) * rate.alpha, torque, atol=0.05)


@pytest.mark.parametrize(
    "ask",
    [
        lambda: ReducedModel(1, 1, 3).simulate(k=-1),
        lambda: ReducedModel(1, 1, 3).simulate(beats=10**9),
        lambda: ReducedModel(1, 1, 3).rates(np.nan),
        lambda: ReducedModel(1, 1, 1.9).simulate(),
        lambda: ReducedModel(1, 1, 1.9).weak_spring_limit(),
        lambda: ReducedModel(1, np.nan, 3),
        lambda: ReducedModel(1, 1, [3, 3]),
        lambda: ReducedModel(1, 1, 3, rotation="roll"),
    ],
)
def test_what_has_no_solution_is_refused(ask):
    with pytest.raises(InputError):
        ask()
