"""A result's variable along one axis, with every point's status marked."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from analysis.drawing import style
from analysis.maps.axis import GridAxis
from analysis.maps.statuses import MARKS, has_status, trusted


def draw_curve(axes: Axes, line: xr.Dataset, variable: str, row: int, **look: Any) -> list[Line2D]:
    """One curve, and in row `row` under it a mark for each point that is not stably locked."""
    (dim,) = line["status"].dims
    axis, entries = GridAxis(str(dim), line[dim]), []
    axis.plot(axes, trusted(line, variable), **look)
    for status, (_, _, marker) in MARKS.items():
        where = axis.place(axis.values[has_status(line, [status]).to_numpy()])
        if marker and len(where) and (variable, status) != ("slip_rate", "unlocked"):
            mark: dict[str, Any] = {"marker": marker, "linestyle": "none", "markersize": 3.5}
            height = np.full(len(where), 0.025 + 0.03 * row)
            axes.plot(
                where, height, transform=axes.get_xaxis_transform(), color=look["color"], **mark
            )
            entries.append(Line2D([], [], color=style.GREY, label=status, **mark))
    if entries:
        # The marks get a shaded strip, so that their height is not read as a value.
        strip = Rectangle((0, 0), 1, 0.05 + 0.03 * row, transform=axes.transAxes, zorder=0)
        strip.set(facecolor="#eeeeee")
        axes.add_artist(strip)
        for sibling in axes.get_shared_y_axes().get_siblings(axes):
            sibling.set_ymargin(max(sibling.get_ymargin(), 0.1 + 0.05 * row))
    return entries
