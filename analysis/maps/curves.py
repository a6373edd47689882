"""A result's variable along one axis, with its error bars and every point's status marked."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from analysis.drawing import style
from analysis.maps.axis import GridAxis
from analysis.maps.statuses import MARKS, caveats, error_of, has_status, trusted


def draw_curve(
    axes: Axes, line: xr.Dataset, variable: str, row: int | None, **look: Any
) -> list[Line2D]:
    """One curve, and in row `row` under it a mark for each point that is not stably locked.

    A second curve of the same points needs no row. Returns the legend's entries for the marks.
    """
    (dim,) = line["status"].dims
    axis, values = GridAxis(str(dim), line[dim]), trusted(line, variable)
    x, colour, entries = axis.place(axis.values), look["color"], []
    axis.plot(axes, values, **look)
    if (error := error_of(line, variable)) is not None:
        bars = error.to_numpy()
        axes.errorbar(x, values, bars, fmt="none", color=colour, elinewidth=0.7, capsize=1.5)
    for caveat, where in caveats(line, variable, with_runs=row is not None):
        if (where := where & np.isfinite(values)).any():
            axes.plot(x[where], values[where], **caveat.beside(8))
            entries.append(caveat.entry())
    return entries + ([] if row is None else _draw_statuses(axes, line, variable, x, row, colour))


def _draw_statuses(
    axes: Axes, line: xr.Dataset, variable: str, x: np.ndarray, row: int, colour: Any
) -> list[Line2D]:
    entries = []
    for status, (_, _, marker) in MARKS.items():
        where = x[has_status(line, [status]).to_numpy()]
        if marker and len(where) and (variable, status) != ("slip_rate", "unlocked"):
            mark: dict[str, Any] = {"marker": marker, "linestyle": "none", "markersize": 3.5}
            height = np.full(len(where), 0.025 + 0.03 * row)
            axes.plot(where, height, transform=axes.get_xaxis_transform(), color=colour, **mark)
            entries.append(Line2D([], [], color=style.GREY, label=status, **mark))
    if entries:
        # The marks get a shaded strip, so that their height is not read as a value.
        strip = Rectangle((0, 0), 1, 0.05 + 0.03 * row, transform=axes.transAxes, zorder=0)
        strip.set(facecolor="#eeeeee")
        axes.add_artist(strip)
        for sibling in axes.get_shared_y_axes().get_siblings(axes):
            sibling.set_ymargin(max(sibling.get_ymargin(), 0.1 + 0.05 * row))
    return entries
