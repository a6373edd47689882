"""Falling into step: single runs, and λ against stiffness."""

import math
from collections.abc import Mapping
from contextlib import suppress
from textwrap import fill
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import sweep
from analysis.drawing import style
from analysis.drawing.page import number
from analysis.maps.axis import GridAxis
from analysis.maps.curves import draw_curve
from analysis.maps.heatmap import add_legend
from analysis.maps.slices import setting
from analysis.maps.statuses import trusted
from analysis.panels.theory import Case, Theory
from analysis.theory.reduced import ReducedModel
from sweep.console.errors import InputError, warn

START = np.pi / 2  # δ₀, as in the paper's figure of the amplitudes
BEATS = 10


def _runs(theory: Theory, case: Case, columns: Mapping[str, dict[str, Any]]) -> Figure:
    """A column for each run: its angles above, and δ below."""
    figure, panels = style.new_figure(2, len(columns), (3.4, 1.8), sharex=True)
    for (angles, difference), (title, keys) in zip(panels.T, columns.items(), strict=True):
        try:
            run = sweep.simulate(case.friction, delta0=START, beats=BEATS, **keys)
        except InputError as error:  # one run that cannot be made must not cost the other panels
            warn(f"a run is left out of the figures: {error}")
            angles.set_title(title)
            angles.text(0, 1, fill(f"No run: {error}.", 50), va="top", transform=angles.transAxes)
            angles.set_axis_off()
            difference.set_axis_off()
            continue
        names = {"alpha": "yaw α"} if keys["k"] < math.inf else {}
        names |= {"psi": "pivot ψ"} if "kbar" in keys else {}
        for name, label in names.items():
            colour = style.BLUE if name == "alpha" else style.VERMILION
            angles.plot(run["time"], np.degrees(run[name]), color=colour, label=label)
        angles.set(title=title, ylabel=" and ".join(names.values()) + " (°)")
        if len(names) > 1:
            angles.legend(ncols=2)
        _phase_difference(difference, run, case.point(delta0=START, **keys))
        style.zero_line(angles)
    return figure


