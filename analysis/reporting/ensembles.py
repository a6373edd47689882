"""The report's section on noise and oscillating flow."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

import sweep
from analysis.drawing.page import Page, Section, Sketch, number
from analysis.maps.answers import with_error
from analysis.maps.reductions import count_statuses
from analysis.maps.slices import Held, axes_of, cut, describe, resting_value, thinned
from analysis.maps.statuses import SURE, UNTRUSTED, has_status, trusted
from analysis.reporting import contents, ensemble_figures, panels, sheets
from analysis.reporting.ensemble_figures import ADLER
from analysis.reporting.members import places
from analysis.reporting.sources import Results
from analysis.reporting.views import Subject, held_in
from sweep.console.errors import InputError, warn
from sweep.stores.kinds import ENSEMBLE
from sweep.studies.sections import EnsembleKeys

SHEET = "ensemble.csv"
CAPTIONS = {
    "noise": "How well noisy flagella keep step, with standard errors. The lines are those of"
    " Adler's equation, with floquet at ε = 0 for its λ, the cell's own frequency, and no"
    " oscillating flow. That equation is the limit of weak coupling and one slow mode, so the"
    " points need not lie on them.",
    "coherence_map": "|⟨exp(iδ)⟩|: 1 for a steady phase difference, and 0 for none.",
    "entrainment": "The entrainment tongue, |⟨exp(i(φL − the flow's phase))⟩|: 1 where the flow"
    " sets the beat. Without noise it is also 1 where the two frequencies agree anyway, even with"
    " no flow.",
    "entrained_frequency": "The left flagellum's frequency: the flow's, where it is entrained.",
    "sample": "One run. Each step of a whole turn is a slip.",
}
FLOW = ("flow_frequency", "flow_amplitude")
ALWAYS_NAMED = ("translation", "k", "kbar", "mismatch", "quality")
NOT_OF_THE_MODEL = ("beats", "runs", "seed")
NOT_OF_THE_LANDSCAPE = ("mismatch", "quality", *FLOW, "flow_angle")
# An uneven beat has an entrainment well under 1 however firmly it follows, so frequency decides.
ENTRAINED, SAME_FREQUENCY = 0.5, 0.002
SAMPLE_BEATS = 400


class Shown(NamedTuple):
    """One cell's ensemble, with an axis for every key that matters, and where it is held."""

    cell: Results
    ensemble: xr.Dataset
    at: Held

    def varies(self, axis: str) -> bool:
        return self.ensemble.sizes.get(axis, 1) > 1

    def cut(self, *keep: str, **at: Any) -> xr.Dataset:
        part = thinned(cut(self.ensemble, keep, {**at, **self.at}), *keep).compute()
        still = "flow_amplitude" in part.coords and not part["flow_amplitude"].any()
        idle = [name for name in ("flow_frequency", "flow_angle") if still and name not in keep]
        return part.drop_vars(idle, errors="ignore")

    def noisy(self, choose: Any = max) -> dict[str, float]:
        """The greatest, or least, finite quality; nothing if there is no noise."""
        finite = [value for value in self.ensemble["quality"].values.tolist() if value < math.inf]
        return {"quality": choose(finite)} if finite else {}


def ensemble_page(subjects: Sequence[Subject], axes: Sequence[str] | None) -> Page:
    """Of a population, the figures show one member, and the sheet has them all."""
    sources = [subject for subject in subjects if subject.results.ensemble is not None]
    if not sources:
        return Page()
    shown, several = [_shown(subject) for subject in sources], len(subjects) > 1
    wholes = {
        subject.results.name: _with_all_keys(subject.results).compute() for subject in sources
    }
    page = Page(sheets={SHEET: sheets.points(wholes, axes_of(next(iter(wholes.values()))))})
    for subject, one in zip(sources, shown, strict=True):
        name = subject.results.name
        counts = count_statuses(wholes[name]).to_series().to_dict()
        told = contents.notices(counts, {}, subject.results.notices, ENSEMBLE.statuses)
        who = f"For {one.cell.name}: " * bool(subject.results.population)
        page += Page(
            notices=[f"{name}: " * several + f"in the ensemble, {notice}" for notice in told],
            answers={"Answers" + f" for {name}" * several: [who + text for text in _answers(one)]},
        )
    title = "Noise and flow" + f", for {shown[0].cell.name}" * bool(sources[0].results.population)
    return page + Page(sections=[Section(title, list(_sketches(shown, axes)))])


