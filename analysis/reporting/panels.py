"""Figures with a panel for each cell, side by side, on common scales."""

from collections.abc import Mapping, Sequence
from typing import Any

import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis.drawing import style
from analysis.maps import heatmap
from analysis.maps.axis import GridAxis
from analysis.maps.curves import draw_curve
from analysis.maps.regimes import draw_regimes
from analysis.maps.slices import axes_of, quantity_of, setting, thinned, title_of

MOST_COLUMNS = 3
MOST_CURVES = 5

Parts = Mapping[str, xr.Dataset]  # computed, by the name of each cell


def side_by_side(parts: Parts, **options: Any) -> tuple[Figure, list[Axes]]:
    """Empty panels, whose titles say what each part holds."""
    columns = 2 if len(parts) == 4 else min(len(parts), MOST_COLUMNS)
    size = (4.4, 3.0) if len(parts) == 1 else (3.2, 2.6)
    figure, grid = style.new_figure(-(-len(parts) // columns), columns, size, **options)
    for spare in grid.flat[len(parts) :]:
        spare.remove()
    panels = list(grid.flat[: len(parts)])
    for n, (axes, (name, part)) in enumerate(zip(panels, parts.items(), strict=True), 1):
        lines = [style.legible(name, f"no. {n}") * (len(parts) > 1), title_of(part, size[0])]
        axes.set_title("\n".join(filter(None, lines)))
        axes.tick_params(labelleft=True)
    return figure, panels


def with_legend(figure: Figure, entries: Sequence[Any] = (), of_the_panels: bool = True) -> Figure:
    panels = figure.axes if of_the_panels else []
    drawn = [handle for axes in panels for handle in axes.get_legend_handles_labels()[0]]
    heatmap.add_legend(figure, [*drawn, *entries])
    return figure


def nth_colour(n: int) -> Any:
    """The palette first, then hues that stay apart however many follow."""
    return style.COLOURS[n] if n < len(style.COLOURS) else colormaps["turbo"](n * 0.618 % 1)


def bare_maps(planes: Parts, variable: str) -> tuple[Figure, list[Axes], list[Any]]:
    """The figure, its panels, and the entries of a legend that is still to be added."""
    figure, panels = side_by_side(planes)
    scale, entries = heatmap.colour_scale(variable, list(planes.values())), []
    for axes, plane in zip(panels, planes.values(), strict=True):
        entries += heatmap.draw_map(axes, plane, variable, scale)
    heatmap.add_colour_bar(figure, panels, variable, scale)
    return figure, panels, entries


def maps(planes: Parts, variable: str) -> Figure:
    figure, _, entries = bare_maps(planes, variable)
    return with_legend(figure, entries)


def regime_maps(planes: Parts) -> Figure:
    figure, panels = side_by_side(planes)
    drawn = map(draw_regimes, panels, planes.values())
    return with_legend(figure, [entry for entries in drawn for entry in entries])


def families(planes: Parts, variable: str) -> Figure:
    """A variable along the planes' second axis, for a few values of the first."""
    figure, panels = side_by_side(planes, sharey=True)
    colours: dict[str, Any] = {}
    entries = []
    for axes, plane in zip(panels, planes.values(), strict=True):
        entries += draw_family(axes, plane, variable, colours)
    return with_legend(figure, entries)


def draw_family(axes: Axes, plane: xr.Dataset, variable: str, colours: dict[str, Any]) -> list[Any]:
    """`colours` remembers each curve's, by its label, from one panel to the next."""
    *family, along = axes_of(plane)
    entries = []
    for row, (label, line) in enumerate(curves_of(plane, *family).items()):
        colour = colours.setdefault(label, nth_colour(len(colours)))
        entries += draw_curve(axes, line, variable, row, color=colour, label=label)
    if not variable.startswith("frequency"):  # which lie near 1
        style.zero_line(axes)
    GridAxis(along, plane[along]).label(axes)
    axes.set_ylabel(quantity_of(variable).label)
    return entries


def curves_of(plane: xr.Dataset, family: str | None = None) -> dict[str, xr.Dataset]:
    """A few values of the axis `family`, by their labels; without one, the plane is a curve."""
    if family is None:
        return {"": plane}
    few = thinned(plane, family, most=MOST_CURVES)
    values = enumerate(few[family].to_numpy().tolist())
    return {setting(family, value, mathtext=True): few.isel({family: n}) for n, value in values}
