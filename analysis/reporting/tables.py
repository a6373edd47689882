"""The report's tables: for the eye on the page, and in full as CSV."""

import json
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr

from analysis.drawing.page import Listing, csv_bytes, number
from analysis.maps.heatmap import QUANTITIES
from analysis.maps.reductions import MOST_ANSWERS, RATES
from analysis.maps.slices import describe, quantity_of, setting, thinned
from analysis.maps.statuses import status_codes
from analysis.reporting.digest import Digest
from sweep.quantities.statuses import STATUSES

_RATE_NAMES = {rate: QUANTITIES[rate].symbol for rate in RATES}
_EDGES = ("lower_lost", "lower", "upper", "upper_lost", "adler", "adler_floquet")


def _by_translation(part: xr.Dataset) -> Iterator[xr.Dataset]:
    return (part.isel(translation=index) for index in range(part.sizes["translation"]))


def _place(part: xr.Dataset) -> dict[str, Any]:
    """A reduction gives every axis as a number, so that NaN can stand for no place."""
    place = {str(name): part[name].item() for name in part.variables if not part[name].dims}
    if place.get("translation") in (0, 1):
        place["translation"] = bool(place["translation"])
    return {axis: value for axis, value in place.items() if axis not in RATES}


def strongest(cells: Sequence[Digest]) -> Listing:
    def row(cell: Digest, rate: str, best: xr.Dataset, among: str) -> list[str]:
        where = [
            setting(axis, value) + "†" * _at_an_end(cell, axis, value)
            for axis, value in _place(best).items()
            if axis in best.data_vars
        ]
        found = ", ".join(where) if best[rate].notnull() else "no point is stably locked"
        return [cell.name, _RATE_NAMES[rate], among, number(float(best[rate])), found]

    rows = []
    for cell in cells:
        for rate in RATES:
            both_vary = [cell.strongest[rate]] if cell.sizes["kbar"] > 1 else []
            for found in (cell.strongest_along_k[rate], *both_vary):
                rows += [row(cell, rate, best, describe(best)) for best in _by_translation(found)]
            rows.append(row(cell, rate, cell.strongest_anywhere[rate], "the whole landscape"))
    caption = (
        "The greatest rates among the stably locked grid points. A rate is very large"
        " wherever a beat happens to end near δ*. † marks the end of the grid: the peak may lie"
        " beyond it."
    )
    return Listing(caption, ["cell", "rate", "among", "greatest", "at"], rows)


def _at_an_end(cell: Digest, axis: str, value: float) -> bool:
    if axis not in cell.curves or cell.sizes[axis] == 1 or value in (0, math.inf):
        return False
    grid = cell.curves[axis][axis].to_numpy()
    return value in grid[(grid > 0) & np.isfinite(grid)][[0, -1]]


def answers(cells: Sequence[Digest], measured: float, springs: Sequence[str]) -> Listing:
    rows = [
        [cell.name, _RATE_NAMES[rate], describe(found), quantity_of(along).symbol, _in_words(found)]
        for cell in cells
        for (along, rate), both in cell.answers.items()
        if along in springs
        for found in _by_translation(both)
    ]
    caption = (
        f"The stiffness at which the rate is {number(measured)}, with the grid values on either"
        " side. A rate that rises and falls with stiffness gives more than one answer."
    )
    return Listing(caption, ["cell", "rate", "case", "of", "stiffness (pN·µm/rad)"], rows)


def _in_words(found: xr.Dataset) -> str:
    count, words = int(found["count"]), []
    for index in range(min(count, MOST_ANSWERS)):
        value, low, high = (
            float(found[name][index]) for name in ("stiffness", "at_least", "at_most")
        )
        bounds = f"between {number(low)} and {number(high)}"
        words.append(bounds if math.isnan(value) else f"{number(value, 2)} ({bounds})")
    if count > MOST_ANSWERS:
        words.append(f"and {count - MOST_ANSWERS} more")
    return "; ".join(words) or "none on this grid"


