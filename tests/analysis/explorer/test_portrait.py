import warnings

import numpy as np
import pytest
from matplotlib.collections import LineCollection
from matplotlib.patches import Ellipse, Rectangle

from analysis.explorer.inputs import inputs
from analysis.explorer.portrait import contacts, portrait
from sweep import Study
from sweep.physics.cell import bead_centres
from sweep.physics.cell_checks import check_cell
from sweep.studies.beat import FittedBeat
from sweep.studies.sections import QUANTITIES

CROSSING = {"coefficients": [0.3, *FittedBeat().coefficients[1:]], "length": 10}
GRAZING = {"coefficients": [1.7, *FittedBeat().coefficients[1:]], "length": 10}


def cell(**keys):
    return Study(cell=keys).cell


@pytest.mark.parametrize(
    ("keys", "body", "other"),
    [
        ({}, False, False),
        ({"base": [0.7, 3.75]}, False, False),
        ({"beat": GRAZING}, True, False),
        ({"beat": CROSSING}, False, True),
        ({"beat": CROSSING, "body": False}, False, True),
    ],
)
def test_the_picture_marks_the_contacts_that_are_warned_of(keys, body, other):
    one = cell(**keys)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        check_cell(one)
    said = " ".join(str(warning.message) for warning in caught)
    assert ("touches the body" in said, "two flagella touch" in said) == (body, other)
    assert [len(spheres) > 0 for spheres in contacts(one)] == [body, other]
    assert ("Red marks" in portrait({"a": one})[0].caption) == (body or other)


def test_the_picture_has_the_computed_flagella_body_and_walls():
    one = cell(length=12, reverse=True, body=[3.0, 4.0], chamber=9)
    above, ahead, _ = portrait({"a": one})[0].draw().axes
    (lines,) = (part for part in above.collections if isinstance(part, LineCollection))
    tips = np.array([shape[-1] for shape in lines.get_segments()])
    beads = bead_centres(one, np.pi / 2, np.pi / 2)
    np.testing.assert_allclose(tips[[15, 3]], beads[[13, 27], :2], atol=1e-6)
    assert [(p.width, p.height) for p in above.patches if isinstance(p, Ellipse)] == [(6, 8)]
    assert [wall.get_y() for wall in ahead.patches if isinstance(wall, Rectangle)] == [-4.5, 4.5]


def test_each_input_has_its_origin():
    one = cell(period=21.5, kappa=2, measured=["beat", "period"], assumed=["body"])
    assert inputs({"a": one}).rows == [
        ("beat", "built-in", "measured"),
        ("length", "10 µm", "measured"),
        ("body", "3.3, 4 µm", "assumed"),
        ("base", "0.7, 3.9 µm", "default"),
        ("period", "21.5 ms", "measured"),
        ("viscosity", f"1 {QUANTITIES['viscosity'].printed_units}", "default"),
        ("kappa", "2 pN·µm·ms", "given"),
    ]
    both = inputs({"a": one, "b": cell(length=8)})
    assert [row[both.header.index("length")] for row in both.rows] == [
        "10 µm (measured)",
        "8 µm (given)",
    ]
    assert "does not say" in inputs({"b": cell()}).caption
