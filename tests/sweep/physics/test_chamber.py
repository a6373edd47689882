"""A cell between two walls."""

import warnings
from math import inf

import numpy as np
import pytest

import sweep
from kernels.coordinates import ALPHA, L, R, X, Y
from kernels.stokes.body import AXIAL, Body
from kernels.stokes.general import friction as general_friction
from kernels.stokes.walls import Walls
from sweep.physics.accuracy import gamma_error
from sweep.physics.body import octant_centres
from sweep.physics.cell_checks import check_cell, smooth_gap
from sweep.physics.friction import CellSolver
from tests.general_solver import general_gamma
from tests.reference import CHAMBERS
from tests.sweep.physics.test_measured_cells import floquet

SMALL = {"body": [1.2, 1.5], "base": [0.5, 1.6], "body_spheres": 32, "beads": 5, "length": 3.6}
NAMES = {"x": X, "y": Y, "a": ALPHA, "l": L, "r": R}


def reference(row):
    slow = row["order"] == "3" or row["chamber"] in ("30", "15")
    name = f"order{row['order']}-{row['chamber']}"
    return pytest.param(row, id=name, marks=[pytest.mark.soak] * slow)


@pytest.mark.parametrize("row", [reference(row) for row in CHAMBERS])
def test_agrees_with_the_reference(row):
    row = {name: float(value) for name, value in row.items()}
    table = {"order": int(row["order"]), "phases": 16, "psi": 0}
    friction = sweep.compute_friction(sweep.Study(cell={"chamber": row["chamber"]}, table=table))
    gamma = friction.gamma.values[0, 0, 0]
    for name in (name for name in row if name.startswith("gamma_")):
        i, j = (NAMES[letter] for letter in name[-2:])
        assert abs(gamma[i, j] - row[name]) < 0.005 * np.sqrt(gamma[i, i] * gamma[j, j]), name
    run = sweep.simulate(friction, delta0=0, beats=1)
    t, y = run[run.y.dims[0]].values, 1000 * run.y.values
    found = {
        "top_speed": np.gradient(y, t).max(),
        "mean_speed": y[-1] / t[-1],
        "floquet_free": floquet(friction, "floquet_free"),
        "floquet_k2000": floquet(friction, "floquet_k2000"),
        "floquet_clamped": floquet(friction, "floquet_clamped"),
    }
    for name, value in found.items():
        assert abs(value - row[name]) < 0.02 * abs(row[name]) + 0.002, name


@pytest.mark.parametrize(
    ("cell", "table", "at"),
    [
        ({}, {"order": 1}, (4.4, 3.7, 0.3)),
        ({}, {"order": 2, "amplitude": [0.8, 1, 1.2]}, (0.3, 2.1, 0.0, 0.8, 1.15)),
        ({}, {"order": 3}, (0.3, 4.4, -0.3)),
        pytest.param({}, {"order": 4}, (1.3, 2.1, 0.1), marks=pytest.mark.soak),
        ({"body": False, "intact_body": [1.2, 1.5]}, {"order": 3}, (4.4, 3.7, 0.0)),
    ],
)
def test_the_fast_path_equals_the_general_solver(cell, table, at):
    study = sweep.Study(cell=SMALL | {"chamber": 3.2} | cell, table=table)
    solver, expected = CellSolver(study.cell, study.table), general_gamma(study, *at)
    assert gamma_error(solver.gamma(*at), expected) < 1e-6
    assert gamma_error(solver.direct(*at), expected) < 1e-8


def test_friction_grows_as_the_walls_close_in_from_open_water():
    gammas = []
    for chamber in inf, 1e5, 1e4, 30, 6, 3, 2.7:
        study = sweep.Study(cell=SMALL | {"chamber": chamber}, table={"order": 2})
        gammas.append(CellSolver(study.cell, study.table).direct(0.3, 2.1, 0.1))
    # Not only each diagonal entry grows, but the dissipation of every motion.
    assert np.linalg.eigvalsh(np.diff(gammas[::3], axis=0)).min() > 0
    assert np.all(np.diff(np.diagonal(gammas, axis1=1, axis2=2), axis=0) > 0)
    assert np.linalg.eigvalsh(gammas).min() > 0
    far, nearer = (gamma_error(gamma, gammas[0]) for gamma in gammas[1:3])
    assert far < 1e-4
    assert nearer / far == pytest.approx(10, rel=0.01)


