"""What a map shows, read back from the figure."""

from itertools import combinations
from math import inf

import numpy as np
import pytest
from matplotlib.colors import to_hex

import analysis
from analysis.maps import slices
from analysis.maps.axis import GridAxis
from analysis.maps.slices import MAX_DRAWN
from analysis.maps.statuses import MARKS
from sweep import InputError, StudyWarning
from tests.analysis.maps.landscapes import log_range, made_up, spoil


def shown_at(figure, landscape, **point):
    """The value in the cell at a point, and the fills of the marks that cover it."""
    axes = figure.axes[0]
    x, y = (float(GridAxis(name, landscape[name]).place(v)) for name, v in point.items())
    mesh = axes.collections[0]
    corners = mesh.get_coordinates()
    column, row = np.searchsorted(corners[0, :, 0], x) - 1, np.searchsorted(corners[:, 0, 1], y) - 1
    marks = [p for p in axes.patches if p.get_path().contains_point((x, y))]
    return mesh.get_array().filled(np.nan)[row, column], [to_hex(p.get_facecolor()) for p in marks]


@pytest.mark.parametrize(
    "values",
    [[0, 10, 100, 1e3, 1e4, inf], [0], [inf], [0, inf], [5], [0, 5], [2000, 2100, 2200, 2300]],
)
def test_every_stiffness_has_a_cell_in_order(values):
    axis = GridAxis("k", values)
    edges, index = axis.cells()
    assert np.isfinite(edges).all() and (np.diff(edges) > 0).all()
    assert index[np.searchsorted(edges, axis.place(values)) - 1].tolist() == list(
        range(len(values))
    )


def test_the_map_shows_each_value_in_its_place_on_a_scale_about_zero():
    landscape = made_up()
    figure = analysis.plot_map(landscape, translation=True, delta0=1.5)
    plane = landscape.sync_strength.sel(translation=True, mismatch=0, delta0=1.5)
    for k, kbar in [(0, inf), (inf, 1e3), (100, 1e4), (1e5, 1e6)]:
        assert shown_at(figure, landscape, k=k, kbar=kbar) == (plane.sel(k=k, kbar=kbar), [])
    assert figure.axes[0].collections[0].norm(0.0) == pytest.approx(0.5)
    ticks = [label.get_text() for label in figure.axes[0].get_xticklabels()]
    assert (ticks[0], ticks[-1]) == ("0", "∞")


@pytest.mark.parametrize("status", ["unlocked", "failed", "left_table", "pending"])
def test_a_point_without_a_result_is_marked_and_has_no_colour(status):
    landscape = spoil(made_up(), status, k=100, kbar=inf)
    figure = analysis.plot_map(landscape)
    value, marks = shown_at(figure, landscape, k=100, kbar=inf)
    assert np.isnan(value) and marks == [MARKS[status][0]]
    assert [text.get_text() for text in figure.legends[0].get_texts()] == [status]
    assert figure.axes[0].collections[0].norm.vmax < 2


def test_any_two_axes_make_a_map():
    landscape = made_up(kbar=inf)
    for x, y in combinations(landscape.dims, 2):
        values = analysis.plot_map(landscape, "alpha_amplitude", (x, y)).axes[0].collections[0]
        assert values.get_array().count() == landscape.sizes[x] * landscape.sizes[y]


def test_a_long_axis_is_thinned_but_keeps_its_ends():
    landscape = made_up(k=[0, log_range(1, 1e6, 5000), inf], mismatch=0, delta0=0)
    axes = analysis.plot_map(landscape).axes[0]
    assert axes.collections[0].get_array().count() == MAX_DRAWN * landscape.sizes["kbar"]
    assert axes.get_xticklabels()[-1].get_text() == "∞"


def test_a_value_between_grid_points_takes_the_nearer_and_says_so():
    with pytest.warns(StudyWarning, match="showing 2154"):
        figure = analysis.plot_map(made_up(), axes=("mismatch", "delta0"), k=2000)
    assert "2,154" in figure.axes[0].get_title()


@pytest.mark.parametrize(
    "options",
    [
        {"mismatch": 0.5},
        {"delta0": np.nan},
        {"k": 0},
        {"speed": 1},
        {"axes": ("k", "k")},
        {"variable": "x"},
    ],
)
def test_what_is_not_in_the_landscape_is_refused(options):
    with pytest.raises(InputError):
        analysis.plot_map(made_up(), **options)


def test_an_axis_rests_at_its_keys_default_and_may_hold_text():
    more = {"cell": ["wt", "$ptx_"], "viscosity": [0.5, 1.1, 3], "unknown": [4, 1, 9]}
    landscape = made_up().expand_dims(more)
    held = slices.cut(landscape, ["kbar"])
    assert slices.describe(held) == (
        "cell = wt, unknown = 4, viscosity = 1.1, no translation, k = ∞, ε = 0, δ₀ = 0.01"
    )
    typed = {"cell": "$ptx_", "translation": "True", "k": "inf", "viscosity": "3"}
    assert list(slices.on_grid(landscape, typed).values()) == ["$ptx_", True, inf, 3]
    with pytest.raises(InputError, match=r"choose from wt, \$ptx_"):
        slices.on_grid(landscape, {"cell": "WT"})
    figure = analysis.plot_map(landscape, axes=("cell", "viscosity"))
    figure.draw_without_rendering()
    assert [text.get_text() for text in figure.axes[0].get_xticklabels()] == ["wt", r"\$ptx_"]
