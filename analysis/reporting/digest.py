"""All that the report says of one landscape, reduced to a size that fits in memory."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import dask
import xarray as xr

from analysis.maps import reductions
from analysis.maps.reductions import RATES, STIFFNESSES
from analysis.maps.slices import Held, axes_of, cut, thinned


@dataclass(frozen=True)
class Digest:
    """Each Dataset keeps, as scalar coordinates, the values at which it holds the other axes."""

    name: str
    sizes: Mapping[str, int]
    attrs: Mapping[str, Any]
    friction: xr.Dataset | None
    counts: Mapping[str, int]  # of each status, in the whole landscape
    plane: xr.Dataset  # over the report's two axes
    curves: Mapping[str, xr.Dataset]  # for k and k̄: over (translation, stiffness)
    tongue: xr.Dataset  # over (stiffness, mismatch)
    locking: xr.Dataset  # `locking_range` over the same stiffness
    starts: xr.Dataset  # over (stiffness, delta0)
    strongest: Mapping[str, xr.Dataset]  # for each rate: over k and k̄, by translation
    strongest_along_k: Mapping[str, xr.Dataset]
    strongest_anywhere: Mapping[str, xr.Dataset]
    answers: Mapping[tuple[str, str], xr.Dataset]  # `stiffness_for`, by (stiffness, rate)


def digest(
    name: str,
    landscape: xr.Dataset,
    friction: xr.Dataset | None,
    axes: tuple[str, str],
    spring: str,
    at: Held,
    measured: float,
) -> Digest:
    """`spring` is the stiffness along which locking and δ₀ are shown; `at` holds grid values."""
    sizes = {axis: landscape.sizes[axis] for axis in axes_of(landscape)}
    shown = landscape.sel(translation=[at["translation"]]) if "translation" in at else landscape
    rates = shown[[*RATES, "status"]]
    lines = {axis: cut(rates, ["translation", axis], at) for axis in STIFFNESSES}
    both_springs = cut(rates, ["translation", *STIFFNESSES], at)
    mismatched = thinned(cut(landscape, [spring, "mismatch", "delta0"], at), spring)
    lazy = {
        "counts": reductions.count_statuses(landscape),
        "plane": thinned(cut(landscape, axes, at), *axes),
        "curves": {axis: thinned(line, axis) for axis, line in lines.items()},
        "tongue": thinned(cut(landscape, [spring, "mismatch"], at), spring, "mismatch"),
        "locking": reductions.locking_range(mismatched),
        "starts": thinned(cut(landscape, [spring, "delta0"], at), spring, "delta0"),
        "strongest": {rate: reductions.strongest_sync(both_springs, rate) for rate in RATES},
        "strongest_along_k": {
            rate: reductions.strongest_sync(lines["k"], rate, "k") for rate in RATES
        },
        "strongest_anywhere": {
            rate: reductions.strongest_sync(landscape, rate, list(sizes)) for rate in RATES
        },
        "answers": {
            (axis, rate): reductions.stiffness_for(line, measured, axis, rate)
            for axis, line in lines.items()
            for rate in RATES
        },
    }
    (done,) = dask.compute(lazy)  # together, so that they share what is read
    done["counts"] = done["counts"].to_series().to_dict()
    return Digest(name, sizes, landscape.attrs, friction, **done)
