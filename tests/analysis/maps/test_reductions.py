"""The reductions, against Adler's equation and plain loops."""

from math import inf, pi

import dask
import numpy as np
import pytest
import xarray as xr

import analysis
from benchmarks.made_up_landscape import FLOOR, PEAK_K, PEAK_KBAR
from kernels.motion.status import IN_PHASE
from sweep import InputError
from sweep.quantities.statuses import STATUSES
from tests.analysis.maps.landscapes import log_range, made_up, spoil

PAPER_CASE = {"translation": False, "kbar": inf, "mismatch": 0, "delta0": 0}
REDUCTIONS = [
    lambda landscape: analysis.count_statuses(landscape, by="k"),
    analysis.strongest_sync,
    analysis.locking_range,
    lambda landscape: analysis.stiffness_for(landscape, 0.3),
]


def line(values, k):
    landscape = made_up(**PAPER_CASE, k=k).squeeze(list(PAPER_CASE))
    for name in ("sync_strength", "floquet"):
        landscape[name][:] = values
    return landscape


@pytest.mark.parametrize("reduce", REDUCTIONS)
def test_is_lazy_and_depends_on_neither_chunks_nor_order(reduce):
    landscape = spoil(made_up(), "failed", k=100)
    backward = landscape.isel(mismatch=slice(None, None, -1)).transpose("delta0", "kbar", ...)

    def refuse(*_, **__):
        raise AssertionError("computed too early")

    with dask.config.set(scheduler=refuse):
        lazy = reduce(backward.chunk(k=7, kbar=5, mismatch=4, delta0=3))
    assert dask.is_dask_collection(lazy)
    expected = reduce(landscape)
    found = lazy.compute().reindex_like(expected)
    xr.testing.assert_allclose(found, expected, check_dim_order=False)


def test_statuses_are_counted():
    landscape = spoil(made_up(), "pending", kbar=1e3)
    counts = analysis.count_statuses(landscape)
    assert counts["status"].values.tolist() == [status.name for status in STATUSES.values()]
    assert (
        counts.values.tolist()
        == np.bincount(landscape.status.values.ravel(), minlength=len(STATUSES)).tolist()
    )


def test_strongest_is_the_peak_and_ignores_what_is_not_stable():
    landscape = spoil(spoil(made_up(delta0=0), "failed", k=10), "unstable", k=inf)
    best = analysis.strongest_sync(landscape).sel(translation=False, mismatch=0, delta0=0)
    assert [best.sync_strength, best.k, best.kbar] == pytest.approx(
        [FLOOR + 1.5, PEAK_K, PEAK_KBAR]
    )
    nowhere = analysis.strongest_sync(landscape).sel(translation=True, mismatch=0.2)
    assert nowhere.to_dataarray().isnull().all()


def test_strongest_agrees_with_argmax_on_random_values():
    landscape = made_up()
    landscape["floquet"][:] = np.random.default_rng(0).normal(size=landscape.status.shape) - 9
    best = analysis.strongest_sync(landscape.chunk(k=4), "floquet", list(landscape.dims)).compute()
    values = landscape.floquet.where(landscape.status == IN_PHASE)
    expected = values.isel(values.argmax(...))
    assert best.floquet == expected
    assert all(best[axis] == expected[axis] for axis in landscape.dims)


def test_locking_edges_bracket_adlers():
    landscape = made_up(mismatch={"from": -0.3, "to": 0.3, "points": 61}, delta0=[0, 1])
    edges = analysis.locking_range(landscape)
    width = landscape.floquet.sel(mismatch=0, delta0=0, drop=True) / (2 * pi)
    np.testing.assert_allclose(edges.adler, width)
    assert ((edges.upper < width) & (width < edges.upper_lost)).all()
    np.testing.assert_allclose(edges.upper_lost - edges.upper, 0.01)
    np.testing.assert_allclose([edges.lower, edges.lower_lost], [-edges.upper, -edges.upper_lost])


def test_locking_edges_say_what_is_not_known():
    case = PAPER_CASE | {"k": PEAK_K, "mismatch": [0.05, 0.1, 0.15, 0.2], "delta0": [0, 1]}

    def edges(landscape):
        return analysis.locking_range(landscape).squeeze().to_dataarray().values[:6]

    nan = np.nan
    np.testing.assert_equal(edges(made_up(**case)), [nan, nan, 0.15, 0.2, nan, nan])
    # A failed point is neither locked nor lost, unless another δ₀ tells.
    np.testing.assert_equal(edges(spoil(made_up(**case), "failed", mismatch=0.15))[2:4], [0.1, 0.2])
    one_start = spoil(made_up(**case), "failed", mismatch=0.15, delta0=0)
    np.testing.assert_equal(edges(one_start)[2:4], [0.15, 0.2])
    np.testing.assert_equal(
        edges(spoil(made_up(**case), "pending", mismatch=0.2))[2:4], [0.15, nan]
    )
    # What is locked beyond a gap is another tongue.
    np.testing.assert_equal(
        edges(spoil(made_up(**case), "unstable", mismatch=0.1))[2:4], [0.05, 0.1]
    )


def test_a_measured_rate_has_two_stiffnesses():
    landscape = made_up(**PAPER_CASE, k=[0, log_range(10, 1e5, 41), inf]).squeeze()
    found = analysis.stiffness_for(landscape, 0.3)
    roots = PEAK_K * np.sort(np.roots([0.3 - FLOOR, -2, 0.3 - FLOOR]))
    assert found["count"] == 2
    np.testing.assert_allclose(found.stiffness, [*roots, np.nan, np.nan], rtol=2e-3)
    assert (found.at_least[:2] < roots).all() and (roots < found.at_most[:2]).all()
    assert analysis.stiffness_for(landscape, 5)["count"] == 0


def test_no_stiffness_is_made_up_toward_zero_or_infinity_or_across_a_gap():
    landscape = spoil(line([1, 0.1, 0, 0.5, 0.1], [0, 10, 100, 1000, inf]), "failed", k=100)
    found = analysis.stiffness_for(landscape, 0.3)
    assert found.stiffness.isnull().all()
    assert found.at_least[:3].values.tolist() == [0, 10, 1000]
    assert found.at_most[:3].values.tolist() == [10, 1000, inf]


def test_the_jump_of_floquet_at_no_spring_is_no_crossing():
    landscape = line([0.5, 0.02, 0.2], [0, 10, 100])
    assert analysis.stiffness_for(landscape, 0.3, variable="floquet")["count"] == 0
    assert analysis.stiffness_for(landscape, 0.01, variable="floquet").at_most[0] == 10


def test_a_value_on_the_grid_is_one_answer():
    found = analysis.stiffness_for(line([0.1, 0.3, 0.5], [10, 100, 1000]), 0.3)
    assert (found["count"], found.stiffness[0]) == (1, 100)


@pytest.mark.parametrize(
    "ask",
    [
        lambda landscape: analysis.strongest_sync(landscape, "slip_rate"),
        lambda landscape: analysis.strongest_sync(landscape.sel(k=0)),
        lambda landscape: analysis.locking_range(landscape.sel(mismatch=0)),
        lambda landscape: analysis.stiffness_for(landscape, np.nan),
        lambda landscape: analysis.stiffness_for(landscape, 0.3, along="mismatch"),
    ],
)
def test_a_question_without_an_answer_is_refused(ask):
    with pytest.raises(InputError):
        ask(made_up())
