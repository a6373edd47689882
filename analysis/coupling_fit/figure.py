"""The figure of `analysis.couplings`: measured and fitted rates, and the coupling functions."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis.coupling_fit.outputs import fitted_functions, theory_functions
from analysis.coupling_fit.result import Couplings
from analysis.drawing import style
from analysis.signals.clock import frame_interval
from analysis.theory.reduced import ReducedModel

BEATS_SHOWN = 10
_RATES = (r"$\dot\varphi_L$", r"$\dot\varphi_R$", r"$\dot\alpha$")
_COLOURS = {"mu_l": style.LEFT, "mu_r": style.RIGHT, "nu": style.GREEN, "rho": style.GREEN}


@style.figure_style()
def couplings_figure(fit: Couplings, model: ReducedModel | None) -> Figure:
    figure, panels = style.new_figure(3, 2, (4.2, 2.0), sharex="col", width_ratios=[2, 1.2])
    figure.suptitle(style.plain(fit.series.path.name))
    shown = _liveliest(fit)
    for row, colour in enumerate((style.LEFT, style.RIGHT, style.GREEN)):
        _draw_rate(panels[row, 0], fit, row, shown, colour)
    panels[-1, 0].set_xlabel("time (ms)")

    phase = np.linspace(0, 2 * np.pi, 200)
    theory = theory_functions(model, phase) if model else {}
    for name, estimate in fitted_functions(fit, phase).items():
        axes = panels[{"nu": 1, "rho": 2}.get(name, 0), 1]
        label = {"mu_l": "left", "mu_r": "right"}.get(name, "fit ± s.e.")
        low, high = estimate.value - estimate.error, estimate.value + estimate.error
        axes.fill_between(phase, low, high, color=_COLOURS[name], alpha=0.25, linewidth=0)
        axes.plot(phase, estimate.value, color=_COLOURS[name], label=label)
        if theory and name != "mu_l":
            axes.plot(phase, theory[name], color=style.BLACK, linestyle="--", label="theory")
    for axes, label in zip(panels[:, 1], ("μ", "ν / ⟨ρ⟩", "ρ(φ, φ) / ⟨ρ⟩"), strict=True):
        axes.set_ylabel(label)
        _legend_above(axes)
    style.phase_axis(panels[-1, 1])
    return figure


def _liveliest(fit: Couplings) -> slice:
    """The stretch in which the cell turns most."""
    count = min(round(BEATS_SHOWN * fit.series.frames_a_beat), len(fit.series.time) - 1)
    total, time = np.cumsum(np.abs(fit.measured[2])), fit.series.time
    start = int(np.argmax((total[count:] - total[:-count]) / (time[count:] - time[:-count])))
    return slice(start, start + count)


def _draw_rate(axes: Axes, fit: Couplings, row: int, shown: slice, colour: str) -> None:
    time = fit.series.time[shown].copy()
    time[1:][np.diff(time) > 3 * frame_interval(time)] = np.nan  # no line across lost frames
    axes.plot(time, fit.measured[row, shown], color=style.GREY, linewidth=0.8, label="measured")
    label = f"fit, R² = {fit.r_squared[row]:.2f}"
    axes.plot(time, fit.fitted[row, shown], color=colour, label=label)
    axes.set_ylabel(f"{_RATES[row]} (rad/ms)")
    _legend_above(axes)


def _legend_above(axes: Axes) -> None:
    axes.legend(ncols=3, loc="lower right", bbox_to_anchor=(1, 0.98), borderaxespad=0)
