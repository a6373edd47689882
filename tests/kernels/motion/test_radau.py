"""The integrator, on a system of two unknowns that is no cell."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from kernels.lanes.control import loop
from kernels.lanes.duals import Dual
from kernels.lanes.program import compiled
from kernels.lanes.values import minimum, sqrt, where
from kernels.motion import radau

END = 2.0


def equations(y, k, p):
    mass = 1 + y[0] * y[0]
    return np.array([[mass, 0.5], [0.5, 1.0]]), np.array([p - y[1], (y[0] * y[0] - y[1]) * k])


def integrate(run):
    def norm(change):
        return sqrt(change @ change)

    p = Dual(run.p, {radau.PARAMETER: 1.0})
    system = radau.System(lambda y: equations(y, run.k, p), norm, norm)
    radau.start(system, run)
    with loop(lambda: run.time < END - 1e-12):
        run.h = minimum(where(run.fixed_h > 0, run.fixed_h, run.h), END - run.time)
        with radau.good_step(system, run) as step:
            radau.accept(run, step, 1.0)
            run.time, run.steps = run.time + step.h, run.steps + 1


def solved(k, tolerance, fixed_h=0.0):
    extra = [(name, float) for name in ("k", "p", "fixed_h", "time", "steps")]
    runs = np.zeros(np.broadcast(k, tolerance, fixed_h).size, radau.fields(2, 3) + extra)
    runs["k"], runs["p"], runs["fixed_h"], runs["y"][:, 1, 0] = k, 1.0, fixed_h, 1.0
    radau.set_tolerance(runs, tolerance)
    runs["allowance"][runs["fixed_h"] > 0] = np.inf
    compiled(integrate)(runs)
    return runs


def exact(k, first=0.0, p=1.0):
    def rate(_, y):
        return np.linalg.solve(*equations(y, k, p))

    return solve_ivp(rate, (0, END), [first, 0], "LSODA", rtol=1e-13, atol=1e-14).y[:, -1]


def test_it_has_order_five():
    sizes = END / np.array([8, 16, 32, 64])
    errors = abs(solved(1.0, 1e-16, sizes)["y"][:, 0] - exact(1.0)).max(axis=1)
    assert np.polyfit(np.log(sizes), np.log(errors), 1)[0] == pytest.approx(5, abs=0.3)


@pytest.mark.parametrize("k", [1.0, 1e3, 1e7])
def test_the_solution_and_its_tangents_are_right_at_any_stiffness(k):
    (run,) = solved(k, 1e-8)
    y, by_start, by_parameter = run["y"]
    np.testing.assert_allclose(y, exact(k), atol=1e-7)
    np.testing.assert_allclose(by_start, (exact(k, 1e-4) - exact(k, -1e-4)) / 2e-4, atol=1e-6)
    slope = (exact(k, p=1 + 1e-4) - exact(k, p=1 - 1e-4)) / 2e-4
    np.testing.assert_allclose(by_parameter, slope, atol=1e-6)
    assert run["steps"] < 200


def test_a_run_does_not_depend_on_its_neighbours():
    stiffnesses = np.geomspace(1, 1e6, 7)
    together = solved(stiffnesses, 1e-6)
    for k, run in zip(stiffnesses, together, strict=True):
        assert (solved(k, 1e-6)["y"] == run["y"]).all()
