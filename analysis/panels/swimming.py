"""How the free cell moves at each pair of phases."""

import numpy as np
from matplotlib.figure import Figure

from analysis.drawing import style
from analysis.drawing.page import number
from analysis.panels.hydrodynamics import both_phases, mark_strokes
from analysis.panels.theory import PHASES, Theory
from kernels.coordinates import ALPHA, X, Y


def speed(theory: Theory) -> Figure:
    figure, ((axes,),) = style.new_figure()
    mean = theory.mean_speed
    axes.plot(PHASES, theory.speed)
    axes.axhline(mean, color=style.BLACK, linestyle=":", label=f"mean, {number(mean, 2)} µm/s")
    axes.set_ylabel("swimming speed (µm/s)")
    axes.legend()
    style.zero_line(axes)
    mark_strokes(axes, theory)
    return figure


def velocities(theory: Theory) -> Figure:
    rates = 1e3 * theory.cell.free_rates(PHASES, PHASES[:, None])
    figure, panels = style.new_figure(1, 3, (2.4, 2.9))
    labels = {
        ALPHA: "yaw rate, counter-clockwise (rad/s)",
        X: "velocity to the right (µm/s)",
        Y: "forward velocity (µm/s)",
    }
    for axes, (coordinate, label) in zip(panels.flat, labels.items(), strict=True):
        values = rates[..., coordinate]
        norm = style.centred_on_zero(values)
        mesh = axes.pcolormesh(
            PHASES, PHASES, values, norm=norm, cmap=style.DIVERGING, rasterized=True
        )
        axes.plot([0, 2 * np.pi], [0, 2 * np.pi], "--", color=style.BLACK, linewidth=0.7)
        both_phases(axes)
        figure.colorbar(mesh, label=label, location="top")
    return figure
