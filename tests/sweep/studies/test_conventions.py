"""A beat whose θ is counted in another way is told what mends it."""

import warnings

import numpy as np
import pytest

import sweep
from sweep.physics.cell_checks import check_cell
from sweep.studies.beat import FittedBeat

PHASE, S = np.arange(16) * np.pi / 8, np.linspace(0, 10, 11)
THETA = np.array([FittedBeat().angle(S, phase)[0] for phase in PHASE])


@pytest.mark.parametrize(
    "theta, advice",
    [
        (THETA, None),
        (np.pi - THETA, "θ points backward.*y counts down.*π − θ in place"),
        (-THETA, "left flagellum.* −θ in place"),
        (np.pi / 2 - THETA, "from the x axis.* π/2 − θ in place"),
        (THETA + np.pi / 2, "off by 90°.*θ − π/2 in place"),
        (THETA - np.pi / 2, "off by 90°.*θ \\+ π/2 in place"),
        (THETA + np.pi, "points down.*θ − π in place"),
    ],
)
def test_the_remedy_is_named_and_no_other(theta, advice):
    beat = {"phase": PHASE.tolist(), "s": S.tolist(), "theta": theta.tolist()}
    cell = sweep.Study(cell={"beat": beat}).cell
    with pytest.warns(match=advice) if advice else warnings.catch_warnings(action="error") as said:
        check_cell(cell)
    assert advice is None or len(said) == 1
