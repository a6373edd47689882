"""A cell's answers in sentences: λ free and clamped, the best stiffness, the locking range."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from analysis.drawing.page import number
from analysis.maps.reductions import RATES, ZERO_MISMATCH, locking_range, strongest_sync
from analysis.maps.slices import Held, cut, describe, resting_value, setting, thinned
from analysis.maps.statuses import (
    ends_elsewhere,
    error_of,
    is_anti_phase,
    sign_unsure,
    status_name,
)
from sweep.quantities.statuses import STATUSES

NAMED_CASES: dict[str, dict[str, Any]] = {
    "free": {"translation": True, "k": 0},
    "clamped": {"translation": False, "k": np.inf},
}
OPENINGS = {"free": "Swimming freely", "clamped": "Clamped"}
NEUTRAL = 1e-6  # a rate below the integrator's own error
DELICATE = 0.02  # the table's grid and the body's shell have been seen to move a rate by more


class Case(NamedTuple):
    """One way of holding the cell, at the mismatch nearest 0."""

    point: xr.Dataset  # from the δ₀ that is shown
    runs: xr.Dataset  # over δ₀
    edges: xr.Dataset  # its `locking_range`


def cases_of(landscape: xr.Dataset, at: Held, keep: Sequence[str] = ()) -> dict[str, Case]:
    """The free and the clamped cell, where the grid has them, over the axes `keep`.

    A third case, "chosen", is the one that `at` picks by its k, or all that another grid offers.
    """
    holds = {
        name: hold
        for name, hold in NAMED_CASES.items()
        if all(value in landscape[axis] for axis, value in hold.items())
    }
    resting = {axis: resting_value(landscape, axis) for axis in ("translation", "k")}
    chosen = {axis: at.get(axis, value) for axis, value in resting.items()}
    if ("k" in at or not holds) and chosen not in holds.values():
        holds["chosen"] = chosen
    cases = {}
    for name, hold in holds.items():
        part = cut(landscape, [*keep, "mismatch", "delta0"], {**at, **hold})
        runs = thinned(cut(part, [*keep, "delta0"]), "delta0")
        start = {axis: value for axis, value in at.items() if axis == "delta0"}
        cases[name] = Case(cut(part, keep, start), runs, locking_range(part))
    return cases


def along_k(landscape: xr.Dataset, at: Held, keep: Sequence[str] = ()) -> xr.Dataset:
    """The rates over k at the mismatch nearest 0: with no translation, unless `at` asks for it."""
    names = [name for name in landscape.data_vars if str(name).startswith((*RATES, "status"))]
    return cut(landscape[names], [*keep, "k"], {a: v for a, v in at.items() if a != "mismatch"})


def sentences(cases: Mapping[str, Case], line: xr.Dataset, period: float) -> list[str]:
    """From the computed `cases_of` one cell and its rates `along_k`; `period` is in ms."""
    told = [" ".join(_case(name, case, period)) for name, case in cases.items()]
    if line.sizes["k"] > 1:
        told.append(_best_stiffness(line))
    absent = [
        f"the {name} cell ({', '.join(setting(*pair) for pair in hold.items())})"
        for name, hold in NAMED_CASES.items()
        if name not in cases
    ]
    held = describe(line.drop_vars("translation"))
    told.append(
        f"These hold {held}. λ is the rate of the first beat, and floquet that of late times; both"
        " are per beat. Stiffnesses are in pN·µm/rad."
        + (f" The grid lacks {' and '.join(absent)}." if absent else "")
    )
    return told


def opening(name: str, point: xr.Dataset) -> str:
    hold = (setting(axis, point[axis].item()) for axis in ("translation", "k"))
    return OPENINGS.get(name) or f"With {' and '.join(hold)}"


def with_error(point: xr.Dataset, variable: str) -> str:
    value, error = number(float(point[variable])), error_of(point, variable)
    if error is None or point[variable].isnull():
        return value
    return f"{value} ± {number(float(error), 2) if np.isfinite(error) else '?'}"


def _case(name: str, case: Case, period: float) -> Iterator[str]:
    point, start = case.point, opening(name, case.point)
    status = next(s for s in STATUSES.values() if s.name == status_name(point))
    rates = f"λ = {with_error(point, 'sync_strength')}, floquet = {with_error(point, 'floquet')}"
    if not status.is_result:
        yield f"{start}, there is no result, since {status.meaning}: {status.remedy}."
        return
    late, unsure = float(point["floquet"]), bool(sign_unsure(point, "floquet"))
    if math.isnan(late):
        yield f"{start}, the flagella have no in-phase beat."
    elif unsure:
        yield f"{start}, it is not certain whether the flagella fall into step: {rates}."
    elif abs(late) < NEUTRAL:
        yield f"{start}, the flagella neither fall into step nor leave it: {rates}."
    elif status.name == "unstable":
        yield f"{start}, the flagella leave step: {rates}."
    else:
        yield f"{start}, the flagella fall into step: {rates}."
    if sign_unsure(point, "sync_strength") and not unsure:
        yield "The sign of this λ is not certain."
    if NEUTRAL <= abs(late) < DELICATE and error_of(point, "floquet") is None:
        yield "So small a rate can change sign with the table's grid or the body's shell."
    yield from _other_ends(case.runs)
    if status.name == "in_phase":
        beat = period / float(point.get("frequency", 1))  # a held cell beats more slowly
        yield from _locking(case.edges, beat, "Any lock" if unsure else "The lock")


def _other_ends(runs: xr.Dataset) -> Iterator[str]:
    if "delta_limit" not in runs:
        return
    stable = ends_elsewhere(runs)
    others = np.flatnonzero(stable | (runs["delta_limit"].notnull() & ~(runs["floquet"] > 0)))
    if len(others):
        run = runs.isel(delta0=others[np.abs(runs["delta0"].values[others]).argmin()])
        end = abs(float(run["delta_limit"]))
        where = "in anti-phase" if is_anti_phase(end) else "out of step"
        fate = "never locks" if math.isnan(end) else f"ends {where}, at |δ| = {number(end)}"
        start = setting("delta0", float(run["delta0"]))
        yield f"{'But a' if stable.any() else 'A'} run from {start} {fate}."


def _locking(edges: xr.Dataset, period: float, lock: str) -> Iterator[str]:
    if "limit" in edges:
        if math.isinf(limit := float(edges["limit"])):
            yield "No mismatch of their frequencies breaks the lock."
        elif not math.isnan(limit):
            yield (
                f"{lock} holds up to a frequency mismatch of {number(100 * limit, 2)}%"
                f" ({number(1e3 * limit / period, 2)} Hz)."
            )
        return
    held, lost = (
        np.fmin.reduce([abs(float(edges[side + suffix])) for side in ("lower", "upper")])
        for suffix in ("", "_lost")
    )
    known = [f"holds at a frequency mismatch of {number(100 * held)}%"] * bool(held > ZERO_MISMATCH)
    known += [f"is lost at a mismatch of {number(100 * lost)}%"] * bool(lost > ZERO_MISMATCH)
    yield (
        f"{lock} {' and '.join(known)}."
        if known
        else "The grid of mismatch does not show the locking range."
    )


def _best_stiffness(line: xr.Dataset) -> str:
    start = "With translation" if line["translation"] else "Held by a spring, with no translation"
    peaks = {rate: float(strongest_sync(line, rate, "k")["k"]) for rate in RATES}
    if math.isnan(peaks["sync_strength"]):
        return f"{start}, the flagella fall into step at no stiffness of the grid."
    first, late = (
        f"{with_error(line.sel(k=k), rate)} at k = {number(k)}"
        + " (an end of the grid: the peak may lie beyond)" * at_an_end(line["k"].to_numpy(), k)
        for rate, k in peaks.items()
    )
    return f"{start}, the greatest λ on the grid is {first}, and the greatest floquet {late}."


def at_an_end(grid: np.ndarray, stiffness: float) -> bool:
    """Whether this is the least or greatest of the grid's stiffnesses other than 0 and ∞."""
    inner = grid[(grid > 0) & np.isfinite(grid)]
    return len(grid) > 1 and len(inner) > 0 and stiffness in (inner.min(), inner.max())
