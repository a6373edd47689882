"""The CSV files of one cell, or of a few side by side."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from analysis.drawing.page import sheet
from analysis.maps.reductions import RATES
from analysis.maps.statuses import status_codes
from analysis.reporting.digest import Digest
from analysis.reporting.measured import Measured
from analysis.reporting.panels import Parts
from analysis.reporting.tables import by_translation, place_of

_EDGES = ("lower_lost", "lower", "upper", "upper_lost", "adler", "adler_floquet")
_BOUNDS = ("at_least", "at_most", "low", "high")


def rows_of(part: xr.Dataset, columns: Sequence[str]) -> Iterator[tuple[Any, ...]]:
    """One row for each point of a computed Dataset. A column that it lacks is blank."""
    sizes = max((array.sizes for array in part.data_vars.values()), key=len)
    lists = []
    for column in columns:
        values = part[column].variable if column in part.variables else xr.Variable((), "")
        lists.append(values.set_dims(sizes).to_numpy().ravel().tolist())
        if "flag_meanings" in values.attrs:
            codes = status_codes(xr.Dataset({"status": values}))
            names = {code: name for name, code in codes.items()}
            lists[-1] = [names[code] for code in lists[-1]]
    return zip(*lists, strict=True)


def points(parts: Parts, first: Sequence[str]) -> bytes:
    """The points of each cell's part: the columns `first`, then every other axis and variable."""
    others = [str(name) for part in parts.values() for name in (*part.coords, *part.data_vars)]
    columns = list(dict.fromkeys([*first, *others]))
    if "cell" in columns:  # a population names its own cells
        return sheet(columns, (row for part in parts.values() for row in rows_of(part, columns)))
    rows = ((name, *row) for name, part in parts.items() for row in rows_of(part, columns))
    return sheet(["cell", *columns], rows)


def of_cells(
    cells: Sequence[Digest], facts: Mapping[str, Mapping[str, float]], measured: Measured
) -> dict[str, bytes]:
    """By file name; `facts` are those of each cell's friction table."""
    axes = list(dict.fromkeys(axis for cell in cells for axis in cell.sizes))
    summary = [["", "measured", measured.value, *[""] * len(axes)]]
    if measured.error:
        summary.append(["", "measured_error", measured.error, *[""] * len(axes)])
    for cell in cells:
        found = [*_findings(cell), *((name, fact, None) for name, fact in facts[cell.name].items())]
        for quantity, value, part in found:
            place = {} if part is None else place_of(part, axes)
            summary.append([cell.name, quantity, float(value), *(place.get(a, "") for a in axes)])
    edges = ["translation", "k", "kbar", *_EDGES]
    return {
        "map.csv": points({cell.name: cell.plane for cell in cells}, [*axes, "status"]),
        "locking.csv": points({cell.name: cell.locking for cell in cells}, edges),
        "summary.csv": sheet(["cell", "quantity", "value", *axes], summary),
    }


def _findings(cell: Digest) -> Iterator[tuple[str, Any, xr.Dataset | None]]:
    """Each quantity's name and value, and what holds its place on the axes."""
    for rate in RATES:
        greatest = [
            *(("", best) for best in by_translation(cell.strongest[rate])),
            *(("_along_k", best) for best in by_translation(cell.strongest_along_k[rate])),
            ("_anywhere", cell.strongest_anywhere[rate]),
        ]
        for where, best in greatest:
            yield f"greatest_{rate}{where}", best[rate], best
            if f"{rate}_error" in best:
                yield f"greatest_{rate}{where}_error", best[f"{rate}_error"], best
    for (along, rate), both in cell.stiffnesses.items():
        for found in by_translation(both):
            for index in np.flatnonzero(found["at_least"].notnull()):
                yield f"{along}_for_measured_{rate}", found["stiffness"][index], found
                for name in (name for name in _BOUNDS if name in found):
                    yield f"{along}_for_measured_{rate}_{name}", found[name][index], found
    for name, case in cell.cases.items():
        for variable in case.point.data_vars:
            if str(variable).startswith((*RATES, "mismatch_limit")):
                yield f"{name}_{variable}", case.point[variable], case.point
    for status, count in cell.counts.items():
        yield f"points_{status}", count, None
