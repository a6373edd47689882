"""The tracks table, `time, point, x, y` and perhaps `flagellum`, and the pose table."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from analysis.formats.tracks import LEFT, RIGHT, UNNAMED, Tracks, check_size
from analysis.signals.clock import increasing_order
from sweep.console.errors import InputError
from sweep.sheets.sheet import Sheet, read_sheet

_SIDES = {"l": LEFT, "left": LEFT, "r": RIGHT, "right": RIGHT}
_ROWS_AT_ONCE = 200_000


@dataclass
class Pose:
    """The body's centre x + iy and its angle α at each time, NaN where lost."""

    path: Path
    time: np.ndarray
    centre: np.ndarray
    alpha: np.ndarray
    units: dict[str, str]


def read_tracks_table(path: Path) -> Tracks:
    table = read_sheet(
        path,
        ["time", "point", "x", "y"],
        ["flagellum"],
        text=["flagellum"],
        allow_missing=["x", "y", "point", "flagellum"],
        uncalibrated=["time", "x", "y"],
    )
    _check_same_unit(table)
    parts = [slice(start, start + _ROWS_AT_ONCE) for start in range(0, len(table), _ROWS_AT_ONCE)]
    time = np.unique(np.concatenate([np.unique(table["time"][part]) for part in parts]))
    seen = np.isfinite(table["x"]) & np.isfinite(table["y"])
    if not seen.any():
        raise InputError(f"{path}: no row has both x and y, so there is nothing to analyse.")
    count = int(np.max(table["point"], where=seen & np.isfinite(table["point"]), initial=0)) + 1
    check_size(path, len(time), count)

    midlines: dict[str, np.ndarray] = {}
    for part in parts:
        for side, rows in _rows_by_side(table, part.start + np.flatnonzero(seen[part])).items():
            if side not in midlines:
                midlines[side] = np.full((len(time), count), np.nan, np.complex64)
            _place(table, rows, time, midlines[side])
    if not (table["point"] == 0).any():  # counted from 1
        midlines = {side: points[:, 1:] for side, points in midlines.items()}
    return Tracks(path, time, dict(sorted(midlines.items())), dict(table.units))


def _rows_by_side(table: Sheet, rows: np.ndarray) -> dict[str, np.ndarray]:
    if "flagellum" not in table:
        return {UNNAMED: rows}
    labels = table["flagellum"][rows]
    chosen: dict[str, np.ndarray] = {}
    for code in np.unique(labels):
        label = table.labels["flagellum"][code]
        if (side := _SIDES.get(label.lower())) is None:
            raise InputError(
                f"{table.path}, line {table.lines[rows[labels == code][0]]}: flagellum is "
                f"{label[:40]!r}. Write L or R, or leave the column out for a single flagellum."
            )
        chosen[side] = chosen.get(side, False) | (labels == code)
    return {side: rows[mask] for side, mask in chosen.items()}


def _place(table: Sheet, rows: np.ndarray, time: np.ndarray, midlines: np.ndarray) -> None:
    """Put `rows` into their cells of `midlines`, each of which may be filled only once."""
    point = table["point"][rows]
    if (bad := ~(point >= 0) | (point != np.floor(point))).any():
        raise InputError(
            f"{table.path}, line {table.lines[rows[bad][0]]}: point is {point[bad][0]:g}. "
            "Number the points 0, 1, 2, … from the base."
        )
    cells = np.searchsorted(time, table["time"][rows]) * midlines.shape[1] + point.astype(int)
    flat = midlines.reshape(-1)
    repeated = np.ones(len(rows), bool)
    repeated[np.unique(cells, return_index=True)[1]] = False
    repeated |= np.isfinite(flat[cells])
    if repeated.any():
        row = rows[repeated][0]
        raise InputError(
            f"{table.path}, line {table.lines[row]}: point {table['point'][row]:g} at time "
            f"{table['time'][row]:g} is there twice. Tell two flagella apart with a column "
            "flagellum (L or R), and write the times with enough digits."
        )
    flat[cells] = table["x"][rows] + 1j * table["y"][rows]


def _check_same_unit(table: Sheet) -> None:
    if table.units.get("x") != table.units.get("y"):
        raise InputError(f"{table.path}: x and y do not declare the same unit. Give both one.")


def read_pose(path: Path) -> Pose:
    table = read_sheet(
        path,
        ["time", "x", "y", "alpha"],
        allow_missing=["x", "y", "alpha"],
        uncalibrated=["time", "x", "y"],
    )
    _check_same_unit(table)
    order = increasing_order(table["time"], table.lines, path)
    centre = table["x"] + 1j * table["y"]
    alpha = np.where(np.isfinite(centre), table["alpha"], np.nan)
    return Pose(path, table["time"][order], centre[order], alpha[order], dict(table.units))
