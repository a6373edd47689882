"""Error bars, runs that end elsewhere, the diagram of regimes, and the sentences made of them."""

from math import inf, pi

import numpy as np
import pytest

import analysis
from analysis.drawing import style
from analysis.maps import answers
from analysis.maps.axis import GridAxis
from analysis.maps.curves import draw_curve
from analysis.maps.regimes import REGIMES, regimes
from analysis.maps.slices import cut
from analysis.maps.statuses import ELSEWHERE, UNSURE, status_name
from benchmarks.made_up_landscape import ERROR, ERROR_SHARE, FLOOR, PEAK_K
from tests.analysis.maps.landscapes import log_range, made_up, of_the_first_release, spoil

HELD = {"translation": False, "kbar": inf, "mismatch": 0, "delta0": 0}


def told(landscape, **at):
    return " ".join(
        answers.sentences(answers.cases_of(landscape, at), answers.along_k(landscape, at), 20)
    )


def marked(figure, landscape, caveat, x, y):
    """The grid values (x, y) that carry a caveat's mark in a map."""
    axes = [GridAxis(name, landscape[name]) for name in (x, y)]
    return {
        tuple(
            a.values[np.abs(a.place(a.values) - at).argmin()]
            for a, at in zip(axes, point, strict=True)
        )
        for line in figure.axes[0].lines
        if line.get_marker() is caveat.symbol
        for point in line.get_xydata()
    }


def test_a_map_marks_doubtful_signs_and_runs_that_end_elsewhere():
    landscape = made_up(errors=True)
    figure = analysis.plot_map(landscape, axes=("k", "delta0"), kbar=inf)
    assert marked(figure, landscape, ELSEWHERE, "k", "delta0") == {(inf, 3.0)}
    # Only FLOOR, at either end, is under two errors.
    assert {k for k, _ in marked(figure, landscape, UNSURE, "k", "delta0")} == {0, inf}
    plain = analysis.plot_map(of_the_first_release(made_up()), axes=("k", "delta0"))
    assert not plain.legends


def test_a_curve_has_bars_of_one_error():
    line = cut(made_up(errors=True), ["k"])
    axes = style.new_figure()[1][0, 0]
    entries = draw_curve(axes, line, "floquet", 0, color="blue")
    ends = np.array(axes.containers[0].lines[2][0].get_segments())[..., 1]
    np.testing.assert_allclose(
        ends.T, [line.floquet + sign * line.floquet_error for sign in (-1, 1)]
    )
    assert [entry.get_label() for entry in entries] == [UNSURE.label]


def test_the_regimes_come_from_the_runs_of_every_start():
    grid = {"translation": False, "kbar": inf, "basal_spring": [0, 2], "mismatch": [0, 0.05, 0.2]}
    landscape = made_up(**grid, k=[PEAK_K, inf]).squeeze()
    landscape["delta_limit"].loc[{"k": PEAK_K, "basal_spring": 2, "mismatch": 0.05}] = 1.0
    found = regimes(spoil(landscape, "left_table", k=inf, basal_spring=0, mismatch=0.2, delta0=3))
    names = np.array(list(REGIMES))[found.regime.values.astype(int)]
    slips, other = "neither: δ slips", "neither: locked at another δ"
    assert names.tolist() == [
        [["in-phase", "in-phase", slips], ["anti-phase", other, slips]],
        [["both", "anti-phase", slips], ["anti-phase"] * 3],
    ]
    assert status_name(found.sel(k=inf, basal_spring=0, mismatch=0.2)) == "left_table"
    assert regimes(spoil(landscape, "failed", k=inf)).regime.sel(k=inf).isnull().all()


@pytest.mark.parametrize("own", [False, True])
def test_errors_give_a_range_of_stiffness(own):
    landscape = made_up(**HELD, k=[0, log_range(10, 1e5, 201), inf], errors=own).squeeze()
    found = analysis.stiffness_for(landscape.chunk(k=50), 0.3, measured_error=0.01).compute()
    assert (found.low[:2] < found.stiffness[:2]).all() and (
        found.stiffness[:2] < found.high[:2]
    ).all()
    for k in (*found.low.values[:2], *found.high.values[:2]):
        rate = FLOOR + 2 / (k / PEAK_K + PEAK_K / k)
        error = np.hypot(0.01, own * (ERROR + ERROR_SHARE * rate))
        assert abs(rate - 0.3) == pytest.approx(error, rel=0.01)


def test_a_range_says_where_the_grid_sets_no_bound_and_a_near_miss_is_told():
    landscape = made_up(**HELD, errors=True).squeeze()
    wide = analysis.stiffness_for(landscape, 0.3, measured_error=0.5)
    assert (wide.low[0], wide.high[1]) == (0, inf) and wide.high[0] < PEAK_K < wide.low[1]
    near, far = (analysis.stiffness_for(landscape, rate) for rate in (1.05, 1.1))
    assert (near["count"], near.nearest) == (0, pytest.approx(PEAK_K)) and far.nearest.isnull()


def test_the_true_edge_does_not_depend_on_the_grid_or_on_a_failed_run():
    landscape = spoil(made_up(mismatch=[0, 0.5]), "failed", delta0=0.01)
    landscape["mismatch_limit"].loc[{"delta0": 0.01}] = np.nan
    width = landscape.floquet.sel(mismatch=0, delta0=0.75, drop=True) / (2 * pi)
    np.testing.assert_allclose(analysis.locking_range(landscape).limit, width)


def test_the_sentences_give_both_cases_the_second_lock_and_the_peak():
    text = told(made_up())
    assert "Swimming freely, the flagella fall into step: λ = 0.005, floquet = 0.005." in text
    assert "But a run from δ₀ = 3 ends in anti-phase, at |δ| = 3.1." in text
    assert "up to a frequency mismatch of 0.16% (0.08 Hz)" in text  # FLOOR/2π, over 20 ms
    assert "greatest λ on the grid is 1.01 at k = 1,000" in text and "can change sign" in text


@pytest.mark.parametrize(
    ("landscape", "at", "words"),
    [
        (
            lambda: made_up(errors=True),
            {},
            "not certain whether the flagella fall into step: λ = 0.01 ± 0.0082",
        ),
        (
            lambda: made_up(basal_spring=[2]),
            {},
            "leave step: λ = −1.99, floquet = −1.99. A run from δ₀ = 0.01 ends in anti",
        ),
        (lambda: made_up(basal_spring=[2]), {}, "fall into step at no stiffness"),
        (
            lambda: made_up(basal_spring=[FLOOR]),
            {"basal_spring": FLOOR},
            "Clamped, the flagella have no in-phase",
        ),
        (lambda: spoil(made_up(), "left_table", k=inf), {}, "Clamped, there is no result"),
        (lambda: made_up(k=[10, 100]), {}, "The grid lacks the free cell (translation, k = 0) and"),
        (lambda: made_up(k=[10, 100]), {}, "at k = 100 (an end of the grid"),
        (
            lambda: made_up(k=[0, 1000]),
            {"k": 1000},
            "With no translation and k = 1,000, the flagella fall",
        ),
        (lambda: made_up(mismatch=0.1, kbar=1e3), {}, "These hold k̄ = 1,000, ε = 0.1, δ₀ = 0.01."),
        (
            lambda: of_the_first_release(made_up(k=1000)),
            {},
            "holds at a frequency mismatch of 15% and is lost at a mismatch of 20%",
        ),
    ],
)
def test_the_sentences_say_what_is_not_sound_or_not_known(landscape, at, words):
    assert words in told(landscape(), **at)
