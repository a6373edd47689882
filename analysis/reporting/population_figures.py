"""The figures of a population: every cell faintly, under the median and quartiles of its group."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from analysis.drawing import style
from analysis.maps.axis import GridAxis
from analysis.maps.reductions import RATES
from analysis.maps.slices import Held, axes_of, population_axes, quantity_of, title_of
from analysis.maps.statuses import UNSURE, error_of, sign_unsure, trusted
from analysis.reporting.members import GREATEST, groupings, held_but, spread
from analysis.reporting.panels import draw_family, nth_colour, with_legend

MOST_LABELS = 3
PANEL = (3.1, 2.6)
HEADINGS = {"free": "swimming freely", "clamped": "clamped", GREATEST: "at each cell's best k"}
WARNED = "a cell with a warning"

Groups = Mapping[str, np.ndarray]


def _named_groups(part: xr.Dataset) -> list[Groups]:
    """A row of a figure for each label, with its groups as a legend names them."""
    return [
        {
            f"{style.legible(value, f'group {n}', 24)} ({chosen.sum()})": chosen
            for n, (value, chosen) in enumerate(groups.items(), 1)
        }
        for groups in list(groupings(part).values())[:MOST_LABELS]
    ]


def stand_ins(part: xr.Dataset) -> str:
    """For a caption: the groups whose names the figures' font cannot draw."""
    return "".join(
        f" Group {n} of {label} is {value}."
        for label, groups in list(groupings(part).items())[:MOST_LABELS]
        for n, value in enumerate(groups, 1)
        if not style.legible(value, "")
    )


def _titled(axes: Axes, heading: str, part: xr.Dataset) -> None:
    axes.set_title("\n".join(filter(None, (heading, title_of(part, PANEL[0])))))


def _finished(figure: Figure, entries: list[Any], panels: np.ndarray, part: xr.Dataset) -> Figure:
    """Each row of groups has colours of its own, and so a legend beside it."""
    if "cell" not in part.dims:
        return with_legend(figure, entries)
    for row, label in zip(panels, groupings(part), strict=False):
        if row[-1].get_legend_handles_labels()[0]:
            title = style.legible(label, "label", 24) or None
            row[-1].legend(title=title, loc="upper left", bbox_to_anchor=(1, 1), alignment="left")
    figure.set_figwidth(figure.get_figwidth() + 1.1 * bool(panels[0, -1].get_legend()))
    return with_legend(figure, entries, of_the_panels=False)


def _draw_cells(
    axes: Axes, plane: xr.Dataset, rate: str, groups: Groups, warned: np.ndarray
) -> list[Any]:
    """`plane` is over (cell, an axis)."""
    along = axes_of(plane)[1]
    axis, values = GridAxis(along, plane[along]), trusted(plane, rate)
    index = axis.cells()[1]
    x = np.where(index < 0, np.nan, axis.place(axis.values)[index])
    faint = float(np.clip(2.5 / np.sqrt(len(values)), 0.12, 0.6))
    for n, (name, chosen) in enumerate(groups.items()):
        colour = nth_colour(n)
        for these, dashes in ((chosen & ~warned, "-"), (chosen & warned, (0, (2, 1.5)))):
            ys = np.pad(values[these][:, index], [(0, 0), (0, 1)], constant_values=np.nan)
            xs = np.tile(np.append(x, np.nan), len(ys))
            look: dict[str, Any] = {"lw": 0.5, "marker": ".", "ms": 1.6, "mew": 0, "alpha": faint}
            axes.plot(xs, ys.ravel(), color=colour, ls=dashes, rasterized=ys.size > 5000, **look)
        low, median, high = spread(values[chosen])
        axes.fill_between(x, low[index], high[index], color=colour, alpha=0.2, linewidth=0)
        alone = (axis.values == np.inf) | (axis.has_zero & (axis.values == 0))
        axes.vlines(
            axis.place(axis.values)[alone], low[alone], high[alone], colour, lw=6, alpha=0.25
        )
        axis.plot(axes, median, color=colour, linewidth=1.8, label=name, zorder=3)
    style.zero_line(axes)
    axis.label(axes)
    axes.set_ylabel(quantity_of(rate).label)
    return [Line2D([], [], color=style.GREY, lw=0.7, ls=(0, (2, 1.5)), label=WARNED)] * any(warned)


