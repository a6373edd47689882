"""What the page of one cell opens with, and what it makes of each variable."""

from math import inf, pi

import numpy as np
import pytest
import xarray as xr

import sweep
from analysis.drawing.forking import in_parallel
from analysis.reporting.figures import TRUE_EDGE
from analysis.reporting.measured import Measured, measured_rate
from analysis.reporting.tables import in_words
from benchmarks.made_up_landscape import ERROR, ERROR_SHARE, FLOOR, adler_points, write_made_up
from sweep import InputError, StudyWarning
from tests.analysis.reporting.pages import Caught, legend, line
from tests.sweep import tiny
from tests.sweep.stores.test_samples import unpacked

FIT = "sync_strength,sync_strength_se,mismatch,warnings\n{}\n"


@pytest.fixture(scope="module")
def with_errors(tmp_path_factory):
    """No table, and one of the optional axes."""
    folder = tmp_path_factory.mktemp("errors")
    grid = {"errors": True, "kbar": inf, "basal_spring": [0, 0.5, 2], "delta0": [0, 3]}
    write_made_up(folder, tiny.study(landscape=sweep.Study().landscape.axes() | grid))
    (folder / "adler.csv").write_text(FIT.format("0.4,0.03,0.01,0"))
    return folder


@pytest.fixture(scope="module")
def page(with_errors):
    return Caught(with_errors, measured=with_errors)


@tiny.coarse_on_purpose
@pytest.mark.parametrize("keeps_its_table", [True, False])
def test_a_backward_beat_is_told_even_without_its_table(tmp_path, keeps_its_table):
    study = tiny.study({"reverse": True})
    write_made_up(tmp_path, study)
    stored = sweep.compute_friction(study, tmp_path).attrs["warnings"].splitlines()
    assert len(stored) > 1 and "runs backward" in stored[0]
    if not keeps_its_table:
        sweep.compute_friction(tiny.study(), tmp_path, overwrite=True)
    notices = Caught(tmp_path).notices
    if keeps_its_table:
        assert notices == stored
    else:
        assert "another table" in notices[0] and notices[1:] == stored[:1]


def test_a_landscape_of_the_first_release_says_so_and_has_brackets(tmp_path):
    old = Caught(unpacked(1, tmp_path) / "pair")
    assert any("origin" in notice for notice in old.notices)
    assert not {"basins", "regimes"} & set(old.sketches)
    assert "lopsided" in old.sketches["locking_region"].caption
    assert TRUE_EDGE not in legend(old.figure("locking_region"))


def test_an_optional_axis_is_mapped_and_has_the_diagram(page, with_errors):
    axes = page.figure("regimes").axes[0]
    assert (axes.get_xlabel()[:5], axes.get_ylabel()[:12]) == ("clamp", "basal spring")
    codes = axes.collections[0].get_array()
    assert (codes[0, -1], set(codes[0, 2:-2]), set(codes[2].compressed())) == (3, {1}, {2})
    assert "sign not certain" in legend(page.figure("regimes"))
    held = Caught(with_errors, axes=["delta0", "mismatch"], at={"basal_spring": "2", "k": "1000"})
    assert {row["basal_spring"] for row in held.rows("map.csv")} == {"2"}
    assert "Clamped, the flagella leave step" in held.answers
    assert held.figure("regimes").axes[0].collections[0].get_array().shape == (9, 2)


def test_the_tongue_has_its_true_edge(page, with_errors):
    figure = page.figure("locking_region")
    held = sweep.open_landscape(with_errors).sel(
        translation=False, basal_spring=0, mismatch=0, delta0=0
    )
    np.testing.assert_allclose(
        line(figure.axes[0], TRUE_EDGE)[:, 1], held.floquet.squeeze() / (2 * pi)
    )
    assert "other_lock" in legend(figure) and "mean" in figure.axes[1].get_ylabel()


@pytest.mark.parametrize(
    ("low", "high", "words"),
    [
        (183, 185, "180 (180 to 190 within the error)"),
        (5010, 5040, "5,000 (5,000 to 5,100 within the error)"),
        (76.6, 77.6, "77 (76 to 78 within the error)"),
    ],
)
def test_a_stiffness_as_printed_lies_in_its_range(low, high, words):
    values = {
        "stiffness": (low + high) / 2,
        "low": low,
        "high": high,
        "at_least": 1,
        "at_most": 1e4,
    }
    found = xr.Dataset({name: ("answer", [x]) for name, x in values.items()} | {"count": 1})
    assert in_words(found, with_grid=False) == words


def test_both_errors_reach_the_stiffness_for_a_fit(page):
    assert "floquet = 0.4 ± 0.03" in page.answers and "within the error" in page.answers
    assert "A fit equals floquet only for weak noise" in page.answers
    summary = page.rows("summary.csv")
    held = {row["quantity"]: float(row["value"]) for row in summary if row["translation"] != "true"}
    assert held["greatest_floquet_error"] == pytest.approx(ERROR + ERROR_SHARE * (1 + FLOOR))
    for end, sign in (("low", 1), ("high", -1)):  # of the stiffer answer, where the rate falls
        k = held[f"k_for_measured_floquet_{end}"] / 1e3
        error = np.hypot(held["measured_error"], ERROR + ERROR_SHARE * 0.4)
        assert FLOOR + 2 / (k + 1 / k) == pytest.approx(0.4 + sign * error, abs=0.008)


def test_an_answer_that_only_the_late_rate_has_is_told(tmp_path):
    def fast_first_beat(**grid):
        points = adler_points(**grid)
        points["sync_strength"][:, grid["k"] < 1e3] = 0.5
        return points

    grid = {"kbar": inf, "mismatch": 0, "delta0": 0}
    study = tiny.study(landscape=sweep.Study().landscape.axes() | grid)
    write_made_up(tmp_path, study, fast_first_beat)
    first, late = Caught(tmp_path).answers.split("floquet counts: ")
    assert "ε = 0: 6,700. For a rate" in first and late.startswith("150 or 6,700.")
    assert "rough" not in late


def test_a_stiffness_from_a_coarse_grid_is_called_rough(tmp_path):
    grid = {"k": [0, 10, 100, 1e3, 1e4, inf], "kbar": inf, "mismatch": 0, "delta0": 0}
    write_made_up(tmp_path, tiny.study(landscape=grid | {"errors": True}))
    assert "interpolated across a factor of 10 in k" in Caught(tmp_path).answers


@pytest.mark.parametrize(
    ("row", "message"),
    [(",,0,0", "found no λ"), ("0.3,-1,0,0", "negative"), ("0.3,0.1,0,0\n0.4,0.1,0,0", "2 rows")],
)
def test_a_fit_without_one_rate_is_refused(tmp_path, row, message):
    (tmp_path / "fit.csv").write_text(FIT.format(row))
    with pytest.raises(InputError, match=message):
        measured_rate(tmp_path / "fit.csv")


@pytest.mark.parametrize(("row", "message"), [("0.3,,0,0", "no error"), ("0.3,0,0,2", "2 warning")])
def test_a_doubtful_fit_is_told(tmp_path, row, message):
    (tmp_path / "adler.csv").write_text(FIT.format(row))
    with pytest.warns(StudyWarning, match=message):
        assert measured_rate(str(tmp_path)) == Measured(0.3, 0, "floquet")


def test_jobs_on_several_cores_keep_their_order_and_their_errors():
    assert in_parallel([lambda n=n: n * n for n in range(5)]) == [0, 1, 4, 9, 16]
    with pytest.raises(ZeroDivisionError):
        in_parallel([lambda: 1, lambda: 1 / 0])
