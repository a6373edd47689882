"""What counts as `seen`, in made-up surroundings of a cell whose flagella are 1 high."""

import numpy as np
import pytest
from scipy import ndimage

from analysis.tracking.body.outline import Outline
from analysis.tracking.flagella.base import Base
from analysis.tracking.flagella.halo import CellGrid
from analysis.tracking.flagella.line_model import track_flagellum
from analysis.tracking.flagella.surround import filter_lines

WIDTH = 0.2
BASE = Base(4j, -1 + 0j, 0.1, np.pi / 2, 0.4)


@pytest.fixture(scope="module")
def grid():
    return CellGrid(Outline(centre=0j, alpha=0.0, short=3.0, long=4.0), 10.0)


def grain(grid, seed):
    values = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=grid.depth.shape), 2)
    return values / values.std()


def tracked(values, grid):
    everywhere = np.ones(values.shape, bool)
    surround = filter_lines(values, everywhere, np.zeros(values.shape), grid, WIDTH)
    return track_flagellum(surround.without_debris(1.0), BASE, 1.0, 8.0)


@pytest.mark.parametrize(("roughness", "first_seen"), [(0.0, 0.0), (0.4, 1.0)])
def test_nothing_is_seen_in_a_halo_as_uneven_as_a_flagellum_is_high(roughness, first_seen, grid):
    line = np.exp(-((grid.points.real / WIDTH) ** 2) / 2) * (grid.points.imag > 0)
    ripple = np.sin(5 * np.angle(grid.points)) * np.exp(-(((grid.depth - 0.4) / 0.3) ** 2))
    found = tracked(line + 0.03 * grain(grid, 0) + 2 * roughness * ripple, grid)
    assert found.points[found.seen][0].imag - 4 == pytest.approx(first_seen, abs=0.25)
    assert found.known.all() and abs(found.points.real).max() < 0.1


def test_a_grainy_ground_makes_no_flagellum(grid):
    assert not any(tracked(0.25 * grain(grid, seed), grid) for seed in range(20))