def curves(plane: xr.Dataset, warned: np.ndarray) -> Figure:
    """Both rates along the plane's second axis; its first is `cell` or a varied key."""
    rows = _named_groups(plane) if "cell" in plane.dims else [{}]
    figure, panels = style.new_figure(len(rows), 2, PANEL, sharey=True)
    entries, colours = [], {}  # type: ignore[var-annotated]
    for row, groups in zip(panels, rows, strict=True):
        for axes, rate in zip(row, RATES, strict=True):
            if groups:
                entries += _draw_cells(axes, plane, rate, groups, warned)
            else:
                entries += draw_family(axes, plane, rate, colours)
            axes.tick_params(labelleft=True)
            _titled(axes, "", plane)
    return _finished(figure, entries, panels, plane)


def against_key(points: Mapping[str, xr.Dataset], key: str, at: Held, warned: np.ndarray) -> Figure:
    """λ of each case against a varied key: for each cell, or for a few values of another key."""
    first = next(iter(points.values()))
    others = [a for a in population_axes(first) if a != key and first.sizes[a] > 1][:1]
    planes = {name: held_but(point, [*others, key], at) for name, point in points.items()}
    first = next(iter(planes.values()))
    rows = _named_groups(first) if "cell" in first.dims else [{}]
    figure, panels = style.new_figure(len(rows), len(planes), (2.7, 2.6))
    entries, colours = [], {}  # type: ignore[var-annotated]
    for row, groups in zip(panels, rows, strict=True):
        for axes, (name, plane) in zip(row, planes.items(), strict=True):
            if groups:
                entries += _draw_cells(axes, plane, "sync_strength", groups, warned)
            else:
                entries += draw_family(axes, plane, "sync_strength", colours)
            _titled(axes, HEADINGS.get(name, ""), plane)
    return _finished(figure, entries, panels, first)


def strips(points: Mapping[str, xr.Dataset], warned: np.ndarray) -> Figure:
    """λ of each case, a dot for each cell; the points are over `cell` alone."""
    rows = _named_groups(next(iter(points.values())))
    height = 1.3 + 0.3 * max(map(len, rows))
    figure, panels = style.new_figure(len(rows), len(points), (2.7, height), sharey="row")
    entries = []
    for row, groups in zip(panels, rows, strict=True):
        for axes, (name, point) in zip(row, points.items(), strict=True):
            for n, chosen in enumerate(groups.values()):
                entries += _draw_strip(axes, point.isel(cell=chosen), n, warned[chosen])
            axes.axvline(0, color=style.GREY, linewidth=0.5, zorder=0)
            axes.set_yticks(range(len(groups)), list(groups))
            axes.set(ylim=(len(groups) - 0.5, -0.5), xlabel=quantity_of("sync_strength").label)
            axes.locator_params("x", nbins=5)
            _titled(axes, HEADINGS.get(name, ""), point)
    return with_legend(figure, entries)


def _draw_strip(axes: Axes, point: xr.Dataset, row: int, warned: np.ndarray) -> list[Any]:
    values, colour = trusted(point, "sync_strength"), nth_colour(row)
    y = row + 0.6 * ((np.arange(len(values)) * 0.618 + 0.5) % 1 - 0.5)
    few = len(values) < 40
    low, median, high = spread(values)
    axes.barh(row, high - low, 0.8, low, color=colour, alpha=0.2, linewidth=0)
    axes.use_sticky_edges = False
    axes.vlines(median, row - 0.4, row + 0.4, style.BLACK, linewidth=1.4, zorder=3)
    if (error := error_of(point, "sync_strength")) is not None:
        axes.errorbar(
            values,
            y,
            xerr=error.to_numpy(),
            fmt="none",
            color=colour,
            elinewidth=0.5,
            alpha=1 if few else 0.3,
        )
    look: dict[str, Any] = {
        "marker": "o",
        "ls": "none",
        "ms": 3.2 if few else 2.2,
        "mew": 0.6,
    }
    axes.plot(values[~warned], y[~warned], color=colour, **look)
    axes.plot(values[warned], y[warned], color=colour, mfc="white", **look)
    unsure = sign_unsure(point, "sync_strength").to_numpy()
    axes.plot(values[unsure], y[unsure], **UNSURE.beside(6 if few else 4))
    hollow = Line2D([], [], color=style.GREY, mfc="white", label=WARNED, **look)
    return [hollow] * any(warned) + [UNSURE.entry()] * any(unsure)
