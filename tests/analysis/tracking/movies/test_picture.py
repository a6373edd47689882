"""A picture's coordinates."""

import numpy as np
import pytest

from analysis.tracking.movies.picture import Picture


@pytest.mark.parametrize("pixel", [0.2, 0.05, 0.03])
def test_y_is_up_from_the_centre_of_the_bottom_left_pixel(pixel):
    row, column = np.indices((100, 130))
    picture = Picture.from_camera(pixel * (column + 10 * (99 - row)), pixel)
    points = pixel * np.array([40.3 + 30j, 50 + 41.7j])
    for part in (picture, picture.around(points[0], 20 * pixel), picture.binned(3)):
        np.testing.assert_allclose(part.at(points), points.real + 10 * points.imag, rtol=1e-5)
