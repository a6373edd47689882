"""A landscape's variable in colour over two axes, with every point's status marked."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import AsinhNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path

from analysis.drawing import style
from analysis.drawing.page import number
from analysis.maps import slices
from analysis.maps.axis import GridAxis
from analysis.maps.reductions import RATES
from analysis.maps.statuses import MARKS, has_status, trusted
from sweep.console.errors import InputError
from sweep.quantities.landscape import LANDSCAPE_VARIABLES


class Scale(NamedTuple):
    norm: Normalize
    cmap: str


QUANTITIES = {name: found for name, found in LANDSCAPE_VARIABLES.items() if not found.flags}


def colour_scale(variable: str, planes: Sequence[xr.Dataset]) -> Scale:
    """One scale for all these planes: diverging about 0 if the variable is signed."""
    limit = style.largest_magnitude(*(trusted(plane, variable) for plane in planes))
    if QUANTITIES[variable].scale == "positive":
        return Scale(Normalize(0, limit), "Reds")  # viridis has the marks' colours
    if variable in RATES:  # λ spans decades, and changes sign
        return Scale(AsinhNorm(limit / 20, -limit, limit), style.DIVERGING)
    if variable == "delta_final":
        limit = np.pi
    return Scale(Normalize(-limit, limit), style.DIVERGING)


def draw_map(axes: Axes, plane: xr.Dataset, variable: str, scale: Scale) -> list[Patch]:
    """Draw a computed plane, its first axis as x. Returns the legend's entries."""
    x, y = (GridAxis(str(dim), plane[dim]) for dim in plane["status"].dims)
    (x_edges, columns), (y_edges, rows) = x.cells(), y.cells()
    real = (columns[:, None] >= 0) & (rows >= 0)
    values = np.where(real, trusted(plane, variable)[np.ix_(columns, rows)], np.nan)
    shown = np.clip(values, scale.norm.vmin, scale.norm.vmax)  # ±∞ takes the end of the scale
    axes.pcolormesh(
        x_edges, y_edges, shown.T, norm=scale.norm, cmap=scale.cmap, rasterized=shown.size > 2500
    )
    entries = {}
    for status, (fill, hatch, _) in MARKS.items():
        here = real & has_status(plane, [status]).to_numpy()[np.ix_(columns, rows)]
        layers = [(here & np.isnan(values), fill)]
        if status != "in_phase":
            layers.append((here & ~np.isnan(values), "none"))
        for cells, face in layers:
            if cells.any():
                look: dict[str, Any] = {"facecolor": face, "hatch": hatch, "edgecolor": "#333333"}
                outline = _rectangles(cells, x_edges, y_edges)
                axes.add_artist(PathPatch(outline, linewidth=0, **look))
                label = "locked, no value" if status == "in_phase" else status
                entries[label] = Patch(label=label, linewidth=0.4, **look)
    axes.spines[:].set_visible(True)  # 0 is almost white, and would fade into the page
    x.label(axes, "x")
    y.label(axes, "y")
    return list(entries.values())


def _rectangles(cells: np.ndarray, x_edges: np.ndarray, y_edges: np.ndarray) -> Path:
    """One path around the marked cells (x, y), a rectangle for each run of them along y."""
    changes = np.diff(np.pad(cells, [(0, 0), (1, 1)]).astype(np.int8), axis=1)
    (column, start), (_, stop) = np.nonzero(changes > 0), np.nonzero(changes < 0)
    left, right, low, high = x_edges[column], x_edges[column + 1], y_edges[start], y_edges[stop]
    corners = np.array([[left, low], [right, low], [right, high], [left, high]])
    return Path.make_compound_path_from_polys(corners.transpose(2, 0, 1))


def add_colour_bar(figure: Figure, panels: Any, variable: str, scale: Scale) -> None:
    bar = figure.colorbar(
        ScalarMappable(*scale), ax=panels, label=QUANTITIES[variable].label, aspect=25
    )
    if isinstance(scale.norm, AsinhNorm):
        limit = float(scale.norm.vmax or 1)
        rounds = np.outer(10.0 ** (np.floor(np.log10(limit)) - np.arange(2, -1, -1)), [1, 3])
        steps = rounds[(rounds > limit / 35) & (rounds <= limit)]
        ticks = [*-steps[::-1], 0, *steps]
        bar.set_ticks(ticks, labels=[number(tick) for tick in ticks])
        bar.minorticks_off()


def add_legend(figure: Figure, entries: Sequence[Any]) -> None:
    """One legend under the figure, each label once."""
    unique = list({entry.get_label(): entry for entry in entries}.values())
    if unique:
        columns = max(2, int(figure.get_figwidth() / 1.3))
        figure.legend(handles=unique, loc="outside lower center", ncols=columns, handleheight=1.1)
        figure.set_figheight(figure.get_figheight() + 0.16 * -(-len(unique) // columns))


@style.figure_style()
def plot_map(
    landscape: xr.Dataset,
    variable: str = "sync_strength",
    axes: Sequence[str] | None = None,
    **at: Any,
) -> Figure:
    """A map of `variable` over two `axes`, by default k and k̄, as a matplotlib Figure.

    Keywords hold the other axes, as in `mismatch=0.05`. Those left out take the paper's case.
    Only the plane that is drawn is read, and of a long axis 200 values.
    """
    if variable not in QUANTITIES:
        raise InputError(f"variable is {variable!r}; use one of {', '.join(QUANTITIES)}")
    known = [str(name) for name in landscape.coords]
    axes = slices.default_axes(landscape) if axes is None else slices.check_axes(axes, known)
    if gone := [axis for axis in axes if axis not in landscape.dims or axis in at]:
        raise InputError(f"{gone[0]} is held at one value, so it cannot be an axis of the map")
    plane = slices.cut(landscape[[variable, "status"]], axes, slices.on_grid(landscape, at))
    plane = slices.thinned(plane, *axes).compute()
    figure, panels = style.new_figure(panel=(4.2, 3.1))
    scale = colour_scale(variable, [plane])
    add_legend(figure, draw_map(panels[0, 0], plane, variable, scale))
    add_colour_bar(figure, panels, variable, scale)
    panels[0, 0].set_title(slices.describe(plane, mathtext=True))
    return figure
