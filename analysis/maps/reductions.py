"""Reductions of a landscape.

Each takes the Dataset of `sweep.open_landscape`, or any selection of it, and is lazy where that
is: `.compute()` streams through the chunks, on the current dask cluster if there is one.
"""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from analysis.maps.slices import ascending
from analysis.maps.statuses import has_status, status_codes
from sweep.console.errors import InputError

STIFFNESSES = ("k", "kbar")
RATES = ("sync_strength", "floquet")
ZERO_MISMATCH = 1e-12  # a range from -a to a may miss 0 by a rounding error
POINTS_PER_TASK = 2**20


def count_statuses(landscape: xr.Dataset, by: str | Sequence[str] = ()) -> xr.DataArray:
    """The number of points with each status, for each value of the axes `by`."""
    kept = checked_axes(landscape, by)
    status = landscape["status"]
    summed = [dim for dim in status.dims if dim not in kept]
    codes = status_codes(landscape)
    counts = [(status == code).sum(summed, keep_attrs=False) for code in codes.values()]
    return xr.concat(counts, "status").assign_coords(status=list(codes)).rename("points")


def strongest_sync(
    landscape: xr.Dataset, variable: str = "sync_strength", over: str | Sequence[str] = STIFFNESSES
) -> xr.Dataset:
    """The greatest `variable` among the stably locked points, and where on the axes `over` it is.

    The result holds `variable` and one variable for each axis of `over`, on the remaining axes.
    All are NaN where no point is `in_phase`. Of equal values the first on the grid is taken.
    """
    over = checked_axes(landscape, over)
    values = rate_where(landscape, variable, ["in_phase"]).fillna(-np.inf)
    # Complex numbers sort by their real part first, so one pass of `max` carries the place along.
    # Looking for the place afterwards would make dask keep every chunk in memory.
    ranked, stride, strides = values.astype(complex), 1, {}
    for dim in reversed(over):
        ranked = ranked - 1j * stride * xr.DataArray(np.arange(landscape.sizes[dim]), dims=dim)
        strides[dim] = stride
        stride *= landscape.sizes[dim]
    best = ranked.max(over, skipna=False)
    place = (-best.imag).astype(np.int64)
    result = xr.Dataset({variable: best.real})
    for dim in over:
        kind = float if landscape[dim].dtype.kind in "bif" else object  # either can hold NaN
        result[dim] = xr.apply_ufunc(
            landscape[dim].to_numpy().astype(kind).take,
            place // strides[dim] % landscape.sizes[dim],
            dask="parallelized",
            output_dtypes=[kind],
        )
    return result.where(best.real > -np.inf).drop_attrs()


def locking_range(landscape: xr.Dataset) -> xr.Dataset:
    """The interval of mismatch ε about 0 in which the flagella lock stably.

    `limit` is the true edge, `mismatch_limit`, if the landscape has that variable.

    The grid only brackets each edge. `lower` and `upper` are the outermost locked grid values;
    `lower_lost` and `upper_lost` are the nearest at which the lock is known to be lost, NaN if the
    grid has none. All four are NaN on a side that has no grid value.

    `adler` is the half-width λ/2π of Adler's equation, dδ/dt = ε ω₀ − (λ/T) sin δ, with λ at
    ε = 0 and the smallest |δ₀|; `adler_floquet` takes `floquet` for λ. Both are 0 for λ < 0, and
    NaN if the grid lacks ε = 0.
    """
    checked_axes(landscape, "mismatch")
    landscape = ascending(landscape, "mismatch")
    locked = has_status(landscape, ["in_phase"])
    lost = has_status(landscape, ["unstable", "unlocked", "other_lock"])
    limit = landscape.get("mismatch_limit")
    if "delta0" in landscape.dims:
        # δ* does not depend on δ₀, but a run from one δ₀ may fail where another does not.
        locked, lost = locked.any("delta0"), lost.any("delta0")
        landscape = landscape.isel(delta0=np.abs(landscape["delta0"].values).argmin(), drop=True)
    state = (locked & ~lost).astype(np.int8) - lost.astype(np.int8)
    mismatch = landscape["mismatch"].to_numpy()
    edges = xr.apply_ufunc(
        _locking_edges,
        whole_along(state, "mismatch"),
        kwargs={"mismatch": mismatch},
        input_core_dims=[["mismatch"]],
        output_core_dims=[[]] * 4,
        dask="parallelized",
        output_dtypes=[float] * 4,
    )
    result = xr.Dataset(
        dict(zip(("lower", "lower_lost", "upper", "upper_lost"), edges, strict=True))
    )
    centre = np.abs(mismatch).argmin()
    matched = landscape.isel(mismatch=centre, drop=True)
    for name, variable in zip(("adler", "adler_floquet"), RATES, strict=True):
        width = rate_where(matched, variable, ["in_phase", "unstable"]).clip(min=0) / (2 * np.pi)
        result[name] = width if abs(mismatch[centre]) < ZERO_MISMATCH else width * np.nan
    if limit is not None:  # the same at every ε and δ₀ that has a result
        result["limit"] = limit.fillna(-1).max({"mismatch", "delta0"} & set(limit.dims))
        result["limit"] = result["limit"].where(result["limit"] >= 0)
    return result.drop_attrs()


def _locking_edges(state: np.ndarray, mismatch: np.ndarray) -> tuple[np.ndarray, ...]:
    """Last locked and first lost ε below 0, then above; `state` is 1 locked, −1 lost, 0 unknown."""
    below = np.flatnonzero(mismatch < ZERO_MISMATCH)[::-1]
    above = np.flatnonzero(mismatch > -ZERO_MISMATCH)
    edges = []
    for outward in (below, above):
        side = state[..., outward]
        count = len(outward)
        steps = np.arange(count, dtype=np.int32)
        first_lost = np.where(side < 0, steps, count).min(axis=-1, initial=count)
        inside = (side > 0) & (steps < first_lost[..., None])
        last_locked = np.where(inside, steps, -1).max(axis=-1, initial=-1)
        values = np.append(mismatch[outward], np.nan)  # both -1 and `count` reach the NaN
        edges += [values[last_locked], values[first_lost]]
    return tuple(edges)


def rate_where(landscape: xr.Dataset, variable: str, statuses: Sequence[str]) -> xr.DataArray:
    if variable not in RATES:
        raise InputError(f"variable is {variable!r}; use 'sync_strength' or 'floquet'")
    return landscape[variable].where(has_status(landscape, statuses))


def checked_axes(landscape: xr.Dataset, names: str | Sequence[str]) -> list[str]:
    names = [names] if isinstance(names, str) else list(names)
    for name in names:
        if name not in landscape.dims:
            axes = ", ".join(map(str, landscape.dims)) or "none"
            raise InputError(f"{name!r} is not an axis of this landscape; its axes: {axes}")
    return names


def whole_along(array: xr.DataArray, dim: str) -> xr.DataArray:
    """Chunks that span `dim`, cut along the other axes to stay near POINTS_PER_TASK."""
    if array.chunks is None:
        return array
    sizes = {name: max(chunks) for name, chunks in array.chunksizes.items() if name != dim}
    while sizes and 1 < np.prod([*sizes.values()]) > POINTS_PER_TASK / array.sizes[dim]:
        longest = max(sizes, key=sizes.__getitem__)
        sizes[longest] = -(-sizes[longest] // 2)
    return array.chunk({**sizes, dim: -1})
