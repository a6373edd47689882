"""All that the report says of a population, reduced to a few numbers and curves for each member."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import dask
import numpy as np
import xarray as xr

from analysis.maps import answers, reductions
from analysis.maps.slices import Held, axes_of, cut, population_axes, thinned
from analysis.maps.statuses import UNTRUSTED
from analysis.maps.stiffness import stiffness_for
from analysis.reporting.digest import View, plane_of, regimes_of
from analysis.reporting.measured import Measured

GREATEST = "greatest"  # the case of each member at its own best k
MOST_GROUPS = 10


@dataclass(frozen=True)
class Members:
    """Computed. Each Dataset is over the population's axes, and those named."""

    counts: xr.DataArray  # of each status
    cases: Mapping[str, answers.Case]
    along_k: xr.Dataset
    points: Mapping[str, xr.Dataset]  # each case's point, and GREATEST
    stiffnesses: xr.Dataset  # `stiffness_for` along k
    curves: xr.Dataset  # over the first long axis of the population, and one of the landscape
    plane: xr.Dataset  # over the report's two axes alone
    regimes: xr.Dataset | None

    def without_result(self) -> xr.DataArray:
        return self.counts.sel(status=self.counts["status"].isin(UNTRUSTED)).sum("status")


def members_of(landscape: xr.Dataset, view: View, measured: Measured) -> Members:
    population, at = population_axes(landscape), view.at
    line = answers.along_k(landscape, at, population)
    across = max(population, key=lambda axis: landscape.sizes[axis] > 1)
    own = [axis for axis in (*view.axes, *axes_of(landscape)) if axis not in population]
    along = max(own, key=lambda axis: landscape.sizes[axis] > 1)
    lazy = {
        "counts": reductions.count_statuses(landscape, population),
        "cases": answers.cases_of(landscape, at, population),
        "along_k": line,
        "stiffnesses": stiffness_for(line, measured.value, "k", measured.rate, measured.error),
        "curves": thinned(cut(landscape, [across, along], at), along),
        "plane": plane_of(landscape, view),
        "regimes": regimes_of(landscape, view),
    }
    (done,) = dask.compute(lazy)
    points = {name: case.point for name, case in done["cases"].items()}
    if landscape.sizes["k"] > 1:
        points[GREATEST] = _at_best_k(done["along_k"])
    return Members(points=points, **done)


def _at_best_k(line: xr.Dataset) -> xr.Dataset:
    """The rates where λ is greatest, with `best_k`; NaN for a member that is in step at no k."""
    best = reductions.strongest_sync(line, over="k")["k"]
    point = line.sel(k=best.fillna(line["k"][0].item()).variable).drop_vars("k")
    rates = {
        name: point[name].where(best.notnull()) for name in point.data_vars if name != "status"
    }
    return point.assign(rates | {"best_k": best})


def labels_of(result: xr.Dataset) -> list[str]:
    """The columns of text that the study gave its cells, such as `strain`."""
    return [str(n) for n, coord in result.coords.items() if coord.dims == ("cell",) and n != "cell"]


def groupings(result: xr.Dataset) -> dict[str, dict[str, np.ndarray]]:
    """For each label that makes a few groups: each value, and which cells have it."""
    found = {}
    for label in labels_of(result):
        values = result[label].to_numpy()
        distinct = list(dict.fromkeys(values.tolist()))
        if 1 < len(distinct) <= MOST_GROUPS and (len(distinct) < len(values) or len(values) < 4):
            found[label] = {value or "none": values == value for value in distinct}
    return found or {"": {"all cells": np.ones(result.sizes["cell"], bool)}}


def spread(values: np.ndarray) -> np.ndarray:
    """The lower quartile, median and upper quartile along the first axis, of what has a value."""
    finite = np.where(np.isfinite(values), values, np.nan)
    empty = np.isnan(finite).all(axis=0)
    return np.where(empty, np.nan, np.nanquantile(np.where(empty, 0, finite), [0.25, 0.5, 0.75], 0))


def places(result: xr.Dataset, axes: Sequence[str]) -> Iterator[dict[str, Any]]:
    """Every combination of these axes' values, in C order."""
    grids = [result[axis].to_numpy().tolist() for axis in axes]
    for index in np.ndindex(*map(len, grids)):
        yield {axis: grid[n] for axis, grid, n in zip(axes, grids, index, strict=True)}


def held_but(part: xr.Dataset, keep: Sequence[str], at: Held) -> xr.Dataset:
    """`cut`, where `keep` may name axes that the part does not have."""
    return cut(part, [axis for axis in keep if axis in part.dims], at)
