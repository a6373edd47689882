"""The outline's moments, the picture's coordinates, and the joining of frames in time."""

import numpy as np
import pytest
from skimage import draw, measure

from analysis.tracking.chunk import Record, Status
from analysis.tracking.continuity import Continuity
from analysis.tracking.frame import Sighting
from analysis.tracking.line_model import Midline
from analysis.tracking.outline import ANGLES, Outline
from analysis.tracking.picture import Picture


def test_the_moments_of_an_egg_are_those_of_its_filled_image():
    radius = 150 + 25 * np.cos(2 * ANGLES - 2.5) + 10 * np.cos(3 * ANGLES)
    polygon = 230 + 210j + radius * np.exp(1j * ANGLES)
    mask = draw.polygon2mask((450, 450), np.column_stack([polygon.imag, polygon.real]))
    (region,) = measure.regionprops(mask.astype(int))
    outline = Outline(200 + 200j, 0.0, 1.0, 2.0).through(polygon)
    np.testing.assert_allclose(outline.points, polygon)
    assert outline.centre == pytest.approx(complex(*region.centroid[::-1]), abs=0.05)
    assert outline.alpha == pytest.approx(-region.orientation, abs=1e-3)
    assert 2 * outline.long == pytest.approx(region.axis_major_length, rel=1e-3)
    assert 2 * outline.short == pytest.approx(region.axis_minor_length, rel=1e-3)


@pytest.mark.parametrize("pixel", [0.2, 0.05, 0.03])
def test_y_is_up_from_the_centre_of_the_bottom_left_pixel(pixel):
    row, column = np.indices((100, 130))
    picture = Picture.from_camera(pixel * (column + 10 * (99 - row)), pixel)
    points = pixel * np.array([40.3 + 30j, 50 + 41.7j])
    for part in (picture, picture.around(points[0], 20 * pixel), picture.binned(3)):
        np.testing.assert_allclose(part.at(points), points.real + 10 * points.imag, rtol=1e-5)


def sighted(number, alpha, flagella=True, centre=0j):
    shown = np.ones(50, bool)
    line = Midline(np.zeros(50, complex), shown, shown, np.ones(50), 1.0) if flagella else None
    outline = Outline(centre, np.angle(np.exp(1j * alpha)), 3.0, 4.0)
    return Record(number, Status.TRACKED, Sighting(outline, 0.0, (line, line)))


def test_alpha_is_unwrapped_across_chunks_and_a_wrong_front_is_outvoted():
    alphas = 2.0 + 0.4 * np.arange(30)
    records = [sighted(i, alpha) for i, alpha in enumerate(alphas)]
    records[0] = sighted(0, alphas[0] + np.pi)
    records[10:20] = [sighted(i, alphas[i] + np.pi, flagella=False) for i in range(10, 20)]
    continuity = Continuity()
    joined = [one for i in (0, 10, 20) for one in continuity.join(records[i : i + 10])]
    np.testing.assert_allclose([one.cell.outline.alpha for one in joined], alphas)
    assert [one.number for one in joined if one.status == Status.BODY_ONLY] == [0, *range(10, 20)]
    assert not continuity.jumps


def test_a_front_that_nothing_shows_is_lost_and_a_jump_is_noted():
    continuity = Continuity()
    joined = continuity.join(
        [sighted(0, 0.0), sighted(1, 0.0, centre=20j), sighted(30, 0.0, flagella=False)]
    )
    assert joined[2] == Record(30, Status.NO_FRONT)
    assert continuity.jumps == [1]