def _with_all_keys(results: Results) -> xr.Dataset:
    """A key with one value is no axis of the store, but titles and sheets must name it."""
    ensemble, keys, usual = results.grids[-1], results.study.ensemble, EnsembleKeys()
    named = [
        name
        for name, value in keys.values().items()
        if name not in NOT_OF_THE_MODEL and (name in ALWAYS_NAMED or value != getattr(usual, name))
    ]
    more = {name: list(keys.listed(name)) for name in named if name not in ensemble.dims}
    ensemble = ensemble.drop_vars("warnings", errors="ignore").expand_dims(more)
    return ensemble.transpose(*results.population, *named, ...)


def _shown(subject: Subject) -> Shown:
    cell, ensemble = subject.results, subject.results.grids[-1]
    at = held_in(ensemble, subject.at, cell.name)
    if cell.population:
        cell = cell.member({a: at.get(a, resting_value(ensemble, a)) for a in cell.population})
    return Shown(cell, _with_all_keys(cell), at)


def _sketches(shown: Sequence[Shown], axes: Sequence[str] | None) -> Iterator[Sketch]:
    def sketch(name: str, *drawing: Any) -> Sketch:
        return contents.sketch(name, *drawing, caption=CAPTIONS[name])

    def planes(cells: Sequence[Shown], *keep: str, noisy: bool = False) -> dict[str, xr.Dataset]:
        return {one.cell.name: one.cut(*keep, **(one.noisy() if noisy else {})) for one in cells}

    shared = [a for a in axes_of(shown[0].ensemble) if all(a in s.ensemble.dims for s in shown)]
    chosen = list(axes) if axes and set(axes) <= set(shared) and set(axes) != set(FLOW) else []
    varying = [a for a in ("quality", "mismatch", *shared) if any(s.varies(a) for s in shown)]
    own = list(dict.fromkeys(chosen + [a for a in varying if not a.startswith("flow_")]))[:2]
    if own or any(one.noisy() for one in shown):
        curves = planes(shown, *reversed(own or ["quality"]), noisy=True)
        curves = {s.cell.name: _with_adlers_keys(curves[s.cell.name], s.cell) for s in shown}
        periods = {
            s.cell.name: s.cell.study.ensemble.beats * s.cell.study.ensemble.runs for s in shown
        }
        yield sketch("noise", ensemble_figures.noise, curves, periods)
    if len(own) == 2:
        yield sketch("coherence_map", panels.maps, planes(shown, *own, noisy=True), "coherence")
    if shaken := [_shaken(one) for one in shown if _is_shaken(one)]:
        yield sketch("entrainment", panels.maps, planes(shaken, *FLOW), "entrainment")
        if any(one.varies("flow_frequency") for one in shaken):
            yield sketch(
                "entrained_frequency", panels.families, planes(shaken, *FLOW[::-1]), "frequency_l"
            )
    if runs := {one.cell.name: run for one in shown if (run := _sample(one)) is not None}:
        yield sketch("sample", ensemble_figures.samples, runs)


def _is_shaken(one: Shown) -> bool:
    return max(one.cell.study.ensemble.listed("flow_amplitude")) > 0


def _shaken(one: Shown) -> Shown:
    """With both axes of the flow, even if its frequency is the default."""
    absent = {
        a: list(one.cell.study.ensemble.listed(a)) for a in FLOW if a not in one.ensemble.dims
    }
    return one._replace(ensemble=one.ensemble.expand_dims(absent))


def _keys_of(point: xr.Dataset) -> dict[str, Any]:
    return {str(name): coord.item() for name, coord in point.coords.items()}


