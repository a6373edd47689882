import csv
import warnings
from math import inf

import numpy as np
import pytest

import sweep
from kernels.motion import locking
from sweep.physics.accuracy import gamma_error
from sweep.physics.dynamics import Dynamics
from sweep.physics.friction import CellSolver
from tests.needs import in_soak
from tests.shared_data import measured

BACKWARD, GRAZING = "0602_082003", "0624_032602"
CELLS = ["0602_044503", "0602_060024", BACKWARD, "0602_090639", GRAZING, "0624_063620"]
SCENARIOS = {
    "floquet_free": (True, 0, inf),
    "floquet_k2000": (False, 2000, inf),
    "floquet_clamped": (False, inf, inf),
    "floquet_kbar10000": (False, inf, 1e4),
}


def cell_and_row(name):
    rows = csv.DictReader(measured("cells/cells.csv").read_text().splitlines())
    row = next(row for row in rows if row["cell"] == name)
    row = {key: float(value) for key, value in row.items() if key != "cell"}
    body, base = (row["body_short"], row["body_long"]), (row["base_x"], row["base_y"])
    return {"beat": measured(f"cells/{name}.csv"), "body": body, "base": base}, row


def table_and_warnings(cell, table):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        friction = sweep.compute_friction(sweep.Study(cell=cell, table=table))
    return friction, " ".join(str(warning.message) for warning in caught)


def floquet(friction, scenario):
    return Dynamics.of(friction).points(*SCENARIOS[scenario], 0.0, 0.01)["floquet"].item()


# `floquet` at δ* = 0 needs Γ at ψ = 0 and its slope only, so the quick test narrows the grid.
@pytest.mark.parametrize(
    "table",
    [
        pytest.param({"order": 2, "psi": [-0.02, 0.02]}, id="quick"),
        pytest.param({}, id="default", marks=pytest.mark.soak),
    ],
)
@pytest.mark.parametrize("name", [BACKWARD, *in_soak(*(c for c in CELLS if c != BACKWARD))])
def test_measured_cells_agree_with_their_reference(name, table):
    cell, row = cell_and_row(name)
    friction, said = table_and_warnings(cell, table)
    assert ("runs backward" in said) == (name == BACKWARD)
    assert ("touches the body: it dips" in said) == (name == GRAZING)
    speed = 1000 * float(sweep.simulate(friction, delta0=0, beats=1).y[-1]) / 30
    assert speed == pytest.approx(row["mean_speed"], rel=0.03)
    for scenario in SCENARIOS if name != GRAZING else ():
        assert abs(floquet(friction, scenario) - row[scenario]) < 0.03 * abs(row[scenario]) + 0.004


def test_reverse_mends_the_backward_cell():
    cell, row = cell_and_row(BACKWARD)
    friction, said = table_and_warnings(cell | {"reverse": True}, {"order": 1, "psi": 0})
    assert not said
    assert floquet(friction, "floquet_free") == pytest.approx(-row["floquet_free"], rel=0.1)


@pytest.mark.soak
def test_the_grazing_cell_on_a_fine_grid():
    friction, _ = table_and_warnings(cell_and_row(GRAZING)[0], {"order": 1, "psi": 0, "phases": 72})
    assert floquet(friction, "floquet_free") == pytest.approx(0.45, abs=0.03)


@pytest.mark.soak
def test_a_shape_that_all_but_touches_the_body_is_solved():
    study = sweep.Study(cell=cell_and_row(GRAZING)[0] | {"body_spheres": 344})
    solver, at = CellSolver(study.cell, study.table), (1.0, 47 * np.pi / 24, -0.05)
    assert gamma_error(solver.gamma(*at), solver.direct(*at)) < 1e-6


@pytest.mark.soak
@pytest.mark.parametrize(
    ("name", "k", "kbar"),
    [(CELLS[0], 100, 10**3.5), (CELLS[0], 10 ** (7 / 3), inf), (CELLS[0], 0, 1000)],
)
def test_a_flat_branch_of_locks_ends_where_tiny_steps_say(name, k, kbar, monkeypatch):
    dynamics = Dynamics.of(table_and_warnings(cell_and_row(name)[0], {})[0])
    point = False, k, kbar, np.linspace(-0.2, 0.2, 21), 0.01
    found = dynamics.points(*point)
    monkeypatch.setattr(locking, "LONGEST_STEP", 0.02)
    careful = dynamics.points(*point)
    assert found["mismatch_limit"] == pytest.approx(careful["mismatch_limit"], rel=0.005)
    assert (found["status"] == careful["status"]).all()


@pytest.mark.soak
def test_a_limit_whose_branch_is_lost_comes_from_the_mirror_branch():
    dynamics = Dynamics.of(table_and_warnings(cell_and_row(CELLS[1])[0], {})[0])
    held = True, 10 ** (8 / 3), inf
    limit = dynamics.points(*held, 0.0, 0.01)["mismatch_limit"].item()
    assert np.isfinite(limit)
    inside, outside = dynamics.points(*held, [-0.99 * limit, -1.01 * limit], 0.01)["slip_rate"]
    assert inside == 0 and abs(outside) > 0
