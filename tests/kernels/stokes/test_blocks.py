import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kernels.stokes import harmonics
from kernels.stokes.pair_blocks import axial_block, blocks, planar_blocks

seeded = settings(derandomize=True, deadline=None, max_examples=25, database=None)


def block(order, offset):
    return blocks(order, np.array([offset], dtype=float))[0]


@pytest.mark.parametrize("point", [(0.2, -0.3, 0.1), (1.1, 0.9, -1.4)])
def test_flows_equal_the_single_layer_integral(point):
    unit, weight = harmonics.zone_quadrature(20, (-1.0, 1.0), 40)
    r = np.array(point) - unit
    length = np.linalg.norm(r, axis=1)[:, None, None]
    oseen = (np.eye(3) / length + r[:, :, None] * r[:, None] / length**3) / (8 * np.pi)
    integral = np.einsum("p,pij,hpj->hi", weight, oseen, harmonics.densities(4, unit))
    np.testing.assert_allclose(harmonics.flows(4, np.array([point]))[:, 0], integral, atol=1e-9)


@pytest.mark.parametrize("order", [1, 2, 3, 4])
@pytest.mark.parametrize("d", [0.01, 0.7, 1.999, 2.001, 11.0])
def test_series_in_the_distance_equal_quadrature(order, d):
    np.testing.assert_allclose(block(order, (0, 0, d)), axial_block(order, d), atol=1e-12)


def test_a_turned_block_equals_quadrature():
    offset = np.array([1.9, -2.2, 1.3])
    unit, weight = harmonics.zone_quadrature(14, (-1.0, 1.0), 24)
    fields = harmonics.densities(3, unit), harmonics.flows(3, unit + offset)
    np.testing.assert_allclose(
        block(3, offset), np.einsum("p,api,bpi->ab", weight, *fields), atol=1e-12
    )


def test_turned_blocks_meet_where_spheres_touch():
    direction = np.array([2, -3, 6]) / 7
    overlapping, apart = (block(4, direction * (2 + step)) for step in (-1e-12, 1e-12))
    np.testing.assert_allclose(overlapping, apart, atol=1e-10)


def test_a_lone_sphere_has_the_identity():
    np.testing.assert_allclose(block(4, (0, 0, 0)), np.eye(72), atol=1e-12)


@pytest.mark.parametrize("order", [1, 3, 4])
def test_planar_blocks_are_the_even_part_of_whole_ones(order):
    even = harmonics.even_unknowns(order)
    for offset in (2.5, -1.0, 0), (0.3, 1.0, 0), (0, 0, 0):
        planar = planar_blocks(order, np.array([offset], dtype=float))[0]
        np.testing.assert_allclose(planar, block(order, offset)[np.ix_(even, even)], atol=1e-12)


@seeded
@given(st.integers(0, 2**32 - 1))
def test_overlapping_spheres_keep_the_matrix_symmetric_and_positive(seed):
    centres = np.random.default_rng(seed).uniform(-1.5, 1.5, (4, 3))
    M = blocks(2, centres[:, None] - centres).swapaxes(1, 2).reshape(96, 96)
    np.testing.assert_allclose(M, M.T, atol=1e-12)
    assert np.linalg.eigvalsh(M)[0] > 0
