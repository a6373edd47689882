"""What the paper claims of any cell, and the further values of the built-in one.

The values come from an independent order-3 solver with SciPy's integrators.
"""

from math import inf

import numpy as np
import pytest

import sweep
from analysis.panels.theory import Case, Theory
from kernels.motion.status import IN_PHASE, UNLOCKED
from sweep.physics.dynamics import Dynamics
from sweep.studies.study import study_of

OMEGA = 2 * np.pi / 30


@pytest.fixture(scope="module")
def theory(builtin_friction):
    return Theory(builtin_friction)


@pytest.mark.parametrize("held", [{}, {"translation": False, "k": 2000, "kbar": 1e4}])
def test_in_step_nothing_turns(builtin_friction, held):
    run = sweep.simulate(builtin_friction, delta0=0, beats=2, **held)
    for still in (run.alpha, run.psi, run.x, run.phi_l - run.phi_r):
        assert abs(still).max() < 1e-9


def test_in_step_and_free_the_phase_speed_is_constant(builtin_friction):
    run = sweep.simulate(builtin_friction, delta0=0, beats=2)
    np.testing.assert_allclose(run.phi_l, OMEGA * run.time, atol=1e-5)
    tethered = sweep.simulate(builtin_friction, translation=False, delta0=0, beats=2)
    assert abs(tethered.phi_l - OMEGA * tethered.time).max() > 0.05


@pytest.mark.parametrize("translation", [True, False])
def test_dissipation_is_the_drives_power_less_the_springs(builtin_friction, translation):
    k, kbar, mismatch = 2000, 1e4, 0.1
    run = sweep.simulate(
        builtin_friction,
        translation=translation,
        k=k,
        kbar=kbar,
        mismatch=mismatch,
        delta0=1.5,
        beats=2,
        samples_per_beat=2000,
    )
    rate, drive = run.differentiate("time"), Dynamics.of(builtin_friction).drive
    driving = (1 + mismatch / 2) * drive(run.phi_l.values) * rate.phi_l
    driving += (1 - mismatch / 2) * drive(run.phi_r.values) * rate.phi_r
    springs = k * run.alpha * rate.alpha + kbar * run.psi * rate.psi
    settled = slice(50, -1)  # differences cannot follow the first jolt of the springs
    np.testing.assert_allclose(run.power[settled], (driving - springs)[settled], rtol=2e-3)
    assert abs(springs / run.power)[settled].max() > 0.05


def test_swapping_the_flagella_mirrors_the_run(builtin_friction):
    run, mirror = (
        sweep.simulate(builtin_friction, k=500, kbar=1e4, mismatch=mismatch, delta0=0, beats=3)
        for mismatch in (0.2, -0.2)
    )
    assert abs(run.alpha).max() > 0.05
    for name, image in {
        "x": -mirror.x,
        "y": mirror.y,
        "alpha": -mirror.alpha,
        "psi": -mirror.psi,
        "phi_l": mirror.phi_r,
    }.items():
        np.testing.assert_allclose(run[name], image, atol=1e-4)


def test_viscosity_leaves_free_swimming_alone_and_rescales_springs(coarse_friction):
    study = study_of(coarse_friction).replace(
        cell={"viscosity": 5}, table={"psi": 0}, landscape={"kbar": inf}
    )
    water, syrup = Case(coarse_friction), Case(sweep.compute_friction(study))
    for thin, thick in (({"translation": True},) * 2, ({"k": 1000}, {"k": 5000})):
        expected = water.point(**thin)["sync_strength"]
        assert syrup.point(**thick)["sync_strength"] == pytest.approx(expected, rel=1e-3)


def test_a_clamped_cell_synchronizes_by_direct_interaction_alone(coarse_friction):
    theory = Theory(coarse_friction)
    assert abs(theory.control.point(k=inf)["sync_strength"]) < 1e-5
    assert abs(theory.cell.point(k=inf)["sync_strength"]) > 1e-3


def test_swimming_speed(theory):
    speed = theory.speed[:-1]
    assert [speed.min(), speed.max(), speed.mean()] == pytest.approx([-207, 249, 34], rel=0.03)
    travelled = sweep.simulate(theory.friction, delta0=0, beats=1).y[-1]
    assert 1e3 * travelled / 30 == pytest.approx(speed.mean(), rel=1e-3)


def test_free_swimming_loses_lock_between_6_and_8_per_cent(theory):
    statuses = [theory.cell.point(True, mismatch=mismatch)["status"] for mismatch in (0.06, 0.08)]
    assert statuses == [IN_PHASE, UNLOCKED]


def test_isolated_pair(theory):
    cases = ({"translation": True}, {"k": 1e4}, {"k": inf})
    found = [theory.pair.point(**case)["sync_strength"] for case in cases]
    assert found == pytest.approx([3.47, 0.217, 0.0205], rel=0.03)