@pytest.mark.parametrize(
    ("cell", "order"),
    [
        (SMALL | {"chamber": 2.7}, 3),
        (SMALL | {"chamber": 200}, 2),
        pytest.param({"chamber": 6.9}, 3, marks=pytest.mark.soak),
    ],
)
def test_doubling_the_quadrature_changes_nothing(cell, order):
    study = sweep.Study(cell=cell, table={"order": order})
    cell, at = study.cell, (0.3, 4.4, 0.1)
    body = Body(octant_centres(cell) / cell.radius, order, cell.chamber / 2 / cell.radius, 2)
    finer = CellSolver(cell, study.table, body=body, fineness=2)
    assert gamma_error(CellSolver(cell, study.table).direct(*at), finer.direct(*at)) < 1e-8


@pytest.mark.parametrize("body", [{}, {"body": False}])
def test_a_chamber_that_the_body_does_not_fit_is_refused_with_the_least(body, tmp_path):
    with pytest.raises(sweep.InputError, match=r"chamber: 6.7 µm .* at least 6.76 µm"):
        sweep.compute_friction(sweep.Study(cell=body | {"chamber": 6.7}), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def smooth_drag(h, orders):
    """Of a unit sphere, over that in open water: Aitken's limit of three orders."""
    a, b, c = (
        general_friction(np.zeros((1, 3)), np.eye(6)[None], order, Walls(h, order, 1))[1, 1]
        for order in orders
    )
    return (c - (c - b) ** 2 / (c - 2 * b + a)) / (6 * np.pi)


@pytest.mark.parametrize(
    ("a", "spheres", "orders"),
    [
        (1.8, 88, (3, 5, 7)),
        *(pytest.param(a, 272, (6, 8, 10), marks=pytest.mark.soak) for a in (2.5, 4)),
    ],
)
def test_at_the_gap_that_warns_a_round_shell_drags_one_or_two_per_cent_too_little(
    a, spheres, orders
):
    cell = sweep.Study(cell={"body": [a, a], "base": [0.5, a], "body_spheres": spheres}).cell
    octant, h = octant_centres(cell) / cell.radius, a + smooth_gap(cell.body, spheres, cell.radius)
    shell = Body(octant, 3, h / cell.radius).drag(AXIAL) / Body(octant, 3).drag(AXIAL)
    assert 0.01 < 1 - shell / smooth_drag(h / a, orders) < 0.03


def test_a_tight_chamber_is_warned_of_unless_the_shell_is_dense():
    with pytest.warns(sweep.StudyWarning, match=r"walls are 0.3 µm from the body.*body_spheres"):
        check_cell(sweep.Study(cell={"chamber": 7.2}).cell)
    with warnings.catch_warnings(action="error"):
        check_cell(sweep.Study(cell={"chamber": 8}).cell)
    assert smooth_gap((3.3, 4.0), 544, 0.25) < 0.3


def test_clusters_scale_with_their_units():
    centres = np.array([[0, 0, 1.2], [0, 0, -1.2], [3, 1, 0]])
    G, doubled = (
        sweep.cluster_friction(size * centres, [0, 1, 2], size, 2, chamber=size * 6)
        for size in (1, 2)
    )
    scale = np.sqrt(np.tile(np.repeat([2, 8], 3), 3))
    np.testing.assert_allclose(doubled, G * np.outer(scale, scale), atol=1e-8)
    lone = sweep.cluster_friction([[5, 7, 0]], [0], radius=0.5, chamber=2)
    assert lone[0, 0] == pytest.approx(1.84569 * 3 * np.pi, rel=1e-5)


@pytest.mark.parametrize(
    ("centres", "chamber", "cause"),
    [
        ([[0, 0, 0], [3, 0, 1]], 10, "sphere 1 has no mirror image"),
        ([[0, 0, -2], [0, 0, 2]], 5.9, "at least 6"),
        ([[0, 0, 0], [1e6, 0, 0]], 10, "one at a time"),
        ([[0, 0, 0], [3, 0, 0]], -1, "chamber"),
    ],
)
def test_clusters_that_do_not_suit_a_chamber_are_refused(centres, chamber, cause):
    with pytest.raises(sweep.InputError, match=cause):
        sweep.cluster_friction(centres, [0, 1], chamber=chamber)
