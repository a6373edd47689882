"""All that the page's script knows of a result's axes, variables and statuses, as JSON values."""

import html
import math
import shlex
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from analysis.drawing import style
from analysis.maps.axis import GridAxis
from analysis.maps.reductions import RATES
from analysis.maps.slices import quantity_of
from analysis.maps.statuses import MARKS, caveats, error_of, status_codes
from sweep.quantities.ensemble import ENSEMBLE_STATUSES
from sweep.quantities.statuses import STATUSES
from sweep.sheets.writing import as_text

MOST_NAMED_TICKS, LONGEST_TICK = 16, 18
STATUS_TABLES = {"landscape": STATUSES, "ensemble": ENSEMBLE_STATUSES}

Json = dict[str, Any]


def axis_description(result: xr.Dataset, name: str) -> Json:
    values, grid = result[name].to_numpy().tolist(), GridAxis(name, result[name])
    listed = result[name].dtype.kind not in "if"
    words = _words(values)
    edges, cells = grid.cells()
    ticks = grid.ticks()
    if isinstance(values[0], str):
        step = math.ceil(len(values) / MOST_NAMED_TICKS)
        ticks = {place: _shortened(words[place]) for place in range(0, len(values), step)}
    return {
        "name": name,
        "label": quantity_of(name).label,
        "listed": listed,
        "log": grid.log,
        "words": words,
        "entries": [_entry(value) for value in values],
        "literals": [literal(value) for value in values],
        "flags": [shlex.quote(f"{name}={word}") for word in words],
        "labels": [
            {
                "name": str(label),
                "words": _words(column.to_numpy().tolist()),
                "entries": [_entry(value) for value in column.to_numpy().tolist()],
            }
            for label, column in result.coords.items()
            if column.dims == (name,) and label != name
        ],
        "places": grid.place(grid.values).tolist(),
        "edges": edges.tolist(),
        "cells": cells.tolist(),
        # plotly reads markup in its text
        "ticks": [[place, html.escape(text, quote=False)] for place, text in ticks.items()],
    }


def _words(values: list[Any]) -> list[str]:
    """Values as a link or a flag spells them: briefly, but so that no two numbers read alike."""
    if not all(isinstance(value, float) for value in values):
        return [str(value).lower() if isinstance(value, bool) else str(value) for value in values]
    brief = [f"{value if not abs(value) < 1e-12 else 0:.7g}" for value in values]
    brief = [word.replace("e+", "e") for word in brief]  # in a link, + stands for a space
    return brief if len(set(brief)) == len(set(map(repr, values))) else list(map(repr, values))


def _shortened(text: str) -> str:
    half = LONGEST_TICK // 2
    return text if len(text) <= LONGEST_TICK else f"{text[: half - 1]}…{text[-half:]}"


def _entry(value: Any) -> str:
    """A field of a CSV file, in which text stays text."""
    if not isinstance(value, str):
        return "" if value is None or value != value else str(value).lower()
    text = as_text(value)
    return '"' + text.replace('"', '""') + '"' if set(text) & set(',;"\t\r\n') else text


def header(names: list[str]) -> str:
    return ",".join(map(_entry, names))


def literal(value: Any) -> str:
    """A value as Python reads it."""
    return 'float("inf")' if value == math.inf else repr(value)


def variable_description(result: xr.Dataset, name: str) -> Json:
    quantity = quantity_of(name)
    scale = "rate" if name in RATES else "signed" if quantity.scale == "signed" else "positive"
    return {
        "name": name,
        "label": quantity.label,
        "meaning": quantity.long_name,
        "units": quantity.printed_units,
        "scale": "status" if name == "status" else scale,
        "limit": math.pi if name in ("delta_final", "delta_limit") else None,
        "error": getattr(error_of(result, name), "name", None),
    }


def caveats_of(result: xr.Dataset) -> Iterator[tuple[Json, np.ndarray]]:
    """Each caveat, with the one variable that it bears on, or None for all; and where it holds."""
    for name in (None, *map(str, result.data_vars)):
        for caveat, where in caveats(result, name or "status", with_runs=name is None):
            yield {"label": caveat.label, "only": name}, where


def status_descriptions(result: xr.Dataset, kind: str) -> list[Json]:
    declared = {status.name: status for status in STATUS_TABLES[kind].values()}
    return [
        declared[name]._asdict()
        | {
            "code": code,
            "colour": style.COLOURS[code - 1] if declared[name].is_result else MARKS[name].fill,
            "fill": MARKS[name].fill,
            "hatch": MARKS[name].hatch[0].translate(str.maketrans("oO*", "...")),
            "usual": not MARKS[name].marker,  # marked only where it has no value
        }
        for name, code in status_codes(result).items()
    ]
