"""A landscape's variable in colour over two axes, with every point's status marked."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import AsinhNorm, Colormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path

from analysis.drawing import style
from analysis.drawing.page import number
from analysis.maps import slices
from analysis.maps.axis import GridAxis
from analysis.maps.reductions import RATES
from analysis.maps.statuses import MARKS, ORDINARY, caveats, has_status, trusted
from sweep.console.errors import InputError


class Scale(NamedTuple):
    norm: Normalize
    cmap: str | Colormap


WRAPPED = ("delta_final", "delta_limit")  # π and −π are one state
SHARES = ("coherence", "entrainment")  # from 0 to 1
LEAST_ANGLE = 0.1  # rad at the end of a scale, so that rounding errors get no colour


def colour_scale(variable: str, planes: Sequence[xr.Dataset]) -> Scale:
    """One scale for all these planes: diverging about 0 if the variable is signed."""
    limit = style.largest_magnitude(*(trusted(plane, variable) for plane in planes))
    if slices.quantity_of(variable).scale == "positive":
        limit = 1 if variable in SHARES else limit
        return Scale(Normalize(0, limit), "Reds")  # viridis has the marks' colours
    if variable in RATES:  # λ spans decades, and changes sign
        return Scale(AsinhNorm(limit / 20, -limit, limit), style.DIVERGING)
    if variable in WRAPPED:
        return Scale(Normalize(-np.pi, np.pi), "twilight_shifted")
    if variable.startswith("delta"):
        limit = max(limit, LEAST_ANGLE)
    return Scale(Normalize(-limit, limit), style.DIVERGING)


def draw_map(
    axes: Axes, plane: xr.Dataset, variable: str, scale: Scale, values: np.ndarray | None = None
) -> list[Any]:
    """Draw a computed plane, its first axis as x. Returns the legend's entries."""
    values = trusted(plane, variable) if values is None else values
    x, y = (GridAxis(str(dim), plane[dim]) for dim in plane["status"].dims)
    (x_edges, columns), (y_edges, rows) = x.cells(), y.cells()
    real = (columns[:, None] >= 0) & (rows >= 0)
    values = np.where(real, values[np.ix_(columns, rows)], np.nan)
    shown = np.clip(values, scale.norm.vmin, scale.norm.vmax)  # ±∞ takes the end of the scale
    axes.pcolormesh(
        x_edges, y_edges, shown.T, norm=scale.norm, cmap=scale.cmap, rasterized=shown.size > 2500
    )
    entries: dict[str, Any] = {}
    for status, (fill, hatch, _) in MARKS.items():
        here = real & has_status(plane, [status]).to_numpy()[np.ix_(columns, rows)]
        layers = [(here & np.isnan(values), fill)]
        if status not in ORDINARY:
            layers.append((here & ~np.isnan(values), "none"))
        for cells, face in layers:
            if cells.any():
                look: dict[str, Any] = {"facecolor": face, "hatch": hatch, "edgecolor": "#333333"}
                outline = _rectangles(cells, x_edges, y_edges)
                axes.add_artist(PathPatch(outline, linewidth=0, **look))
                label = ORDINARY.get(status, status)
                entries[label] = Patch(label=label, linewidth=0.4, **look)
    size = float(np.clip(110 / max(len(columns), len(rows)), 1.5, 7))
    for caveat, where in caveats(plane, variable):
        if len(found := np.argwhere(where)):
            centres = x.place(x.values)[found[:, 0]], y.place(y.values)[found[:, 1]]
            axes.plot(*centres, rasterized=len(found) > 2500, **caveat.upon(size))
            entries[caveat.label] = caveat.entry()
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
        ScalarMappable(*scale), ax=panels, label=slices.quantity_of(variable).label, aspect=25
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
        widths = sorted(0.5 + 0.055 * len(entry.get_label()) for entry in unique)  # inches
        columns = max(1, int((np.cumsum(widths[::-1]) < figure.get_figwidth()).sum()))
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
    variables = [str(name) for name in landscape.data_vars if name != "status"]
    if variable not in variables:
        raise InputError(f"variable is {variable!r}; use one of {', '.join(variables)}")
    known = [str(name) for name in landscape.coords]
    axes = slices.default_axes(landscape) if axes is None else slices.check_axes(axes, known)
    if gone := [axis for axis in axes if axis not in landscape.dims or axis in at]:
        raise InputError(f"{gone[0]} is held at one value, so it cannot be an axis of the map")
    plane = slices.cut(landscape, axes, slices.on_grid(landscape, at))
    plane = slices.thinned(plane, *axes).compute()
    figure, panels = style.new_figure(panel=(4.2, 3.1))
    scale = colour_scale(variable, [plane])
    add_legend(figure, draw_map(panels[0, 0], plane, variable, scale))
    add_colour_bar(figure, panels, variable, scale)
    panels[0, 0].set_title(slices.title_of(plane, 4.2))
    return figure
