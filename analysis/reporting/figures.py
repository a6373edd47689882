"""The figures of stiffness, locking and clearance, each with a panel for each cell."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from analysis.drawing import style
from analysis.maps.axis import GridAxis
from analysis.maps.curves import draw_curve
from analysis.maps.reductions import RATES, ZERO_MISMATCH
from analysis.maps.slices import quantity_of, setting
from analysis.reporting.digest import Digest
from analysis.reporting.measured import Measured
from analysis.reporting.panels import Parts, bare_maps, side_by_side, with_legend

TRUE_EDGE = "edge of the lock"


def stiffness_curves(cells: Sequence[Digest], along: str, measured: Measured) -> Figure:
    """λ and floquet along k or k̄, with the stiffnesses that give the measured rate."""
    figure, panels = side_by_side({cell.name: cell.curves[along] for cell in cells}, sharey=True)
    entries = []
    for axes, cell in zip(panels, cells, strict=True):
        curves = cell.curves[along]
        axis = GridAxis(along, curves[along])
        for moving in curves["translation"].to_numpy():
            line, case = curves.sel(translation=moving), setting("translation", moving)
            look: dict[str, Any] = {"color": style.COLOURS[int(moving)], "label": f"λ, {case}"}
            entries += draw_curve(axes, line, "sync_strength", int(moving), **look)
            look |= {"ls": "--", "lw": 0.8, "mfc": "white", "label": f"floquet, {case}"}
            entries += draw_curve(axes, line, "floquet", None, zorder=1.5, **look)
        _draw_measured(axes, axis, cell.stiffnesses[along, measured.rate], measured)
        style.zero_line(axes)
        axis.label(axes)
        axes.set_ylabel("rate (per beat)")
    return with_legend(figure, entries)


def _draw_measured(axes: Axes, axis: GridAxis, found: xr.Dataset, measured: Measured) -> None:
    level, error, rate = measured
    axes.axhline(level, color=style.BLACK, linewidth=0.6, linestyle=":")
    if error:
        axes.axhspan(level - error, level + error, color=style.BLACK, alpha=0.08, linewidth=0)
    x = axis.place(found["stiffness"]).ravel()
    label = f"{quantity_of(rate).symbol} = {measured}"
    axes.plot(x, np.full(len(x), level), "D", color=style.BLACK, label=label)
    if "low" in found:
        low, high = (axis.place(found[end]).ravel() for end in ("low", "high"))
        axes.hlines(np.full(len(x), level), low, high, style.BLACK, linewidth=1.4)


def _edges_axis(edges: xr.Dataset) -> GridAxis:
    (spring,) = edges["adler"].dims
    return GridAxis(str(spring), edges[spring])


def tongues(cells: Sequence[Digest], variable: str) -> Figure:
    """δ over stiffness and mismatch, with the true edges, or else those of Adler's equation."""
    figure, panels, entries = bare_maps({cell.name: cell.tongue for cell in cells}, variable)
    halo = [withStroke(linewidth=2.4, foreground="white")]
    for axes, edges in zip(panels, (cell.locking for cell in cells), strict=True):
        name, label = ("limit", TRUE_EDGE) if "limit" in edges else ("adler", "Adler, ±λ/2π")
        look = {"color": style.BLACK, "markersize": 2, "label": label, "path_effects": halo}
        for sign in (1, -1) if edges[name].notnull().any() else ():
            _edges_axis(edges).plot(axes, sign * edges[name], **look)
    return with_legend(figure, entries)


def locking_ranges(cells: Sequence[Digest]) -> Figure:
    """The tongue's edges, beside Adler's estimate from either rate."""
    figure, panels = side_by_side({cell.name: cell.locking for cell in cells}, sharey=True)
    exact = all("limit" in cell.locking for cell in cells)
    for axes, cell in zip(panels, cells, strict=True):
        edges, axis = cell.locking, _edges_axis(cell.locking)
        if exact:
            signs = _draw_limit(axes, axis, edges["limit"].to_numpy())
        else:
            signs = _draw_brackets(axes, axis, edges, cell.tongue["mismatch"].to_numpy())
        for name, rate, colour in zip(
            ("adler", "adler_floquet"), RATES, (style.BLACK, style.VERMILION), strict=True
        ):
            label = f"Adler, {'±' * (not exact)}{quantity_of(rate).symbol}/2π"
            look = {"ls": "-" if name == "adler" else "--", "lw": 0.9, "markersize": 2}
            for sign in signs:
                axis.plot(axes, sign * edges[name], color=colour, label=label, **look)
        axis.label(axes)
        style.zero_line(axes)
        axes.set_ylabel(quantity_of("mismatch_limit" if exact else "mismatch").label)
    return with_legend(figure)


def _draw_limit(axes: Axes, axis: GridAxis, limit: np.ndarray) -> list[int]:
    x = axis.place(axis.values)
    axis.plot(axes, limit, color=style.BLUE, linewidth=2, label=TRUE_EDGE)
    for where, height, marker, label in (
        (np.isinf(limit), 0.97, "^", "no mismatch breaks the lock"),
        (np.isnan(limit), 0.025, "x", "no lock, or no result"),
    ):
        if where.any():
            y, frame = np.full(where.sum(), height), axes.get_xaxis_transform()
            axes.plot(x[where], y, marker, transform=frame, color=style.BLUE, label=label)
    return [1]


def _draw_brackets(axes: Axes, axis: GridAxis, edges: xr.Dataset, grid: np.ndarray) -> list[int]:
    """Returns the signs of mismatch that the `grid` has."""
    x, signs = axis.place(axis.values), []
    for side, sign, arrow in (("upper", 1, "^"), ("lower", -1, "v")):
        if not (sign * grid > ZERO_MISMATCH).any():
            continue
        signs.append(sign)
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
    return signs


def clearances(gaps: Parts) -> Figure:
    """The least gap over (φL, φR)."""
    figure, panels = side_by_side(gaps)
    norm = style.centred_on_zero(*(gap["clearance"] for gap in gaps.values()))
    for axes, gap in zip(panels, gaps.values(), strict=True):
        closed = np.pad(gap["clearance"].transpose("phi_r", "phi_l"), (0, 1), mode="wrap")
        phases = np.linspace(0, 2 * np.pi, len(closed))
        axes.pcolormesh(phases, phases, closed, norm=norm, cmap="RdBu", rasterized=True)
        axes.set_aspect(1)
        style.phase_axis(axes, "x", "left phase φL (rad)")
        style.phase_axis(axes, "y", "right phase φR (rad)")
    figure.colorbar(ScalarMappable(norm, "RdBu"), ax=panels, label="clearance (µm)", aspect=25)
    return figure
