"""The outline's moments."""

import numpy as np
import pytest
from skimage import draw, measure

from analysis.tracking.body.outline import RAY_ANGLES, Outline


def test_the_moments_of_an_egg_are_those_of_its_filled_image():
    radius = 150 + 25 * np.cos(2 * RAY_ANGLES - 2.5) + 10 * np.cos(3 * RAY_ANGLES)
    polygon = 230 + 210j + radius * np.exp(1j * RAY_ANGLES)
    mask = draw.polygon2mask((450, 450), np.column_stack([polygon.imag, polygon.real]))
    (region,) = measure.regionprops(mask.astype(int))
    outline = Outline(200 + 200j, 0.0, 1.0, 2.0).through(polygon)
    np.testing.assert_allclose(outline.points, polygon)
    assert outline.centre == pytest.approx(complex(*region.centroid[::-1]), abs=0.05)
    assert outline.alpha == pytest.approx(-region.orientation, abs=1e-3)
    assert 2 * outline.long == pytest.approx(region.axis_major_length, rel=1e-3)
    assert 2 * outline.short == pytest.approx(region.axis_minor_length, rel=1e-3)
