"""The report's figures. Each has a panel for each cell, side by side, on common scales."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure

from analysis.drawing import style
from analysis.drawing.page import number
from analysis.maps import heatmap
from analysis.maps.axis import GridAxis
from analysis.maps.curves import draw_curve
from analysis.maps.heatmap import QUANTITIES
from analysis.maps.reductions import RATES, ZERO_MISMATCH
from analysis.maps.slices import describe, quantity_of, setting, thinned
from analysis.maps.statuses import trusted
from analysis.reporting.digest import Digest

MOST_COLUMNS = 3
MOST_CURVES = 5
LONGEST_NAME = 40


def _short(name: str) -> str:
    return style.plain(name if len(name) <= LONGEST_NAME else "…" + name[1 - LONGEST_NAME :])


def _panels(
    cells: Sequence[Digest], parts: Sequence[xr.Dataset], **options: Any
) -> tuple[Figure, list[Axes]]:
    columns = 2 if len(cells) == 4 else min(len(cells), MOST_COLUMNS)
    size = (4.4, 3.0) if len(cells) == 1 else (3.2, 2.6)
    figure, grid = style.new_figure(-(-len(cells) // columns), columns, size, **options)
    for spare in grid.flat[len(cells) :]:
        spare.remove()
    panels = list(grid.flat[: len(cells)])
    for axes, cell, part in zip(panels, cells, parts, strict=True):
        lines = [_short(cell.name) if len(cells) > 1 else "", describe(part, mathtext=True)]
        axes.set_title("\n".join(filter(None, lines)))
        axes.tick_params(labelleft=True)
    return figure, panels


def _finish(figure: Figure, panels: Sequence[Axes], entries: Sequence[Any] = ()) -> Figure:
    drawn = [handle for axes in panels for handle in axes.get_legend_handles_labels()[0]]
    heatmap.add_legend(figure, [*drawn, *entries])
    return figure


def _maps(
    cells: Sequence[Digest], planes: Sequence[xr.Dataset], variable: str
) -> tuple[Figure, list[Axes], list[Any]]:
    figure, panels = _panels(cells, planes)
    scale, entries = heatmap.colour_scale(variable, planes), []
    for axes, plane in zip(panels, planes, strict=True):
        entries += heatmap.draw_map(axes, plane, variable, scale)
    heatmap.add_colour_bar(figure, panels, variable, scale)
    return figure, panels, entries


def maps(cells: Sequence[Digest], planes: Sequence[xr.Dataset], variable: str) -> Figure:
    return _finish(*_maps(cells, planes, variable))


def stiffness_curves(cells: Sequence[Digest], along: str, measured: float) -> Figure:
    """λ and floquet along k or k̄, with the stiffnesses at which λ is the measured one."""
    figure, panels = _panels(cells, [cell.curves[along] for cell in cells], sharey=True)
    entries = []
    for axes, cell in zip(panels, cells, strict=True):
        curves = cell.curves[along]
        axis = GridAxis(along, curves[along])
        for moving in curves["translation"].to_numpy():
            line, colour = curves.sel(translation=moving), style.COLOURS[int(moving)]
            case = setting("translation", moving)
            look: dict[str, Any] = {"color": colour, "label": f"λ, {case}"}
            entries += draw_curve(axes, line, "sync_strength", int(moving), **look)
            look |= {"ls": "--", "lw": 0.8, "mfc": "white", "label": f"floquet, {case}"}
            axis.plot(axes, trusted(line, "floquet"), zorder=1.5, **look)
        axes.axhline(measured, color=style.BLACK, linewidth=0.6, linestyle=":")
        found = axis.place(cell.answers[along, "sync_strength"]["stiffness"]).ravel()
        label = f"λ = {number(measured)}"
        axes.plot(found, np.full(len(found), measured), "D", color=style.BLACK, label=label)
        style.zero_line(axes)
        axis.label(axes)
        axes.set_ylabel("rate (per beat)")
    return _finish(figure, panels, entries)


def tongues(cells: Sequence[Digest]) -> Figure:
    """δ* over stiffness and mismatch, with the edges that Adler's equation gives."""
    figure, panels, entries = _maps(cells, [cell.tongue for cell in cells], "delta_locked")
    for axes, cell in zip(panels, cells, strict=True):
        (spring,) = cell.locking["adler"].dims
        axis = GridAxis(str(spring), cell.locking[spring])
        if cell.locking["adler"].notnull().any():
            for sign in (1, -1):
                width = sign * cell.locking["adler"]
                axis.plot(axes, width, color=style.BLACK, markersize=2, label="Adler, ±λ/2π")
    return _finish(figure, panels, entries)