def _with_adlers_keys(part: xr.Dataset, cell: Results) -> xr.Dataset:
    """Adds ADLER: each point's floquet and frequency without noise or mismatch, from its table."""
    found = np.full((part["status"].size, len(ADLER)), np.nan)
    if cell.friction is not None:
        from sweep.physics.dynamics import Dynamics

        dynamics, known = Dynamics.of(cell.friction.compute()), {}
        for index, place in enumerate(places(part, axes_of(part))):
            keys = _keys_of(part.sel(place))
            model = {name: keys[name] for name in keys if name not in NOT_OF_THE_LANDSCAPE}
            if (case := tuple(model.values())) not in known:
                point = dynamics.points(mismatch=0, delta0=0, beats=1, **model)
                known[case] = [point[name].item() for name in ADLER]
            found[index] = np.nan if keys.get("flow_amplitude") else known[case]
    dims, shape = part["status"].dims, part["status"].shape
    return part.assign(
        {name: (dims, x.reshape(shape)) for name, x in zip(ADLER, found.T, strict=True)}
    )


def _sample(one: Shown) -> xr.Dataset | None:
    """At the strongest noise, or else the strongest flow, where there is most to see."""
    if one.cell.friction is None:
        return None
    keys, strongest = one.cell.study.ensemble, one.noisy(min)
    if not strongest and _is_shaken(one):
        strongest = {"flow_amplitude": max(keys.listed("flow_amplitude"))}
    point, beats = one.cut(**strongest), min(SAMPLE_BEATS, keys.beats)
    try:
        run = sweep.simulate(
            one.cell.friction.compute(),
            **_keys_of(point),
            delta0=0.01,
            beats=beats,
            samples_per_beat=12,
            seed=keys.seed,
        )
    except InputError as error:
        warn(f"the ensemble's sample run is left out: {error}")
        return None
    periods = run["time"].to_numpy() / one.cell.study.cell.period
    delta = (run["phi_l"] - run["phi_r"]).to_numpy()
    return xr.Dataset({"delta": ("periods", delta)}, {"periods": periods, **point.coords})


def _answers(one: Shown) -> Iterator[str]:
    point = one.cut(**one.noisy())
    if has_status(point, UNTRUSTED):
        yield f"The ensemble has no result at {describe(point)}."
    elif one.noisy() or not _is_shaken(one):
        keys = one.cell.study.ensemble
        slips = [f"{with_error(point, f'slips_{way}')} {way}" for way in ("forward", "backward")]
        slipping = f"δ slips {' and '.join(slips)} in a period"
        if not point["slips_forward"] + point["slips_backward"]:
            slipping = f"δ did not slip in {keys.runs * keys.beats:,} periods"
        about = number(round(float(point["delta_mean"]), 2))
        yield (
            f"In the ensemble at {describe(point)}, the coherence is"
            f" {with_error(point, 'coherence')} about δ = {about}, and {slipping}."
        )
    if _is_shaken(one):
        strongest = max(one.cell.study.ensemble.listed("flow_amplitude"))
        line = _shaken(one).cut("flow_frequency", flow_amplitude=strongest)
        hertz = 1e3 * line["flow_frequency"].to_numpy() / one.cell.study.cell.period
        apart = abs(line["frequency_l"] - line["flow_frequency"]) - SURE * line["frequency_l_se"]
        inside = (trusted(line, "entrainment") > ENTRAINED) & (apart.to_numpy() < SAME_FREQUENCY)
        found = ", ".join(_spans(hertz, inside)) + " Hz" if inside.any() else "no frequency"
        ends = " That reaches an end of the grid." * bool(len(hertz) > 1 and inside[[0, -1]].any())
        yield (
            f"At {describe(line)}, the beat follows the flow at"
            f" {found}, of the {', '.join(_spans(hertz, hertz > 0))} Hz on the grid.{ends}"
        )


def _spans(values: np.ndarray, chosen: np.ndarray) -> Iterator[str]:
    """Each run of chosen neighbours, in words."""
    for start, stop in np.flatnonzero(np.diff(np.r_[0, chosen, 0])).reshape(-1, 2):
        yield " to ".join(dict.fromkeys(number(values[n]) for n in (start, stop - 1)))
