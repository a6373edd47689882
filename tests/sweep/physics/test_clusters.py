import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import sweep
from tests.reference import CLUSTERS


@pytest.mark.parametrize("case", CLUSTERS, ids=lambda case: f"{case['name']}-{case['order']}")
def test_agrees_with_hydrolib(case):
    G = sweep.cluster_friction(
        *(case[key] for key in ("centres", "labels", "radius", "order", "viscosity"))
    )
    assert np.abs(G - case["friction"]).max() < 1e-8 * np.abs(G).max()


def test_one_sphere_obeys_stokes():
    G = sweep.cluster_friction([[1, 2, 3]], [7], radius=0.3, viscosity=2.0)
    np.testing.assert_allclose(G, np.diag([6 * 0.3] * 3 + [8 * 0.3**3] * 3) * 2 * np.pi, atol=1e-12)


def test_turning_the_spheres_turns_the_matrix():
    centres, labels = np.random.default_rng(0).uniform(-2, 2, (5, 3)), [4, -1, 4, 9, -1]
    turn = Rotation.from_rotvec([0.3, -1.1, 0.8]).as_matrix()
    each = np.kron(np.eye(6), turn)
    G = sweep.cluster_friction(centres, labels)
    np.testing.assert_allclose(
        sweep.cluster_friction(centres @ turn.T + 5, labels), each @ G @ each.T, atol=1e-7
    )


def test_a_straight_flagellum_has_the_drag_of_a_slender_body():
    """It lies between Cox's cylinder of the chain's volume, and the one that encloses it."""

    def cylinder(radius, length=10.0):
        log = np.log(2 * length / radius)
        return np.array([4 / (log - 0.5), 2 / (log - 1.5)]) * np.pi * length

    centres = np.outer(np.arange(14) * 10 / 14, [0, 1, 0])
    drags = np.diag(sweep.cluster_friction(centres, np.zeros(14), radius=0.25))[:2]
    assert np.all(cylinder(np.sqrt(14 * 4 / 3 * 0.25**3 / 10)) < drags)
    assert np.all(drags < cylinder(0.25))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"centres": [[0, 0], [3, 0]]}, "shape"),
        ({"centres": [[0, 0, 0], [np.nan, 0, 0]]}, "NaN"),
        ({"centres": [[1, 0, 0], [1, 0, 0]]}, "coincide"),
        ({"labels": [0]}, "labels"),
        ({"order": 5}, "order"),
        ({"radius": -1}, "radius"),
        ({"centres": np.arange(3e5).reshape(-1, 3), "labels": np.zeros(100_000)}, "GB"),
    ],
)
def test_bad_arguments_are_named(change, cause):
    with pytest.raises(sweep.InputError, match=cause):
        sweep.cluster_friction(**{"centres": [[0, 0, 0], [3, 0, 0]], "labels": [0, 1]} | change)
