"""The tables on the page of one cell, or of a few side by side."""

import math
from collections.abc import Iterator, Mapping, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import Any

import xarray as xr

from analysis.drawing.page import Listing, number
from analysis.maps.answers import at_an_end, with_error
from analysis.maps.reductions import RATES
from analysis.maps.slices import describe, quantity_of, setting, thinned
from analysis.maps.stiffness import MOST_ANSWERS
from analysis.reporting.digest import Digest
from analysis.reporting.measured import Measured
from analysis.reporting.sources import Results
from sweep.quantities.statuses import STATUSES

GRID_AXES = ("phi_l", "phi_r")


def by_translation(part: xr.Dataset) -> Iterator[xr.Dataset]:
    return (part.isel(translation=index) for index in range(part.sizes["translation"]))


def place_of(part: xr.Dataset, axes: Sequence[str]) -> dict[str, Any]:
    """A reduction gives a place as numbers, so that NaN can stand for none."""
    place = {axis: part[axis].item() for axis in axes if axis in part.variables}
    if place.get("translation") in (0, 1):
        place["translation"] = bool(place["translation"])
    return place


def _listing(caption: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> Listing:
    """Each row starts with its cell's name, which one cell alone does not need."""
    start = int(len({row[0] for row in rows}) == 1)
    return Listing(caption, ["cell", *header][start:], [row[start:] for row in rows])


def strongest(cells: Sequence[Digest]) -> Listing:
    def row(cell: Digest, rate: str, best: xr.Dataset, among: str) -> list[str]:
        where = [
            setting(axis, value)
            + "†" * (axis in cell.curves and at_an_end(cell.curves[axis][axis].to_numpy(), value))
            for axis, value in place_of(best, list(cell.sizes)).items()
            if axis in best.data_vars
        ]
        found = ", ".join(where) if best[rate].notnull() else "no point is stably locked"
        return [cell.name, quantity_of(rate).symbol, among, with_error(best, rate), found]

    rows = []
    for cell in cells:
        for rate in RATES:
            both_vary = [cell.strongest[rate]] if cell.sizes["kbar"] > 1 else []
            for found in (cell.strongest_along_k[rate], *both_vary):
                rows += [row(cell, rate, best, describe(best)) for best in by_translation(found)]
            rows.append(row(cell, rate, cell.strongest_anywhere[rate], "the whole landscape"))
    caption = (
        "The greatest rates among the stably locked grid points. A rate is very large"
        " wherever a beat happens to end near δ*. † marks the end of the grid: the peak may lie"
        " beyond it."
    )
    return _listing(caption, ["rate", "among", "greatest", "at"], rows)


def stiffnesses(cells: Sequence[Digest], measured: Measured, springs: Sequence[str]) -> Listing:
    rows = [
        [cell.name, quantity_of(rate).symbol, describe(found), symbol, in_words(found)]
        for cell in cells
        for (along, rate), both in cell.stiffnesses.items()
        if along in springs and (symbol := quantity_of(along).symbol)
        for found in by_translation(both)
    ]
    caption = (
        f"The stiffness at which the rate is {measured}, interpolated between two grid values. A"
        " rate that rises and falls with stiffness gives more than one answer. “Within the error”"
        " is where the two rates agree within one standard error, from all errors that are known."
    )
    if not any("low" in found for cell in cells for found in cell.stiffnesses.values()):
        caption = caption.partition(" “")[0]
    return _listing(caption, ["rate", "case", "of", "stiffness (pN·µm/rad)"], rows)


def in_words(found: xr.Dataset, with_grid: bool = True, between: str = "; ") -> str:
    """One computed `stiffness_for`."""
    count, words = int(found["count"]), []
    for index in range(min(count, MOST_ANSWERS)):
        answer = {name: float(array) for name, array in found.isel(answer=index).items()}
        bounds = f"between {number(answer['at_least'])} and {number(answer['at_most'])}"
        notes = [bounds] * (with_grid and not math.isnan(answer["stiffness"]))
        if "low" in answer:
            low, high = (
                _rounded(answer["low"], ROUND_FLOOR),
                _rounded(answer["high"], ROUND_CEILING),
            )
            notes.append(f"{low} to {high} within the error")
        value = bounds if math.isnan(answer["stiffness"]) else number(answer["stiffness"], 2)
        words.append(f"{value} ({'; '.join(notes)})" if notes else value)
    if count > MOST_ANSWERS:
        words.append(f"{count - MOST_ANSWERS} more")
    if "nearest" in found and found["nearest"].notnull():
        return f"none, but {number(float(found['nearest']))} is within two errors of it"
    return between.join(words) or "none on this grid"


def _rounded(value: float, rounding: str) -> str:
    """To the two digits that an interpolated stiffness has."""
    return number(float(Context(2, rounding).create_decimal(repr(value))))


def locking(cells: Sequence[Digest]) -> Listing:
    def bracket(locked: float, lost: float) -> str:
        if math.isnan(locked):
            return "–" if math.isnan(lost) else "never locked"
        if math.isnan(lost):
            return f"beyond {number(locked)}"
        return f"{number(locked)} to {number(lost)}"

    exact, rows = all("limit" in cell.locking for cell in cells), []
    for cell in cells:
        spring = str(cell.locking["adler"].dims[0])
        few = thinned(cell.locking, spring, most=max(4, 16 // len(cells)))
        for index in range(few.sizes[spring]):
            at = {name: float(few[name][index]) for name in (spring, *few.data_vars)}
            brackets = [bracket(at[side], at[f"{side}_lost"]) for side in ("lower", "upper")]
            edges = [number(at["limit"])] if exact else brackets
            widths = [number(at[name]) for name in ("adler", "adler_floquet")]
            rows.append([cell.name, setting(spring, at[spring]), *edges, *widths])
    edges = ["greatest |ε| that locks"] if exact else ["lower edge of ε", "upper edge of ε"]
    caption = (
        "The locking range, beside Adler's estimates, which are 0 for a negative rate. locking.csv"
        " has each stiffness that is drawn."
    )
    return _listing(caption, ["stiffness", *edges, "λ/2π", "floquet/2π"], rows)


def statuses(counts: Mapping[str, Mapping[str, int]]) -> Listing:
    """`counts` has the points of each status, by cell."""
    rows = [
        [
            status.name,
            status.meaning,
            *(f"{found.get(status.name, 0):,}" for found in counts.values()),
        ]
        for status in STATUSES.values()
        if any(status.name in found for found in counts.values())
    ]
    rows.append(["all", "", *(f"{sum(found.values()):,}" for found in counts.values())])
    return Listing("Points in the whole landscape.", ["status", "meaning", *counts], rows)


def rigid_clearance(friction: xr.Dataset) -> xr.Dataset:
    """`clearance` over (φL, φR), for the beat as it was given: ψ = 0 and amplitudes of 1."""
    gaps = friction[["clearance"]]
    rest = {dim: float(dim != "psi") for dim in gaps.dims if dim not in GRID_AXES}
    return gaps.sel(rest, method="nearest", drop=True)


def table_facts(friction: xr.Dataset | None) -> dict[str, float]:
    """The friction table's error and clearances; NaN for what is not known."""
    facts = dict.fromkeys(("interpolation_error", "clearance_rigid", "clearance"), math.nan)
    if friction is not None:
        error = friction.get("interpolation_error", friction.attrs.get("interpolation_error"))
        facts["interpolation_error"] = math.nan if error is None else float(error)
        facts["clearance_rigid"] = float(rigid_clearance(friction)["clearance"].min())
        facts["clearance"] = float(friction["clearance"].min())
    return facts


def friction(cells: Sequence[Results]) -> Listing:
    rows = []
    for cell in cells:
        error, rigid, anywhere = table_facts(cell.friction).values()
        rows.append([cell.name, number(100 * error, 2), number(rigid, 2), number(anywhere, 2)])
    header = ["interpolation error (%)", "least clearance, ψ = 0 (µm)", "in the whole table (µm)"]
    caption = (
        "The error is max |ΔΓij|/√(Γii Γjj) against direct solves between the grid points. A"
        " negative clearance is an overlap of a flagellum with the body or the other flagellum."
    )
    return _listing(caption, header, rows)


def studies(cells: Sequence[Results]) -> Listing:
    def entry(key: str, value: Any) -> str:
        if key == "beat" and isinstance(value, dict):
            return "built in" if "coefficients" in value else "from a file"
        if isinstance(value, list) and len(value) > 5 and not isinstance(value[1], str):
            return f"{len(value):,} values, {entry('', value[0])} to {entry('', value[-1])}"
        if isinstance(value, list):
            return ", ".join(entry("", item) for item in value)
        return f"{value:.4g}" if isinstance(value, float) else str(value).lower()

    columns = [
        {
            f"[{section}] {key}".strip(): entry(key, value)
            for section, keys in cell.study.to_dict().items()
            for key, value in (keys if section != "cells" else {"": len(keys)}).items()
        }
        for cell in cells
    ]
    keys = dict.fromkeys(key for column in columns for key in column)
    rows = [[key, *(column.get(key, "–") for column in columns)] for key in keys]
    return Listing("The study that was run.", ["key", *(cell.name for cell in cells)], rows)
