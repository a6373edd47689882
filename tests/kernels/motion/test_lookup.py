"""The compiled lookup against the table's interpolant, and on another processor."""

import os
import pickle
import platform
import subprocess
import sys

import numpy as np
import pytest

from kernels.lanes.program import compiled
from kernels.motion import lookup, nodes
from kernels.motion.equations import Load, Model, Tables
from kernels.motion.interpolant import interpolate
from sweep.physics.dynamics import Dynamics
from sweep.physics.table import FrictionTable


def look_up(model, run, tables):
    run.gamma = model.equations(tables, run.y, Load(run.k, 0.0))[0]


@pytest.mark.parametrize(
    "model", [Model(pivots=True), Model(yields=True)], ids=["psi", "amplitude"]
)
@pytest.mark.parametrize("knots", [[0.7, 1.3], [0.7, 1, 1.3], [0.7, 0.75, 0.9, 1, 1.2, 1.22, 1.3]])
def test_the_lookup_is_the_interpolant(model, knots):
    random, knots, n = np.random.default_rng(0), np.array(knots), len(model.free)
    table = random.normal(size=(3, 3, *[len(knots)] * (n - 3), 8, 8))
    table += table.swapaxes(-1, -2)
    friction = nodes.friction_nodes(model, table, knots, False, origin=0.3)
    tables = Tables(friction, nodes.drive_nodes(np.ones((3, 96))), lookup.grid_of(friction, knots))
    runs = np.zeros(50, [("k", float), ("y", float, n), ("gamma", float, (n, n))])
    runs["y"] = y = np.hstack([random.normal(0, 9, (50, 3)), random.uniform(0.7, 1.3, (50, n - 3))])
    exact = interpolate(table, [knots] * (n - 3), *(y[:, :2].T + 0.3), *y[:, 3:].T)
    for given in friction, lookup.aligned(friction, np.float32):
        compiled(look_up, model)(runs, tables._replace(nodes=given))
        found = runs["gamma"] - exact[:, model.free][:, :, model.free]
        assert abs(found).max() < 1e-6 * abs(exact).max()


ELSEWHERE = """
import pickle, sys
from sweep.physics.dynamics import Dynamics
table, point = pickle.load(sys.stdin.buffer)
pickle.dump(Dynamics(table).points(*point), sys.stdout.buffer)
"""


@pytest.mark.parametrize(
    "processor", ["generic", pytest.param("x86-64-v3", marks=pytest.mark.soak)]
)
def test_a_processor_with_narrower_vectors_gives_the_same_landscape(coarse_friction, processor):
    if processor != "generic" and platform.machine() != "x86_64":
        pytest.skip("this is no x86 processor")
    table, point = (
        FrictionTable.of(coarse_friction),
        (True, 500.0, 1e4, [0, 0.05, 0.6], [0.01, 2.0]),
    )
    answer = subprocess.check_output(
        [sys.executable, "-c", ELSEWHERE],
        input=pickle.dumps((table, point)),
        env=os.environ | {"NUMBA_CPU_NAME": processor},
    )
    there, here = pickle.loads(answer), Dynamics(table).points(*point)
    for name, values in here.items():
        np.testing.assert_allclose(there[name], values, rtol=1e-4, atol=1e-4, err_msg=name)
