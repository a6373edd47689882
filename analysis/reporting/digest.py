"""All that the report says of one cell's landscape, reduced to a size that fits in memory."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import dask
import xarray as xr

from analysis.maps import answers, reductions
from analysis.maps.reductions import RATES, STIFFNESSES
from analysis.maps.regimes import regimes
from analysis.maps.slices import Held, axes_of, cut, thinned
from analysis.maps.stiffness import stiffness_for
from analysis.reporting.measured import Measured


class View(NamedTuple):
    """What the user asked to see of one store; `at` holds grid values."""

    axes: tuple[str, str]
    at: Held


@dataclass(frozen=True)
class Digest:
    """Each Dataset keeps, as scalar coordinates, the values at which it holds the other axes."""

    name: str
    sizes: Mapping[str, int]
    variables: frozenset[str]
    counts: Mapping[str, int]  # of each status, in the whole landscape
    cases: Mapping[str, answers.Case]
    along_k: xr.Dataset
    plane: xr.Dataset  # over the report's two axes
    regimes: xr.Dataset | None  # over the same
    curves: Mapping[str, xr.Dataset]  # for k and k̄: over (translation, stiffness)
    tongue: xr.Dataset  # over (stiffness, mismatch)
    locking: xr.Dataset  # `locking_range` over the same stiffness
    starts: xr.Dataset  # over (stiffness, delta0)
    strongest: Mapping[str, xr.Dataset]  # for each rate: over k and k̄, by translation
    strongest_along_k: Mapping[str, xr.Dataset]
    strongest_anywhere: Mapping[str, xr.Dataset]
    stiffnesses: Mapping[tuple[str, str], xr.Dataset]  # `stiffness_for`, by (stiffness, rate)


def digest(name: str, landscape: xr.Dataset, view: View, measured: Measured) -> Digest:
    axes, at = view
    spring = "kbar" if "kbar" in axes and "k" not in axes else "k"
    shown = landscape.sel(translation=[at["translation"]]) if "translation" in at else landscape
    lines = {axis: cut(shown, ["translation", axis], at) for axis in STIFFNESSES}
    mismatched = thinned(cut(landscape, [spring, "mismatch", "delta0"], at), spring)
    searched = {
        "strongest": (cut(shown, ["translation", *STIFFNESSES], at), STIFFNESSES),
        "strongest_along_k": (lines["k"], ["k"]),
        "strongest_anywhere": (landscape, axes_of(landscape)),
    }
    lazy = {
        "counts": reductions.count_statuses(landscape),
        "cases": answers.cases_of(landscape, at),
        "along_k": answers.along_k(landscape, at),
        "plane": plane_of(landscape, view),
        "regimes": regimes_of(landscape, view),
        "curves": {axis: thinned(line, axis) for axis, line in lines.items()},
        "tongue": thinned(cut(landscape, [spring, "mismatch"], at), spring, "mismatch"),
        "locking": reductions.locking_range(mismatched),
        "starts": thinned(cut(landscape, [spring, "delta0"], at), spring, "delta0"),
        "stiffnesses": {
            (axis, rate): stiffness_for(line, measured.value, axis, rate, measured.error)
            for axis, line in lines.items()
            for rate in RATES
        },
    }
    for key, (part, over) in searched.items():
        lazy[key] = {rate: reductions.strongest_sync(part, rate, over) for rate in RATES}
    (done,) = dask.compute(lazy)  # together, so that they share what is read
    for key, (part, _) in searched.items():
        done[key] = {rate: with_its_error(best, part, rate) for rate, best in done[key].items()}
    done["counts"] = done["counts"].to_series().to_dict()
    sizes = {axis: landscape.sizes[axis] for axis in axes_of(landscape)}
    return Digest(name, sizes, frozenset(map(str, landscape.data_vars)), **done)


def plane_of(result: xr.Dataset, view: View) -> xr.Dataset:
    return thinned(cut(result, *view), *view.axes)


def regimes_of(landscape: xr.Dataset, view: View) -> xr.Dataset | None:
    """None for a landscape that does not say where its runs end."""
    if "delta_limit" not in landscape:
        return None
    others = [axis for axis in view.axes if axis != "delta0"]
    found = regimes(thinned(cut(landscape, [*others, "delta0"], view.at), *others))
    if "delta0" in view.axes:
        found = found.expand_dims(delta0=plane_of(landscape, view)["delta0"].to_numpy())
    return found.transpose(*view.axes)


def with_its_error(best: xr.Dataset, searched: xr.Dataset, rate: str) -> xr.Dataset:
    """A computed `strongest_sync` of `searched`, with the error bar of each value that it found."""
    if (name := f"{rate}_error") not in searched:
        return best
    place = {
        axis: best[axis].fillna(searched[axis][0].item()).astype(searched[axis].dtype).variable
        for axis in best.data_vars
        if axis != rate
    }
    error = searched[name].sel(place).reset_coords(drop=True).compute()
    return best.assign({name: error.where(best[rate].notnull())})
