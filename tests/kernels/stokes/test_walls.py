import numpy as np
import pytest

from kernels.stokes import general, harmonics
from kernels.stokes.wall_table import WallTable
from kernels.stokes.walls import Walls


def sphere(h, z=0.0, order=3):
    """Its drags, each over that in open water."""
    G = general.friction(np.array([[0, 0, z]]), np.eye(6)[None], order, Walls(h, order, 0))
    return np.diag(G) / np.pi / np.repeat([6, 8], 3)


@pytest.mark.parametrize(
    ("h", "along", "yawing"),
    [
        (10, 1.11111, 1.000225),
        (5, 1.24619, 1.001806),
        (3, 1.47126, 1.008418),
        (2, 1.84569, 1.029013),
        (1.5, 2.3754, 1.07201),
    ],
)
def test_a_sphere_has_the_drags_of_an_independent_solver(h, along, yawing):
    drags = sphere(h)
    np.testing.assert_allclose(drags[:2], along, rtol=2e-5)
    assert drags[5] == pytest.approx(yawing, abs=5e-6)


@pytest.mark.parametrize("h", [5, 10, 100])
def test_a_sphere_obeys_faxens_series(h):
    x, drags = 1 / h, sphere(h)
    series = 1 - 1.004 * x + 0.418 * x**3 + 0.21 * x**4 - 0.169 * x**5
    assert 1 / drags[0] == pytest.approx(series, abs=5e-4 * x + x**5)  # its rounding, its end
    assert drags[5] - 1 == pytest.approx(0.2254 * x**3, rel=0.002)


def test_beside_one_wall_a_sphere_has_brenners_drag():
    """Motion across the walls excites the part that is odd in z."""
    distance, n = 3.0, np.arange(1, 40)
    a = np.arccosh(distance)
    ratio = (2 * np.sinh((2 * n + 1) * a) + (2 * n + 1) * np.sinh(2 * a)) / (
        4 * np.sinh((n + 0.5) * a) ** 2 - (2 * n + 1) ** 2 * np.sinh(a) ** 2
    )
    exact = 4 / 3 * np.sinh(a) * np.sum(n * (n + 1) / (2 * n - 1) / (2 * n + 3) * (ratio - 1))
    assert sphere(1000, 1000 - distance, 4)[2] == pytest.approx(exact, rel=1e-5)


def test_far_apart_two_spheres_feel_the_dipole_of_a_hele_shaw_cell():
    """Liron and Mochon (1976): on the midplane, u = 3h/16π × (2 r̂r̂ − 1) F / ρ²."""
    h, offset = 200.0, np.array([2400.0, 1800.0, 0.0])
    motions = np.eye(12).reshape(2, 6, 12)
    G = general.friction(np.array([0 * offset, offset]), motions, 2, Walls(h, 2, 3000))
    unit = offset[:2] / 3000
    dipole = 3 * h / (16 * np.pi * 3000**2) * (2 * np.outer(unit, unit) - np.eye(2))
    np.testing.assert_allclose(np.linalg.inv(G)[:2, 6:8], dipole, rtol=1e-3)


def test_the_flow_of_any_density_vanishes_on_the_walls():
    """A tiny target's block is the flow at its centre, so the walls must cancel the source's."""
    order, h, source = 3, 3.0, np.array([0.3, -0.2, 0.8])
    near = np.array([[2.5, 1.0, h - 1], [-1.0, 3.0, 1 - h]])
    walls = Walls(h, order, 10).blocks(near, source)
    # The walls' flow is regular in the target's sphere. Its expansion, at the pole on the wall:
    for target, block, pole in zip(near, walls, ([[0, 0, 1.0]], [[0, 0, -1.0]]), strict=True):
        reflected = block.T @ harmonics.flows(order, np.array(pole))[:, 0]
        direct = harmonics.flows(order, target + pole - source)[:, 0]
        assert np.abs(reflected + direct).max() < 0.02 * np.abs(direct).max()


def test_the_interpolated_blocks_are_the_integrated_ones():
    walls, rows = Walls(14.0, 3, 90.0), np.divmod(np.arange(3 * 45), 45)
    targets = np.array([[3.0, 4.0, 12.9], [-9.0, 2.0, 1.5], [40.0, -30.0, 12.9]])
    beads = np.array([[3.0, 4.0, 0.0], [-30.0, 20.0, 0.0]])
    found = WallTable(walls, targets[:, 2]).rows(targets, beads, *rows).reshape(3, 45, 2, -1)
    for j, bead in enumerate(beads):
        expected = walls.blocks(targets, bead)[:, :, harmonics.even_unknowns(3)]
        np.testing.assert_allclose(found[:, :, j], expected, atol=1e-10)
