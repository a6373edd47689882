import gc

import numpy as np
import pytest

import sweep
from kernels.stokes import shell
from kernels.stokes.body import Body
from kernels.stokes.flagella import FlagellaSolver
from kernels.stokes.reflection import Reflection
from sweep.physics.accuracy import gamma_error
from sweep.physics.body import body_centres
from sweep.physics.cell import bead_centres, motions
from sweep.physics.friction import CellSolver, in_fluid
from tests.general_solver import general_gamma
from tests.needs import in_soak
from tests.reference import WHOLE_CELL

SMALL = {"body": [1.6, 2.0], "base": [0.5, 2.0], "body_spheres": 56, "viscosity": 1.7}


def test_whole_cells_agree_with_hydrolib():
    study, centres = sweep.Study(), np.array(WHOLE_CELL["body_centres"])
    solver = CellSolver(
        study.cell, study.table, body=Body(centres[(centres > 0).all(axis=1)] / 0.25, 3)
    )
    for case in WHOLE_CELL["configurations"]:
        at = case["phi_l"], case["phi_r"], case["psi"]
        np.testing.assert_allclose(bead_centres(study.cell, *at), case["bead_centres"], atol=1e-7)
        np.testing.assert_allclose(motions(study.cell, *at), case["motions"], atol=1e-7)
        assert gamma_error(solver.direct(*at), np.array(case["gamma"])) < 1e-7
        assert gamma_error(solver.gamma(*at), np.array(case["gamma"])) < 1e-7


@pytest.mark.parametrize(
    ("cell", "order"),
    [
        ({}, 1),
        (SMALL, 2),
        (SMALL, 3),
        (SMALL | {"beads": 4, "length": 3.0, "body_spheres": 48}, 4),
        pytest.param(SMALL, 4, marks=pytest.mark.soak),
        (SMALL | {"base": [0.5, 1.75], "body": [1.9, 2.0], "kappa": 3}, 3),  # dips into the body
        ({"body": False}, 3),
        ({"body": False, "base": [0.0, 4.0], "radius": 1.0}, 2),  # the flagella overlap
    ],
)
def test_the_fast_path_equals_the_general_solver(cell, order):
    study = sweep.Study(cell=cell, table={"order": order})
    solver, psi = CellSolver(study.cell, study.table), study.table.psi[-1]
    for at in (4.4, 3.7, psi), (0.3, 2.1, -psi):
        assert gamma_error(solver.gamma(*at), general_gamma(study, *at)) < 1e-6


@pytest.mark.soak
def test_the_default_table_equals_the_general_solver(builtin_friction):
    tightest = builtin_friction.isel(builtin_friction.clearance.argmin(...))
    at = (float(tightest[name]) for name in ("phi_l", "phi_r", "psi"))
    assert gamma_error(tightest.gamma.values, general_gamma(sweep.Study(), *at)) < 1e-6


def test_a_short_cut_that_breaks_down_is_no_collision(monkeypatch):
    study, at = sweep.Study(cell=SMALL, table={"order": 1}), (0.3, 2.1, 0.0)
    solver, projected = CellSolver(study.cell, study.table), Reflection.projected

    def far_off(*arguments):
        return (body := projected(*arguments))._replace(own=100 * body.own)

    monkeypatch.setattr(Reflection, "projected", far_off)
    assert gamma_error(solver.gamma(*at), general_gamma(study, *at)) < 1e-6


def test_solved_and_mirrored_halves_of_a_table_equal_the_general_solver():
    study = sweep.Study(cell=SMALL, table={"order": 1, "phases": 18, "psi": [-0.02, 0, 0.02]})
    table = sweep.compute_friction(study)
    for i, j, slab in (1, 14, 0), (14, 1, 2), (3, 2, 1), (2, 3, 1), (5, 5, 1), (17, 8, 1):
        at = study.table.phi[i], study.table.phi[j], study.table.psi[slab]
        assert gamma_error(table.gamma.values[i, j, slab], general_gamma(study, *at)) < 1e-6


def test_the_default_table_is_positive_and_accurate(builtin_friction):
    gamma = builtin_friction.gamma.values
    assert gamma.shape == (24, 24, 7, 6, 6)
    assert np.linalg.eigvalsh(gamma).min() > 0
    assert builtin_friction.attrs["interpolation_error"] < 0.01
    assert builtin_friction.attrs["solver_error"] < 1e-6


def test_clearance_is_the_least_gap(coarse_friction):
    study, point = sweep.Study(), coarse_friction.isel(phi_l=17, phi_r=3, psi=1)
    left, right = np.split(
        bead_centres(study.cell, *(float(point[q]) for q in ("phi_l", "phi_r", "psi"))), 2
    )
    pairs = (left, right), (left, body_centres(study.cell)), (right, body_centres(study.cell))
    least = min(np.linalg.norm(a[:, None] - b, axis=2).min() for a, b in pairs)
    assert float(point.clearance) == pytest.approx(least - 0.5)