def locking(cells: Sequence[Digest]) -> Listing:
    def edge(locked: float, lost: float) -> str:
        if math.isnan(locked):
            return "–" if math.isnan(lost) else "never locked"
        if math.isnan(lost):
            return f"beyond {number(locked)}"
        return f"{number(locked)} to {number(lost)}"

    rows = []
    for cell in cells:
        spring = str(cell.locking["adler"].dims[0])
        few = thinned(cell.locking, spring, most=max(4, 16 // len(cells)))
        for index in range(few.sizes[spring]):
            at = {name: float(few[name][index]) for name in (spring, *_EDGES)}
            edges = [edge(at[side], at[f"{side}_lost"]) for side in ("lower", "upper")]
            widths = [number(at[name]) for name in ("adler", "adler_floquet")]
            rows.append([cell.name, setting(spring, at[spring]), *edges, *widths])
    header = ["cell", "stiffness", "lower edge of ε", "upper edge of ε", "λ/2π", "floquet/2π"]
    return Listing("The locking range; locking.csv has each stiffness that is drawn.", header, rows)


def statuses(cells: Sequence[Digest]) -> Listing:
    rows = [
        [status.name, status.meaning, *(f"{cell.counts.get(status.name, 0):,}" for cell in cells)]
        for status in STATUSES.values()
    ]
    rows.append(["all", "", *(f"{sum(cell.counts.values()):,}" for cell in cells)])
    header = ["status", "meaning", *(cell.name for cell in cells)]
    return Listing("Points in the whole landscape.", header, rows)


def table_facts(cell: Digest) -> dict[str, float]:
    """The friction table's error and clearances; NaN for what is not known."""
    facts = dict.fromkeys(("interpolation_error", "clearance_rigid", "clearance"), math.nan)
    if cell.friction is not None:
        gaps = cell.friction["clearance"]
        error = cell.friction.attrs.get("interpolation_error")
        facts["interpolation_error"] = math.nan if error is None else float(error)
        facts["clearance_rigid"] = float(gaps.sel(psi=0, method="nearest").min())
        facts["clearance"] = float(gaps.min())
    return facts


def friction(cells: Sequence[Digest]) -> Listing:
    rows = []
    for cell in cells:
        error, rigid, anywhere = table_facts(cell).values()
        rows.append([cell.name, number(100 * error, 2), number(rigid, 2), number(anywhere, 2)])
    header = ["cell", "interpolation error (%)", "least clearance, ψ = 0 (µm)", "at any ψ (µm)"]
    caption = (
        "The error is max |ΔΓij|/√(Γii Γjj) against direct solves between the grid points. A"
        " negative clearance is an overlap of a flagellum with the body or the other flagellum."
    )
    return Listing(caption, header, rows)


def studies(cells: Sequence[Digest]) -> Listing:
    def entry(key: str, value: Any) -> str:
        if key == "beat" and isinstance(value, dict):
            return "built in" if "coefficients" in value else "measured"
        if isinstance(value, list) and len(value) > 5:
            return f"{len(value):,} values, {entry('', value[0])} to {entry('', value[-1])}"
        if isinstance(value, list):
            return ", ".join(entry("", item) for item in value)
        return f"{value:.4g}" if isinstance(value, float) else str(value).lower()

    columns = [
        {
            f"[{section}] {key}": entry(key, value)
            for section, keys in json.loads(cell.attrs.get("study", "{}")).items()
            for key, value in keys.items()
        }
        for cell in cells
    ]
    keys = dict.fromkeys(key for column in columns for key in column)
    rows = [[key, *(column.get(key, "–") for column in columns)] for key in keys]
    return Listing("The study that was run.", ["key", *(cell.name for cell in cells)], rows)


def _points(name: str, part: xr.Dataset, columns: Sequence[str]) -> Iterator[tuple[Any, ...]]:
    """One row for each point of a computed Dataset; `columns` are coordinates or variables."""
    arrays = xr.broadcast(*(part[column].reset_coords(drop=True) for column in columns))
    lists = [array.to_numpy().ravel().tolist() for array in arrays]
    for index, column in enumerate(columns):
        if column == "status":
            names = {code: status for status, code in status_codes(part).items()}
            lists[index] = [names[code] for code in lists[index]]
    return ((name, *row) for row in zip(*lists, strict=True))


def _summary(cell: Digest, axes: Sequence[str]) -> Iterator[list[Any]]:
    def row(quantity: str, value: Any, part: xr.Dataset | None = None) -> list[Any]:
        place = {} if part is None else _place(part)
        return [cell.name, quantity, float(value), *(place.get(axis, "") for axis in axes)]

    for rate in RATES:
        for best in _by_translation(cell.strongest[rate]):
            yield row(f"greatest_{rate}", best[rate], best)
        for best in _by_translation(cell.strongest_along_k[rate]):
            yield row(f"greatest_{rate}_along_k", best[rate], best)
        best = cell.strongest_anywhere[rate]
        yield row(f"greatest_{rate}_anywhere", best[rate], best)
    for (along, rate), both in cell.answers.items():
        for found in _by_translation(both):
            for index in np.flatnonzero(found["at_least"].notnull()):
                for name, suffix in (
                    ("stiffness", ""),
                    ("at_least", "_at_least"),
                    ("at_most", "_at_most"),
                ):
                    yield row(f"{along}_for_measured_{rate}{suffix}", found[name][index], found)
    for status, count in cell.counts.items():
        yield row(f"points_{status}", count)
    for quantity, value in table_facts(cell).items():
        yield row(quantity, value)


def sheets(cells: Sequence[Digest], measured: float) -> dict[str, bytes]:
    """The CSV files, by name."""
    axes = list(cells[0].sizes)
    mapped, edges = [*axes, "status", *QUANTITIES], ["translation", "k", "kbar", *_EDGES]
    summary = [["", "measured", measured, *[""] * len(axes)]]
    summary += [row for cell in cells for row in _summary(cell, axes)]
    return {
        "map.csv": csv_bytes(
            ["cell", *mapped], (row for c in cells for row in _points(c.name, c.plane, mapped))
        ),
        "locking.csv": csv_bytes(
            ["cell", *edges], (row for c in cells for row in _points(c.name, c.locking, edges))
        ),
        "summary.csv": csv_bytes(["cell", "quantity", "value", *axes], summary),
    }
