"""The table's estimate of its own error, and what it advises."""

from dataclasses import replace

import numpy as np
import pytest

import sweep
from kernels.motion.interpolant import interpolate
from sweep.physics import accuracy
from sweep.physics.friction import CellSolver
from sweep.studies.values import Auto

# In part of its beat, the flagellum dips into this body.
GRAZING = {"body": [2.0, 2.0], "base": [0.5, 1.8], "body_spheres": 56, "beads": 7, "length": 5}


def test_a_coarse_table_warns_with_the_mend():
    study = sweep.Study(table={"order": 1, "phases": 6, "psi": 0})
    with pytest.warns(sweep.StudyWarning, match="raise .table. phases to 12"):
        errors = sweep.compute_friction(study).attrs
    assert errors["interpolation_error"] >= errors["phase_error"] > 0.01


def test_a_coarse_spline_is_not_blamed_on_the_phases():
    cell = GRAZING | {"base": [1.5, 4.0]}
    study = sweep.Study(cell=cell, table={"order": 1, "phases": 20, "amplitude": [0.2, 1, 1.2]})
    with pytest.warns(sweep.StudyWarning) as said:
        errors = sweep.compute_friction(study).attrs
    assert "To mend it, give amplitude 5 points" in str(said[-1].message)
    assert errors["interpolation_error"] > 0.01 > 2 * errors["phase_error"]


def test_the_estimate_is_not_optimistic_for_a_cell_that_grazes_its_body():
    psi = {"from": -0.4, "to": 0.4, "points": 5}
    study = sweep.Study(cell=GRAZING, table={"order": 1, "phases": 12, "psi": psi})
    with pytest.warns(sweep.StudyWarning) as said:
        table = sweep.compute_friction(study)
    assert "spheres overlap" in str(said[-1].message)
    solver = CellSolver(study.cell, study.table)
    at = np.random.default_rng(0).uniform([0, 0, -0.4], [2 * np.pi, 2 * np.pi, 0.4], (100, 3))
    true = accuracy.gamma_error(
        interpolate(table.gamma.values, study.table.grids, *at.T),
        np.array([solver.gamma(*point) for point in at]),
    )
    assert 0.8 * true < table.attrs["interpolation_error"] < 3 * true


def test_automatic_phases_say_why_they_stopped():
    table = sweep.Study().table
    at_the_limit = accuracy._mend(replace(table, phases=Auto(96)), 0.03, 0.001)
    assert "stops at 96" in at_the_limit and "phases to 192" in at_the_limit
    of_psi = accuracy._mend(replace(table, phases=Auto(24)), 0.001, 0.03)
    assert "would not help" in of_psi and "psi 13 points" in of_psi and "raise" not in of_psi