def _phase_difference(axes: Axes, run: xr.Dataset, point: dict[str, float]) -> None:
    time, left = run["time"].to_numpy(), (run["phi_l"] - run["phi_l"][0]).to_numpy()
    delta = (run["phi_l"] - run["phi_r"]).to_numpy()
    axes.plot(time, delta, color=style.GREEN)
    turns = 2 * np.pi * np.arange(left.max() // (2 * np.pi) + 1)
    ends = np.interp(turns, np.maximum.accumulate(left), time)
    axes.plot(ends, np.interp(ends, time, delta), "o", color=style.BLACK, label="end of a beat")
    if math.isfinite(rate := point["sync_strength"]) and len(ends) > 1:
        label = f"δ₀ exp(−λt/T), λ = {number(rate, 2)}"
        decay = START * np.exp(-rate * time / ends[1])  # a held cell or a pair has its own period
        inside = decay <= delta.max() * 1.001  # growth would dwarf the run
        axes.plot(time[inside], decay[inside], ":", color=style.BLACK, label=label)
    style.zero_line(axes)
    axes.set(xlabel="time (ms)", ylabel="$δ = φ_L − φ_R$ (rad)")
    axes.legend()


def _held(axis: str, stiffness: float) -> str:
    return setting(axis, stiffness, mathtext=True) + " pN·µm/rad"


def cell_runs(theory: Theory) -> Figure:
    columns: dict[str, dict[str, Any]] = {
        "swimming freely": {"translation": True, "k": 0},
        f"no translation, {_held('k', theory.peak_k)}": {"translation": False, "k": theory.peak_k},
    }
    return _runs(theory, theory.cell, columns)


def pair_runs(theory: Theory) -> Figure:
    k = theory.stiff_k
    columns: dict[str, dict[str, Any]] = {
        "isolated pair, swimming freely": {"translation": True, "k": 0},
        f"no translation, {_held('k', k)}": {"translation": False, "k": k},
    }
    return _runs(theory, theory.pair, columns)


def pivot_runs(theory: Theory) -> Figure:
    kbar = theory.stiff_k
    columns: dict[str, dict[str, Any]] = {
        f"swimming freely, {_held('kbar', kbar)}": {"translation": True, "k": 0, "kbar": kbar},
        f"clamped, {_held('kbar', kbar)}": {"translation": False, "k": math.inf, "kbar": kbar},
    }
    return _runs(theory, theory.cell, columns)


def _strength(line: xr.Dataset, model: ReducedModel | None, free: float | None) -> Figure:
    """λ along a stiffness on a linear and on a log scale, beside the reduced model's."""
    along = str(line["status"].dims[0])
    axis = GridAxis(along, line[along])
    figure, panels = style.new_figure(1, 2)
    rates = np.array([trusted(line, name) for name in ("sync_strength", "floquet")])
    references: list[tuple[np.ndarray, dict[str, Any]]] = [
        (rates[1], {"label": "floquet", "color": style.SKY, "linestyle": "--"})
    ]
    if model is not None:
        references += _reduced_curves(model, axis.values)
    entries = []
    for axes, log in zip(panels.flat, (False, True), strict=True):
        entries += draw_curve(axes, line, "sync_strength", 0, color=style.BLUE, label="λ", zorder=3)
        axis.plot(axes, references[0][0], linewidth=0.9, **references[0][1])
        if free is not None:
            axes.axhline(free, color=style.GREY, linestyle="-.", linewidth=0.8, label="λ when free")
        if log and (positive := rates[rates > 0]).size:
            axes.set_yscale("log", nonpositive="mask")
            axes.set_ylim(max(positive.min(), positive.max() / 1e4) / 2, positive.max() * 2)
        else:
            style.zero_line(axes)
            axes.set_ylim(axes.get_ylim())  # the closed forms leave the frame
        for values, look in references[1:]:
            axis.plot(axes, values, linewidth=0.9, markersize=2, **look)
        axis.label(axes)
        axes.set_ylabel("rate (per beat)")
    add_legend(figure, [*panels[0, 0].get_legend_handles_labels()[0], *entries])
    return figure


def _reduced_curves(model: ReducedModel, k: np.ndarray) -> list[tuple[np.ndarray, dict[str, Any]]]:
    """The reduced model, and each closed form on its own side of k = ρω₀."""
    phases = np.linspace(0, 2 * np.pi, 64, endpoint=False)
    crossover = model.rho(phases, phases).mean() * 2 * np.pi / model.period
    stiff = model.stiff_spring_limit(np.where((k > crossover) & np.isfinite(k), k, np.nan))
    curves: list[tuple[np.ndarray, dict[str, Any]]] = [
        (stiff, {"label": "stiff-spring form", "color": style.VERMILION}),
        (stiff / 2, {"label": "the same as printed", "color": style.VERMILION, "linestyle": ":"}),
    ]
    with suppress(InputError):  # without the flagella's interaction, friction may turn negative
        weak = np.where(k < crossover, model.weak_spring_limit(), np.nan)
        integrated = np.array([model.rates(value)[0] for value in k])
        curves.insert(0, (weak, {"label": "weak-spring form", "color": style.GREEN}))
        curves.insert(0, (integrated, {"label": "λ, reduced model", "color": style.BLACK}))
    return curves


def cell_strength(theory: Theory) -> Figure:
    return _strength(theory.clamp, theory.yaw, theory.cell.point(True)["sync_strength"])


def pair_strength(theory: Theory) -> Figure:
    return _strength(theory.pair_clamp, None, theory.pair.point(True)["sync_strength"])


def pivot_strength(theory: Theory) -> Figure:
    return _strength(theory.pivoting, theory.pivot, None)


def pivot_amplitudes(theory: Theory) -> Figure:
    figure, panels = style.new_figure(1, 2, sharey=True)
    stiffnesses, entries = [*theory.stiffnesses(2, 6), math.inf], []
    cases = {"swimming freely": (True, 0.0), "clamped": (False, math.inf)}
    for axes, (title, (moving, k)) in zip(panels.flat, cases.items(), strict=True):
        line = theory.cell.sweep("kbar", stiffnesses, translation=moving, k=k, delta0=START)
        line = line.assign(
            {name: np.degrees(line[name]) for name in ("alpha_amplitude", "psi_amplitude")}
        )
        entries += draw_curve(
            axes, line, "psi_amplitude", 0, color=style.VERMILION, label="pivot ψ"
        )
        axis = GridAxis("kbar", stiffnesses)
        if moving:
            yaw = trusted(line, "alpha_amplitude")
            axis.plot(axes, yaw, color=style.BLUE, linestyle="--", label="yaw α")
        axis.label(axes)
        style.zero_line(axes)
        axes.set(title=title, ylabel="amplitude in the first beat (°)")
    add_legend(figure, [*panels[0, 0].get_legend_handles_labels()[0], *entries])
    return figure
