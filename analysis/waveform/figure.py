"""The figure of `analysis.beat`: the modes, the shape space and the shapes binned by phase."""

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from analysis.drawing import style
from analysis.formats.tracks import sample
from analysis.signals import fourier
from analysis.waveform.midlines import midline_of
from analysis.waveform.result import Extraction

BINS, SHAPES_IN_A_BIN = 8, 40
_COLOURS = matplotlib.colormaps["hsv"]  # cyclic, and with no pale part to vanish on white


@style.figure_style()
def beat_figure(result: Extraction, title: str) -> Figure:
    figure = Figure(figsize=(10, 7.4), layout="constrained")
    top, bottom = figure.subfigures(2, 1, squeeze=False, height_ratios=[2.9, 4.2])[:, 0]
    modes, plane, side, beat = top.subplots(1, 4)
    rate = f"{1000 / result.period:.1f} Hz"
    if result.rolls and (roll := result.roll):
        rate = f"the projection of a beat at {roll.beat:.1f} Hz that rolls at {roll.roll:.1f} Hz"
    figure.suptitle(f"{style.plain(title)}: {rate}, {result.space.length:.1f} µm")
    _draw_modes(modes, result)
    _draw_shape_space(plane, result, 1)
    _draw_shape_space(side, result, 2)
    _draw_beat(beat, result)
    scale = matplotlib.cm.ScalarMappable(matplotlib.colors.Normalize(0, 2 * np.pi), _COLOURS)
    bar = top.colorbar(scale, ax=beat, shrink=0.8)
    style.phase_axis(bar.ax, "y")
    panels = bottom.subplots(2, BINS // 2, sharex=True, sharey=True)
    for number, panel in enumerate(panels.flat):
        _draw_bin(panel, result, 2 * np.pi * number / BINS)
    bottom.suptitle("tracked shapes by phase, and the beat (black)", fontsize=8)
    bottom.supxlabel("toward the flagellum's side (µm)")
    bottom.supylabel("along the axis (µm)")
    return figure


def _colour(phase: np.ndarray | float) -> np.ndarray:
    return np.asarray(_COLOURS(np.asarray(phase) / (2 * np.pi) % 1))[..., :3] * 0.85


def _draw_modes(axes: Axes, result: Extraction) -> None:
    space = result.space
    s = np.linspace(0, space.length, len(space.mean))
    axes.plot(s, space.mean, color=style.BLACK, linestyle="--", label="mean")
    for number, (mode, share) in enumerate(zip(space.modes, space.shares, strict=True), 1):
        axes.plot(s, mode, label=f"mode {number}, {share:.0%}")
    axes.set(title="shape modes", xlabel="arc length s (µm)", ylabel="θ (rad)")
    low, high = axes.get_ylim()
    axes.set_ylim(low, high + 0.25 * (high - low))
    axes.legend(ncols=2, loc="upper center", fontsize=6, columnspacing=0.8, handlelength=1.2)


def _draw_shape_space(axes: Axes, result: Extraction, other: int) -> None:
    for one in result.flagella.values():
        rows = sample(np.flatnonzero(np.isfinite(one.phase)), 2000)
        beta = one.weights[rows]
        size = 8 if len(rows) < 300 else 2
        colours = _colour(one.phase[rows])
        axes.scatter(beta[:, 0], beta[:, other], size, colours, linewidths=0, rasterized=True)
    curve = fourier.evaluate(result.cycle, np.linspace(0, 2 * np.pi, 200))
    axes.plot(curve[:, 0], curve[:, other], color=style.BLACK, linewidth=0.8)
    axes.set(xlabel="β₁ (rad)", ylabel=f"β{'₁₂₃'[other]} (rad)", title="shape space, limit cycle")
    axes.set_aspect("equal", "datalim")


def _draw_beat(axes: Axes, result: Extraction) -> None:
    phases = fourier.circle(24)
    shapes = midline_of(fourier.evaluate(result.beat, phases), result.space.length)
    for phase, shape in zip(phases, shapes, strict=True):
        axes.plot(
            shape.real, shape.imag, color=_colour(phase), linewidth=2.2 if phase == 0 else 0.8
        )
    axes.set(title="the beat (bold: φ = 0)", xlabel="µm", ylabel="µm")
    axes.set_aspect("equal", "datalim")


def _draw_bin(axes: Axes, result: Extraction, centre: float) -> None:
    length = result.space.length
    for one in result.flagella.values():
        inside = np.cos(one.phase - centre) > np.cos(np.pi / BINS)
        rows = sample(np.flatnonzero(inside), SHAPES_IN_A_BIN // len(result.flagella))
        theta = one.theta[rows]
        seen = np.isfinite(theta)
        filled = np.where(seen, theta, fourier.evaluate(result.beat, one.phase[rows]))
        shapes = np.where(seen, midline_of(filled, length), np.nan)
        lines = [np.column_stack([shape.real, shape.imag]) for shape in shapes]
        axes.add_collection(LineCollection(lines, colors=_colour(one.phase[rows]), linewidths=0.4))
    shape = midline_of(fourier.evaluate(result.beat, np.array(centre)), length)
    axes.plot(shape.real, shape.imag, color=style.BLACK)
    guessed = any(gap.place(np.array(centre)) < 1 for gap in result.gaps)
    axes.set(title=f"φ = {np.degrees(centre):.0f}°" + ", interpolated" * guessed, aspect="equal")
