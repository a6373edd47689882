"""The figures of an ensemble: its statistics beside Adler's formulas, and a sample run."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from analysis.drawing import style
from analysis.maps.axis import GridAxis
from analysis.maps.curves import draw_curve
from analysis.maps.slices import axes_of, quantity_of, title_of
from analysis.maps.statuses import trusted
from analysis.reporting.panels import Parts, curves_of, nth_colour, side_by_side, with_legend

ADLER = ("floquet", "frequency")  # of the cell without noise; NaN where the formulas do not apply
PANEL = (3.4, 2.7)
FINE = 80
SLIPS = {"slips_forward": ("^", "-"), "slips_backward": ("v", (0, (4, 2)))}


def noise(planes: Parts, periods: Mapping[str, int]) -> Figure:
    """Coherence and slips along each plane's last axis; `periods` were watched at each point."""
    figure, panels = style.new_figure(len(planes), 2, PANEL)
    colours: dict[str, Any] = {}
    entries = []
    for n, ((left, right), (name, plane)) in enumerate(zip(panels, planes.items(), strict=True), 1):
        *family, along = axes_of(plane)
        axis = GridAxis(along, plane[along])
        for row, (label, line) in enumerate(curves_of(plane, *family).items()):
            colour = colours.setdefault(label, nth_colour(len(colours)))
            entries += draw_curve(
                left, line, "coherence", row, color=colour, ls="none", label=label
            )
            entries += _draw_slips(right, axis, line, colour, 1 / periods[name])
            entries += _draw_adler(left, right, axis, line, colour)
        left.set(ylabel=quantity_of("coherence").label)
        left.set_ylim(min(left.get_ylim()[0], 0), 1.04)
        right.set(yscale="log", ylabel="slips in a period")
        greatest = style.largest_magnitude(
            *(trusted(plane, slips) for slips in SLIPS), 10 / periods[name]
        )
        right.set_ylim(0.3 / periods[name], 3 * greatest)
        for axes in (left, right):
            axis.label(axes)
            named = style.legible(name, f"no. {n}") * (len(planes) > 1)
            axes.set_title("\n".join(filter(None, (named, title_of(plane, PANEL[0])))))
    return with_legend(figure, entries)


def _draw_slips(axes: Axes, axis: GridAxis, line: xr.Dataset, colour: Any, one: float) -> list[Any]:
    """A rate of 0 has no place on a log scale: it is drawn hollow, at the rate of `one` slip."""
    x, entries = axis.place(axis.values), []
    for name, (marker, _) in SLIPS.items():
        rates, errors = trusted(line, name), line[f"{name}_se"].to_numpy()
        look: dict[str, Any] = {"marker": marker, "ls": "none", "ms": 4, "mew": 0.6}
        seen, none = rates > 0, rates == 0
        axes.errorbar(x[seen], rates[seen], errors[seen], color=colour, elinewidth=0.7, **look)
        axes.plot(x[none], np.full(none.sum(), one), color=colour, mfc="white", **look)
        entries.append(Line2D([], [], color=style.GREY, label=name.partition("_")[2], **look))
        label = "none seen; drawn as one"
        entries += [Line2D([], [], color=style.GREY, mfc="white", label=label, **look)] * any(none)
    return entries


def _draw_adler(
    left: Axes, right: Axes, axis: GridAxis, line: xr.Dataset, colour: Any
) -> list[Any]:
    """Along quality or mismatch λ does not change, so the curves are drawn between points too."""
    from analysis.adler_fit import formulas  # with SciPy, which no other figure waits for

    (along,) = axes_of(line)
    if line["floquet"].isnull().all():
        return []
    keys = {name: line[name].to_numpy() for name in (*ADLER, "mismatch", "quality")}
    finite, x = axis.values[np.isfinite(axis.values)], axis.place(axis.values)
    if between := along in keys and len(finite) > 1:
        fine = (np.geomspace if axis.log else np.linspace)(finite[0], finite[-1], FINE)
        keys |= {name: np.nanmax(keys[name]) for name in ADLER} | {along: fine}
        x = axis.place(fine)
    # A cell that makes f beats in a period has f times the rate, the mismatch and the noise's rms.
    rate, f, mismatch, quality = keys.values()
    per_period = f * rate, f * mismatch, quality / f**2
    look: dict[str, Any] = {"color": colour, "lw": 0.8, "zorder": 1.5}
    curves = [formulas.coherence(*per_period), *formulas.slip_rates(*per_period)]
    styles = ["-", *(dashes for _, dashes in SLIPS.values())]
    for axes, curve, dashes in zip((left, right, right), curves, styles, strict=True):
        if between:
            axes.plot(x, curve, ls=dashes, **look)
        else:
            axis.plot(axes, np.broadcast_to(curve, x.shape), ls=dashes, marker="_", ms=9, **look)
    labels = {"Adler's formula": "-", "the same, for backward slips": styles[-1]}
    return [
        Line2D([], [], color=style.GREY, lw=0.8, ls=ls, label=text) for text, ls in labels.items()
    ]


def samples(runs: Parts) -> Figure:
    """Each run has `delta`, unwrapped, over `periods`."""
    figure, panels = side_by_side(runs)
    for axes, run in zip(panels, runs.values(), strict=True):
        turns = run["delta"].to_numpy() / (2 * np.pi)
        axes.plot(run["periods"], turns, linewidth=0.5, rasterized=True)
        low, high = min(turns.min(), -0.5) - 0.1, max(turns.max(), 0.5) + 0.1
        if high - low < 25:
            whole = np.arange(np.ceil(low), high)
            axes.hlines(whole, 0, float(run["periods"].max()), style.GREY, linewidth=0.4, zorder=0)
        axes.set(xlabel="time (periods)", ylabel="δ/2π = (φL − φR)/2π", ylim=(low, high))
        axes.margins(x=0)
    return figure
