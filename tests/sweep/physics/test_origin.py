"""Nothing depends on the phase at which a beat file happens to start."""

import warnings
from math import inf

import numpy as np
import pytest

import analysis
import sweep
from kernels.lanes.values import wrapped
from sweep.physics.driving import basal_phase, phase_origin
from sweep.physics.dynamics import Dynamics
from sweep.studies.beat import FittedBeat, SampledBeat
from tests.sweep.physics.test_measured_cells import cell_and_row

SHIFTS = 0.0, np.radians(222), np.radians(317)  # none is on the table's grid


def shifted(beat, shift, sense=1):
    phase, s = np.linspace(0, 2 * np.pi, 64, endpoint=False), np.linspace(0, beat.length, 41)
    return SampledBeat(phase, s, np.array([beat.angle(s, sense * p + shift)[0] for p in phase]))


def tables(cell):
    beat, table = sweep.Study(cell=cell).cell.beat, {"order": 1, "psi": 0, "phases": 32}
    cells = [cell | {"beat": shifted(beat, shift).to_dict()} for shift in SHIFTS]
    with warnings.catch_warnings(action="ignore"):
        return [sweep.compute_friction(sweep.Study(cell=cell, table=table)) for cell in cells]


@pytest.fixture(scope="module")
def builtin_tables():
    return tables({})


def assert_same_landscapes(frictions, bound):
    cells = [Dynamics.of(friction) for friction in frictions]
    spring = {"basal_spring": 3.0, "efficiency": 0.2}
    for where, terms in ((True, 0), {}), ((False, 316), {}), ((False, inf), spring):
        first, *others = (
            c.points(*where, inf, [0, 0.03, 0.3], [0.01, 1.5], **terms) for c in cells
        )
        for other in others:
            np.testing.assert_array_equal(other["status"], first["status"])
            for name in "sync_strength", "floquet", "slip_rate", "frequency", "delta_locked":
                np.testing.assert_allclose(other[name], first[name], atol=bound, err_msg=name)


def test_the_builtin_beat_gives_one_landscape_from_any_origin(builtin_tables):
    assert_same_landscapes(builtin_tables, 0.003)


def test_a_measured_beat_gives_one_landscape_from_any_origin():
    assert_same_landscapes(tables(cell_and_row("0602_060024")[0]), 0.02)


def test_trajectories_and_the_reduced_model_start_at_the_origin(builtin_tables):
    def results(friction):
        run = sweep.simulate(friction, translation=False, k=316, beats=2, samples_per_beat=4)
        model = analysis.ReducedModel.from_table(friction)
        reduced = model.simulate(316, beats=2, samples_per_beat=4)
        assert run.phi_l[0] == run.phase_origin == pytest.approx(reduced.phi_l[0].item(), abs=1e-12)
        return [*model.rates(316), *(run.phi_l - run.phi_r), *run.alpha, *reduced.alpha]

    first, *others = map(results, builtin_tables)
    np.testing.assert_allclose(others, [first, first], atol=0.003)


@pytest.mark.parametrize("sense", [1, -1])
def test_the_origin_and_the_basal_phase_are_those_of_their_definitions(sense):
    beat, phi, s = FittedBeat(), np.linspace(-np.pi, np.pi, 4000, False), np.arange(0.01, 10, 0.02)
    theta = np.array([beat.angle(s, p + 2.0)[0] for p in phi])
    base = theta[:, s < 1].mean(axis=1)
    given = {"beat": shifted(beat, 2.0, sense).to_dict(), "reverse": sense < 0}
    cell = sweep.Study(cell=given).cell
    least = phi[np.argmin(((theta - np.pi / 2) ** 2).sum(axis=1))]
    assert phase_origin(cell) == pytest.approx(least, abs=2e-3)
    assert abs(wrapped(least + 2.0)) == pytest.approx(0.05, abs=0.01)
    chi = np.arctan2(base @ np.cos(phi), base @ np.sin(phi))
    assert basal_phase(cell) == pytest.approx(chi, abs=2e-3)
    assert phase_origin(sweep.Study(cell={"length": 12}).cell) == 0
