import math

import numpy as np
import pytest

from analysis.explorer import thinning
from analysis.explorer.page import Source, explore_html
from tests.analysis.explorer.made_up import grid, random_landscape


@pytest.mark.parametrize(
    ("decades", "digits"), [(1, 7), pytest.param(30, 4, marks=pytest.mark.soak)]
)
def test_200_000_random_points_fit_in_15_mb(page, tmp_path, decades, digits):
    landscape = random_landscape(grid(50, 20, 10, 10), statuses=[1], decades=decades)
    assert landscape["status"].size == 200_000
    file = tmp_path / "explore.html"
    assert file.write_bytes(explore_html([Source("big", "big", landscape)])) < 15e6
    page.open(file, "x=k&y=delta0&translation=true&kbar=inf&mismatch=0.2")
    assert not page["thinned"].is_displayed()
    assert f"kept to {digits} digits" in page.driver.find_element("tag name", "footer").text
    page["save"].click()
    saved = [float(row["floquet"]) for row in page.saved()]
    stored = landscape["floquet"].sel(translation=True, kbar=math.inf, mismatch=0.2)
    np.testing.assert_allclose(saved, stored.data.ravel(), rtol=6 * 10.0**-digits)


def test_a_larger_landscape_is_thinned_and_says_how_to_get_the_rest(page, tmp_path, monkeypatch):
    monkeypatch.setattr(thinning, "MOST_POINTS", 2 * 10 * 10 * 5 * 3)
    landscape = random_landscape(grid(40, 21, 5, 3), statuses=[1])
    sources, file = [Source("big", "big", landscape)], tmp_path / "explore.html"
    file.write_bytes(explore_html(sources))
    page.open(file, "k=inf&kbar=0")
    for words in ("25,200 points", "10 of 40 values of k, 10 of 21 values of kbar", "--at"):
        assert words in page["thinned"].text
    page["save"].click()
    for row in page.saved():
        point = landscape.sel(
            {axis: float(row[axis]) for axis in ("k", "kbar", "mismatch", "delta0")}
        )
        assert float(row["floquet"]) == point["floquet"].sel(translation=False)
    assert page.table("place")["k"] == "∞"

    held = {"translation": True, "k": 0.0, "mismatch": 0.1, "delta0": 3.0}
    whole = explore_html(sources, axes=["k", "kbar"], at=held).decode()
    assert "values of mismatch" in whole and "values of k" not in whole


def test_thinning_keeps_the_ends_and_the_wanted_value():
    for size in range(1, 30):
        for count in range(1, size + 1):
            for wanted in range(size):
                chosen = thinning.spread(size, count, wanted)
                assert len(chosen) == count and wanted in chosen and (np.diff(chosen) > 0).all()
                assert count < 3 or (chosen[0], chosen[-1]) == (0, size - 1)


def test_small_results_stay_whole_beside_large_ones():
    assert thinning.shares([10**8, 1000, 10**6]) == [99_500, 1000, 99_500]
    assert thinning.kept_sizes({"k": 100_000, "kbar": 2}, 200_000, ()) == {"k": 5000, "kbar": 2}
