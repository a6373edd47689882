"""Each example's own files run, on a coarse table and a part of their grid."""

import runpy
from math import inf
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

import sweep
from tests.sweep import tiny

EXAMPLES = Path(__file__).parents[2] / "examples"
COARSE = {"order": 1, "phases": 8}

pytestmark = tiny.coarse_on_purpose


@pytest.fixture
def computed(client):
    def run(file, out, **changes):
        tiny.run(sweep.load_study(EXAMPLES / file).replace(**changes), out, client)
        return out

    return run


def curves(example, *results):
    """The heights of each panel's curves, by their labels."""
    figure = runpy.run_path(str(EXAMPLES / example / "figure.py"))["draw"](*results)
    plt.close(figure)
    return [{c.get_label(): np.array(c.get_ydata()) for c in axes.lines} for axes in figure.axes]


def test_longer_flagella_and_a_smaller_body_synchronize_faster(computed, tmp_path):
    vary = {"length": [9, 12], "body_scale": [0.8, 1.2]}
    changes = {"cell": {"body_spheres": 128}, "table": COARSE, "vary": vary}
    free, held = curves(
        "length_and_size", computed("length_and_size/study.toml", tmp_path, **changes)
    )
    for panel in (free, held):
        assert (np.diff([panel["0.8"], panel["1.2"]]) > 0).all()
    assert (free["0.8"] > free["1.2"]).all()


def test_the_spring_synchronizes_only_together_with_the_amplitude(computed, tmp_path):
    springs = {"k": [1e3, 1e6, inf], "kbar": [1e4, 1e6, inf]}
    rigid = computed(
        "mechanisms/rigid.toml",
        tmp_path / "rigid",
        table=COARSE | {"psi": [-0.3, 0, 0.3]},
        landscape=springs,
    )
    yielding = computed(
        "mechanisms/yielding.toml",
        tmp_path / "yielding",
        table=COARSE | {"amplitude": [0.9, 1, 1.1]},
        landscape={"amplitude_time": [0, 5.9], "basal_spring": [0, 3.6, 7]},
    )
    rocking, pivoting, amplitude, spring = curves("mechanisms", rigid, yielding)
    for soft, stiff in (rocking["η = 1"], pivoting["η = 1"]):
        assert soft > 0.1 > abs(stiff)
    assert abs(amplitude["alone"]).max() < 0.03
    assert spring["alone"][-1] < -0.1 < 0.1 < spring["with amplitude, τ = 5.9 ms"][-1]


def test_walls_slow_the_cell_and_help_a_held_one_to_synchronize(computed, tmp_path):
    changes = {"cell": tiny.CELL, "table": COARSE, "vary": {"chamber": [10, 30, inf]}}
    speeds, rates = curves("chamber", computed("chamber/study.toml", tmp_path, **changes))
    assert np.diff(speeds["greatest in a beat"]) > 0 > np.diff(rates["held, k = 2,000 pN·µm/rad"])