def locking_ranges(cells: Sequence[Digest]) -> Figure:
    """The brackets of the tongue's edges, beside Adler's estimate from either rate."""
    figure, panels = _panels(cells, [cell.locking for cell in cells], sharey=True)
    for axes, cell in zip(panels, cells, strict=True):
        edges = cell.locking
        (spring,) = edges["adler"].dims
        axis = GridAxis(str(spring), edges[spring])
        x = axis.place(axis.values)
        for side, sign, arrow in (("upper", 1, "^"), ("lower", -1, "v")):
            if not (sign * cell.tongue["mismatch"] > ZERO_MISMATCH).any():
                continue
            locked, lost = edges[side].to_numpy(), edges[f"{side}_lost"].to_numpy()
            label = "edge, within the grid's step"
            axes.vlines(x, locked, lost, style.SKY, label=label, linewidth=min(5, 120 / len(x)))
            axes.plot(x, (locked + lost) / 2, "_", color=style.SKY, ms=5)  # shows a short bar too
            for where, heights, marker, label in (
                (~np.isnan(locked) & np.isnan(lost), locked, arrow, "not lost on the grid"),
                (np.isnan(locked) & ~np.isnan(lost), np.zeros(len(x)), "x", "never locked"),
                (np.isnan(locked) & np.isnan(lost), np.zeros(len(x)), ".", "no result"),
            ):
                if where.any():
                    axes.plot(x[where], heights[where], marker, color=style.BLUE, label=label)
            for name, rate, dashes in zip(
                ("adler", "adler_floquet"), RATES, ("-", "--"), strict=True
            ):
                label = f"Adler, ±{QUANTITIES[rate].symbol}/2π"
                colour = style.BLACK if name == "adler" else style.VERMILION
                look = {"linestyle": dashes, "linewidth": 0.9, "markersize": 2}
                axis.plot(axes, sign * edges[name], color=colour, label=label, **look)
        axis.label(axes)
        axes.set_ylabel(quantity_of("mismatch").label)
    return _finish(figure, panels)


def families(cells: Sequence[Digest], planes: Sequence[xr.Dataset], variable: str) -> Figure:
    """A variable along the planes' second axis, for a few values of the first."""
    figure, panels = _panels(cells, planes, sharey=True)
    colours: dict[str, str] = {}
    entries = []
    for axes, plane in zip(panels, planes, strict=True):
        spring, along = map(str, plane["status"].dims)
        few = thinned(plane, spring, most=MOST_CURVES)
        for row, value in enumerate(few[spring].to_numpy()):
            label = setting(spring, value, mathtext=True)
            colour = colours.setdefault(label, _nth_colour(len(colours)))
            entries += draw_curve(
                axes, few.isel({spring: row}), variable, row, color=colour, label=label
            )
        style.zero_line(axes)
        GridAxis(along, plane[along]).label(axes)
        axes.set_ylabel(QUANTITIES[variable].label)
    return _finish(figure, panels, entries)


def _nth_colour(n: int) -> Any:
    """The palette first, then hues that stay apart however many follow."""
    if n < len(style.COLOURS):
        return style.COLOURS[n]
    return ScalarMappable(cmap="turbo").to_rgba(np.array(n * 0.618 % 1), norm=False)


def clearances(cells: Sequence[Digest]) -> Figure:
    """The least gap over (φL, φR), at the ψ nearest 0."""
    tabled = [(cell, cell.friction) for cell in cells if cell.friction is not None]
    gaps = [table["clearance"].sel(psi=0, method="nearest") for _, table in tabled]
    figure, panels = _panels([cell for cell, _ in tabled], [xr.Dataset()] * len(tabled))
    norm = style.centred_on_zero(*gaps)
    for axes, gap in zip(panels, gaps, strict=True):
        closed = gap.pad(phi_l=(0, 1), phi_r=(0, 1), mode="wrap").transpose("phi_r", "phi_l")
        phases = np.linspace(0, 2 * np.pi, len(closed))
        axes.pcolormesh(phases, phases, closed, norm=norm, cmap="RdBu", rasterized=True)
        axes.set_aspect(1)
        style.phase_axis(axes, "x", "left phase $φ_L$ (rad)")
        style.phase_axis(axes, "y", "right phase $φ_R$ (rad)")
    figure.colorbar(ScalarMappable(norm, "RdBu"), ax=panels, label="clearance (µm)", aspect=25)
    return figure
