"""The figure of `analysis.adler`: δ(t), its histogram and its autocorrelation, with the fit."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import signal

from analysis.adler_fit import formulas
from analysis.adler_fit.regression import AdlerFit
from analysis.drawing import style
from analysis.signals.clock import wrap

MOST_POINTS, MOST_LOCKS_DRAWN, LAGS = 6000, 12, 60


@style.figure_style()
def adler_figure(fit: AdlerFit) -> Figure:
    figure = Figure(figsize=(6.8, 4.8), layout="constrained")
    panels = figure.subplot_mosaic("tt;ha")
    strength, quality = fit.estimates["sync_strength"], fit.estimates["quality"]
    figure.suptitle(
        f"{style.plain(fit.series.path.name)}: λ = {strength.value:.3g} ± {strength.error:.2g}, "
        f"mismatch {fit.parameters[1]:.2g}, quality {quality.value:.3g}"
    )
    _draw_course(panels["t"], fit)
    _draw_histogram(panels["h"], fit)
    _draw_autocorrelation(panels["a"], fit)
    for axes in panels.values():
        axes.legend(ncols=3, loc="lower right", bbox_to_anchor=(1, 0.98), borderaxespad=0)
    return figure


def _draw_course(axes: Axes, fit: AdlerFit) -> None:
    series = fit.series
    shown = slice(None, None, -(-len(series.time) // MOST_POINTS))
    seconds, turns = series.time[shown] / 1000, series.delta[shown] / (2 * np.pi)
    breaks = 1 + np.flatnonzero(np.diff(series.stretch[shown]))
    course = (np.insert(values, breaks, np.nan) for values in (seconds, turns))
    axes.plot(*course, color=style.BLUE, linewidth=0.5, label="measured")
    forward, backward = formulas.slip_rates(*fit.parameters)
    drift = (forward - backward) * np.cumsum(series.steps)[shown]
    lock = fit.estimates["delta_locked"].value / (2 * np.pi)
    start = turns[0] if np.isnan(lock) else lock + np.round(turns[0] - lock)
    axes.plot(seconds, start + drift, color=style.VERMILION, label="fit: mean drift")
    if np.isfinite(lock) and np.ptp(turns) < MOST_LOCKS_DRAWN:
        locks = lock + np.arange(np.round(turns.min() - lock), np.round(turns.max() - lock) + 1)
        axes.hlines(locks, seconds[0], seconds[-1], style.BLACK, ":", label="fit: locks", lw=0.8)
    axes.set(xlabel="time (s)", ylabel="δ / 2π")


def _draw_histogram(axes: Axes, fit: AdlerFit) -> None:
    centre = np.angle(np.exp(1j * fit.series.delta).mean())
    offsets = wrap(fit.series.delta - centre)
    reach = min(np.pi, 5 * offsets.std())
    edges = np.linspace(-reach, reach, 61)
    heights = np.histogram(offsets, edges)[0] / (len(offsets) * (edges[1] - edges[0]))
    axes.stairs(heights, centre + edges, fill=True, color=style.SKY, label="measured")
    if np.isfinite(fit.parameters[2]):
        delta = centre + np.linspace(-reach, reach, 241)
        density = formulas.density(delta, *fit.parameters, blur=fit.tracking_noise)
        axes.plot(delta, density, color=style.VERMILION, label="fit, with tracking noise")
    axes.set(xlabel="δ, wrapped (rad)", ylabel="density (1/rad)")


def _draw_autocorrelation(axes: Axes, fit: AdlerFit) -> None:
    series, (strength, mismatch, quality) = fit.series, fit.parameters
    locked = np.sqrt(max(strength**2 - (2 * np.pi * mismatch) ** 2, 0))
    rate = max(locked + 2 * np.pi / quality, abs(mismatch), 20 / fit.beats)
    frame = series.frame_interval / series.period
    frames = max(round(4 / rate / frame), 4)
    # Long breaks are shortened to just beyond the longest lag, which changes no pair.
    gaps = np.round(np.diff(series.time, prepend=series.time[0]) / series.frame_interval)
    slot = np.cumsum(np.minimum(gaps, frames + 1)).astype(int)
    phasor, seen = np.zeros(slot[-1] + 1, complex), np.zeros(slot[-1] + 1)
    phasor[slot], seen[slot] = np.exp(1j * series.delta), 1
    sums, pairs = (signal.correlate(one, one, method="fft")[slot[-1] :] for one in (phasor, seen))
    lags = np.unique(np.linspace(1, min(frames, slot[-1]), LAGS).astype(int))
    lags = lags[pairs[lags] > 0.5]
    measured = sums[lags].real / pairs[lags] * np.exp(fit.tracking_noise**2)
    axes.plot(lags * frame, measured, "o", color=style.BLUE, label="measured")
    if np.isfinite(quality):
        fitted = formulas.autocorrelation(frames * frame, LAGS, *fit.parameters)
        axes.plot(np.linspace(0, frames * frame, LAGS), fitted, color=style.VERMILION, label="fit")
    axes.set(xlabel="lag τ (beats)", ylabel="⟨cos(δ(t + τ) − δ(t))⟩")
