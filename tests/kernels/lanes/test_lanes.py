import numpy as np
import pytest

from kernels.lanes.control import loop, when
from kernels.lanes.duals import jacobian, seeded, value_of
from kernels.lanes.program import compiled
from kernels.lanes.values import floor, sincos, solve, where


def records(count, **shapes):
    return np.zeros(count, [(name, float, shape) for name, shape in shapes.items()])


def collatz(run, log):
    with loop(lambda: run.n > 1):
        odd = run.n > 2 * floor(run.n / 2)
        run.n, run.steps = where(odd, 3 * run.n + 1, run.n / 2), run.steps + 1
    with when(run.steps > 10):
        log.write(run.place, [run.steps])


@pytest.mark.parametrize("count", [0, 1, 4, 9])
def test_each_run_takes_its_own_way_and_nothing_else_is_touched(count):
    runs, log = records(12, n=(), steps=(), place=()), np.zeros(12)
    runs["n"], runs["place"] = np.arange(1, 13), np.arange(12)
    compiled(collatz)(runs[:count], log)
    steps = np.pad([0, 1, 7, 2, 5, 8, 16, 3, 19][:count], (0, 12 - count))
    np.testing.assert_array_equal([runs["steps"], log], [steps, steps * (steps > 10)])


def algebra(run):
    x, y = seeded(run.x[:2])
    sin, cos = sincos(x * y - 2)
    run.values, run.slopes = value_of(np.array([sin, cos])), jacobian([sin, cos], range(2))
    run.x = solve(run.matrix, run.x)


def test_sines_derivatives_and_solutions_are_numpys():
    runs, random = (
        records(200, x=3, values=2, slopes=(2, 2), matrix=(3, 3)),
        np.random.default_rng(0),
    )
    runs["x"] = x = random.normal(0, 4, (200, 3))
    runs["matrix"] = random.normal(size=(200, 3, 3)) + 6 * np.eye(3)
    compiled(algebra)(runs)
    sin, cos = np.sin(x[:, 0] * x[:, 1] - 2), np.cos(x[:, 0] * x[:, 1] - 2)
    np.testing.assert_allclose(runs["values"].T, [sin, cos], atol=2e-13, rtol=0)
    slopes = np.transpose([cos, -sin])[..., None] * x[:, None, 1::-1]
    np.testing.assert_allclose(runs["slopes"], slopes, atol=1e-11)
    np.testing.assert_allclose(runs["x"], np.linalg.solve(runs["matrix"], x[..., None])[..., 0])


def test_a_plain_if_is_refused():
    def careless(run):
        run.x = 1.0 if run.x > 0 else 0.0

    with pytest.raises(TypeError, match="when"):
        compiled(careless)(records(1, x=()))
