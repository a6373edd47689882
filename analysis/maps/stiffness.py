"""The stiffness at which a landscape has a measured rate, with the range that the errors allow."""

import numpy as np
import xarray as xr

from analysis.maps.reductions import STIFFNESSES, checked_axes, rate_where, whole_along
from analysis.maps.slices import ascending
from analysis.maps.statuses import SURE
from sweep.console.errors import InputError

MOST_ANSWERS = 4
_OF_EACH_ANSWER = ("stiffness", "at_least", "at_most", "low", "high")


def stiffness_for(
    landscape: xr.Dataset,
    measured: float,
    along: str = "k",
    variable: str = "sync_strength",
    measured_error: float = 0.0,
) -> xr.Dataset:
    """The stiffnesses `along` "k" or "kbar" at which `variable` equals a `measured` λ.

    λ rises and falls with stiffness, so there may be several. `count` says how many; the softest
    four lie along `answer`, padded with NaN. `at_least` and `at_most` are the grid values on
    either side, and `stiffness` is interpolated between them on log axes. It is NaN, with the
    bounds still given, where one of them is 0 or inf or a point between them has no value.

    With a `measured_error`, or a landscape with error bars, the two are added in quadrature. The
    rates then agree within that error from `low` to `high`; these are 0 and inf where the grid sets
    no bound. Where there is no answer, `nearest` is the grid value whose rate is the fewest errors
    away, if that is at most two.
    """
    if along not in STIFFNESSES:
        raise InputError(f"along is {along!r}; use 'k' or 'kbar'")
    if not np.isfinite(measured):
        raise InputError(f"the measured λ is {measured}; give a finite number")
    if not 0 <= measured_error < np.inf:
        raise InputError(f"the error of the measured λ is {measured_error}; give 0 or more")
    checked_axes(landscape, along)
    landscape = ascending(landscape, along)
    values = rate_where(landscape, variable, ["in_phase", "unstable"])
    errors = (landscape.get(f"{variable}_error", 0 * values) ** 2 + measured_error**2) ** 0.5
    grid = values[along].to_numpy()
    found = xr.apply_ufunc(
        _crossings,
        *(whole_along(array, along) for array in (values, errors)),
        kwargs={
            "grid": grid,
            "level": measured,
            "jumps_at_zero": variable == "floquet" and along == "k" and grid[0] == 0,
        },
        input_core_dims=[[along]] * 2,
        output_core_dims=[["answer"]] * 5 + [[]] * 2,
        dask="parallelized",
        output_dtypes=[*[float] * 6, np.int64],
        dask_gufunc_kwargs={"output_sizes": {"answer": MOST_ANSWERS}},
    )
    result = xr.Dataset(dict(zip((*_OF_EACH_ANSWER, "nearest", "count"), found, strict=True)))
    if not measured_error and f"{variable}_error" not in landscape:
        result = result.drop_vars(["low", "high", "nearest"])
    return result.drop_attrs()


def _crossings(
    values: np.ndarray, errors: np.ndarray, grid: np.ndarray, level: float, jumps_at_zero: bool
) -> tuple[np.ndarray, ...]:
    """Where `values` (..., n) pass `level`: five arrays (..., MOST_ANSWERS), nearest and count."""
    steps = np.arange(len(grid))
    hit = values == level
    if jumps_at_zero:
        # The faintest spring adds a mode that hardly decays: floquet starts again from 0.
        values = np.where(steps == 0, np.minimum(values, 0), values)
    last_known = np.maximum.accumulate(np.where(np.isnan(values), 0, steps), axis=-1)
    before = np.concatenate([np.zeros_like(last_known[..., :1]), last_known[..., :-1]], axis=-1)
    with np.errstate(invalid="ignore"):
        passed = (_at(values, before) - level) * (values - level) < 0
    count = (hit | passed).sum(axis=-1)

    order = np.argsort(~(hit | passed), axis=-1, kind="stable")
    right = order[..., np.minimum(np.arange(MOST_ANSWERS), len(grid) - 1)]
    left = np.where(_at(hit, right), right, _at(before, right))
    between = _interpolated(_at(values, left), _at(values, right), level, grid[left], grid[right])
    estimate = np.where(left == right, grid[right], np.where(right - left == 1, between, np.nan))
    low = _end_of_agreement(values, errors, grid, level, left, -1)
    high = _end_of_agreement(values, errors, grid, level, right, 1)
    real = np.arange(MOST_ANSWERS) < count[..., None]
    answers = (np.where(real, x, np.nan) for x in (estimate, grid[left], grid[right], low, high))

    with np.errstate(all="ignore"):
        away = np.nan_to_num(np.abs(values - level) / errors, nan=np.inf)
    nearest = np.where((count == 0) & (away.min(axis=-1) <= SURE), grid[away.argmin(-1)], np.nan)
    return *answers, nearest, count


def _end_of_agreement(
    values: np.ndarray,
    errors: np.ndarray,
    grid: np.ndarray,
    level: float,
    start: np.ndarray,
    way: int,
) -> np.ndarray:
    """From the indices `start`, down or up the grid: where `level` leaves the error band."""
    ahead = way * (np.arange(len(grid)) - start[..., None])
    outside = (np.abs(values - level) > errors)[..., None, :] & (ahead >= 0)
    outer = np.where(outside, ahead, len(grid)).argmin(axis=-1)
    inner = np.clip(outer - way, 0, len(grid) - 1)
    side = np.sign(_at(values, outer) - level)
    with np.errstate(invalid="ignore"):
        band = [_at(values, index) - side * _at(errors, index) for index in (outer, inner)]
    end = _interpolated(band[0], band[1], level, grid[outer], grid[inner])
    end = np.where(np.isnan(end), grid[outer], end)
    return np.where(outside.any(axis=-1), end, np.inf if way > 0 else 0.0)


def _interpolated(
    start: np.ndarray, end: np.ndarray, level: float, first: np.ndarray, second: np.ndarray
) -> np.ndarray:
    """The stiffness between `first` and `second` with this rate; NaN toward 0 or inf."""
    with np.errstate(all="ignore"):
        # λ falls as 1/k for a stiff spring, which is a straight line on log axes.
        share = np.where(
            (start > 0) & (end > 0),
            np.log(level / start) / np.log(end / start),
            (level - start) / (end - start),
        )
        ratio = second / first
        return np.where((ratio > 0) & np.isfinite(ratio), first * ratio**share, np.nan)


def _at(array: np.ndarray, index: np.ndarray) -> np.ndarray:
    return np.take_along_axis(array, index, -1)