@pytest.mark.parametrize("body", [(3.3, 4.0), *in_soak((2.76, 4.27), (3.5, 3.5))])
def test_the_body_has_perrins_drags(body):
    centres = body_centres(sweep.Study(cell={"body": body, "base": [0.7, body[1]]}).cell)
    G = sweep.cluster_friction(centres, np.zeros(272), radius=0.25, order=2)
    np.testing.assert_allclose(np.diag(G)[[0, 1, 5]], shell.perrin_drags(*body), rtol=0.01)


def test_perrins_drags_equal_the_ellipsoid_integrals():
    from scipy.integrate import quad

    for short, long in (2.0, 5.0), (1 - 4e-7, 1.0):
        squares = np.array([short, long, short]) ** 2

        def integral(weight, squares=squares):
            return quad(lambda t: weight(t) / np.sqrt(np.prod(squares + t)), 0, np.inf)[0]

        across, along = (a * integral(lambda t, a=a: 1 / (a + t)) for a in squares[:2])
        whole = integral(lambda t: 1)
        drags = 1 / (whole + across), 1 / (whole + along), squares[:2].sum() / 3 / (across + along)
        np.testing.assert_allclose(
            shell.perrin_drags(short, long), 16 * np.pi * np.array(drags), rtol=1e-7
        )


def test_without_interaction_neither_flagellum_feels_the_other():
    study = sweep.Study(cell=SMALL, table={"order": 1, "interaction": False})
    solver = CellSolver(study.cell, study.table)
    one, other = solver.gamma(0.3, 1.0, 0.1), solver.gamma(0.3, 4.0, 0.1)
    assert one[3, 4] == 0
    np.testing.assert_allclose(one[3], other[3], rtol=1e-12)
    assert gamma_error(one, solver.direct(0.3, 1.0, 0.1)) < 1e-6


def test_another_viscosity_and_kappa_need_no_solve():
    table = sweep.Study(table={"order": 1}).table
    unit, thick = (
        CellSolver(sweep.Study(cell=SMALL | keys).cell, table)
        for keys in ({"viscosity": 1}, {"kappa": 3.1})
    )
    for route in CellSolver.gamma, CellSolver.direct:
        at = 0.3, 2.1, 0.1
        assert np.array_equal(in_fluid(route(unit, *at), 1.7, 3.1), route(thick, *at))


def test_cells_with_one_body_factorise_it_once(monkeypatch):
    first, second, other = (
        sweep.Study(cell=SMALL | keys, table={"order": 2})
        for keys in ({}, {"length": 8, "viscosity": 2}, {"chamber": 9})
    )
    CellSolver(other.cell, other.table)
    alone = CellSolver(second.cell, second.table).gamma(0.3, 2.1, 0.1)
    CellSolver(other.cell, other.table)
    CellSolver(first.cell, first.table)
    monkeypatch.setattr("kernels.stokes.body.cholesky", None)
    assert np.array_equal(CellSolver(second.cell, second.table).gamma(0.3, 2.1, 0.1), alone)


def test_a_solver_serves_any_number_of_phases():
    coarse, fine = (sweep.Study(cell=SMALL, table={"order": 1, "phases": n}) for n in (8, 48))
    reused = CellSolver(coarse.cell, coarse.table).with_phases(48)
    assert reused.table == fine.table
    assert np.array_equal(reused.gamma(1, 2, 0), CellSolver(fine.cell, fine.table).gamma(1, 2, 0))


@pytest.mark.parametrize("cell", [SMALL, {"body": False, "base": [0.0, 4.0], "radius": 0.5}])
def test_shapes_that_the_modes_were_not_made_for_are_solved_without_them(cell):
    study = sweep.Study(cell=cell, table={"order": 2, "amplitude": [0.99, 1, 1.01]})
    solver, at = CellSolver(study.cell, study.table), (1.0, 1.4, 0.0, 1.5, 1.45)
    assert gamma_error(solver.gamma(*at), general_gamma(study, *at)) < 1e-6


@pytest.mark.filterwarnings("ignore::sweep.StudyWarning")
@pytest.mark.parametrize(
    "cell", [{}, {"chamber": 10}, {"body": False, "intact_body": SMALL["body"]}]
)
def test_a_finished_table_frees_its_solver_at_once(cell):
    """The collector counts objects, not bytes: solvers in a cycle would pile up, cell by cell."""
    study = sweep.Study(SMALL | cell, {"order": 2, "phases": 8, "psi": 0})

    def solvers():
        return sum(type(part) in (FlagellaSolver, Reflection) for part in gc.get_objects())

    gc.collect()
    gc.disable()
    try:
        before = solvers()
        sweep.compute_friction(study)
        assert solvers() == before
    finally:
        gc.enable()
