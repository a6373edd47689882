"""Long tables: `time, x, y` and perhaps `point`, or `time, s, theta`; either with `flagellum`."""

from pathlib import Path

import numpy as np

from analysis.formats.angles import midlines_from_angles
from analysis.formats.tracks import LEFT, RIGHT, UNNAMED, Flags, Tracks, check_size
from sweep.console.errors import InputError
from sweep.sheets.header import has_header
from sweep.sheets.sheet import Sheet, read_sheet

POSITIONS, ANGLES = ["time", "x", "y"], ["time", "s", "theta"]
_SIDES = {"l": LEFT, "left": LEFT, "r": RIGHT, "right": RIGHT}
_ROWS_AT_ONCE = 200_000


def is_angle_table(lines: list[str]) -> bool:
    return any(has_header(lines, ["time", name]) for name in ANGLES[1:]) and not has_header(
        lines, POSITIONS
    )


def read_tracks_table(path: Path) -> Tracks:
    table = read_sheet(
        path,
        POSITIONS,
        ["point", "flagellum"],
        text=["flagellum"],
        allow_missing=["x", "y", "point", "flagellum"],
        uncalibrated=POSITIONS,
    )
    check_same_unit(table)
    time, notes = _times(table), []
    seen = np.isfinite(table["x"]) & np.isfinite(table["y"])
    if not seen.any():
        raise InputError(f"{path}: no row has both x and y, so there is nothing to analyse.")
    sides = _sides(table, seen)
    if "point" in table:
        point = table["point"]
    else:
        point = _ranks(table, np.arange(len(table)), sides)
        notes.append("there is no column point, so a frame's rows are taken in order")
    count = int(np.max(point, where=seen & np.isfinite(point), initial=0)) + 1
    check_size(path, len(time), count)

    midlines = {side: np.full((len(time), count), np.nan, np.complex64) for side in sides}
    for start in range(0, len(table), _ROWS_AT_ONCE):
        part = slice(start, start + _ROWS_AT_ONCE)
        for side, own in sides.items():
            rows = start + np.flatnonzero(seen[part] & own[part])
            flat = midlines[side].reshape(-1)
            cells = _cells(table, rows, time, point[rows], count)
            _check_once(table, rows, cells, np.isfinite(flat[cells]), "point")
            flat[cells] = table["x"][rows] + 1j * table["y"][rows]
    if not (point == 0).any():  # counted from 1
        midlines = {side: points[:, 1:] for side, points in midlines.items()}
    return Tracks(path, time, midlines, dict(table.units), notes)


def read_angle_table(path: Path, flags: Flags) -> Tracks:
    table = read_sheet(
        path,
        ANGLES,
        ["flagellum"],
        text=["flagellum"],
        allow_missing=["s", "theta", "flagellum"],
        uncalibrated=["time", "s"],
    )
    time, s = _times(table), table["s"]
    seen = np.isfinite(s) & np.isfinite(table["theta"])
    if not seen.any():
        raise InputError(f"{path}: no row has both s and theta, so there is nothing to analyse.")
    sides = _sides(table, seen)
    ranks = _ranks(table, s, sides)
    angles = {}
    for side, own in sides.items():
        rows = np.flatnonzero(seen & own)
        grid, point = np.unique(s[rows], return_inverse=True)
        if len(grid) > 2 * (ranks[rows].max() + 1):  # each frame has arc lengths of its own
            point = ranks[rows]
        count = int(point.max()) + 1
        check_size(path, len(time), count)
        cells = _cells(table, rows, time, point, count)
        _check_once(table, rows, cells, np.zeros(len(rows), bool), "s")
        both = np.full((2, len(time), count), np.nan)
        both.reshape(2, -1)[:, cells] = s[rows], table["theta"][rows]
        angles[side] = both[0], both[1]
    units = {"x" if name == "s" else name: unit for name, unit in table.units.items()}
    return Tracks(path, time, midlines_from_angles(angles, flags, path), units, placed=False)


def check_same_unit(table: Sheet) -> None:
    if table.units.get("x") != table.units.get("y"):
        raise InputError(f"{table.path}: x and y do not declare the same unit. Give both one.")


def _times(table: Sheet) -> np.ndarray:
    parts = np.array_split(table["time"], 1 + len(table) // _ROWS_AT_ONCE)
    return np.unique(np.concatenate([np.unique(part) for part in parts]))


def _sides(table: Sheet, seen: np.ndarray) -> dict[str, np.ndarray]:
    """Which rows belong to each flagellum. One that is not called left or right keeps its name."""
    if "flagellum" not in table:
        return {UNNAMED: np.ones(len(table), bool)}
    sides: dict[str, np.ndarray] = {}
    for code, label in enumerate(table.labels["flagellum"]):
        own = table["flagellum"] == code
        if not (own & seen).any():
            continue
        side = _SIDES.get(label.lower(), label.lower())
        if not side or side.startswith("#") or (side not in sides and len(sides) == 2):
            raise InputError(
                f"{table.path}, line {table.lines[(own & seen).argmax()]}: flagellum is "
                f"{label[:40]!r}. Give every row one of two names, such as L and R, or leave the "
                "column out for a single flagellum."
            )
        sides[side] = sides.get(side, False) | own
    return sides


def _ranks(table: Sheet, key: np.ndarray, sides: dict[str, np.ndarray]) -> np.ndarray:
    """Each row's place by `key` among the rows of its frame and flagellum."""
    ranks = np.zeros(len(table))
    for own in sides.values():
        rows = np.flatnonzero(own)
        rows = rows[np.lexsort((key[rows], table["time"][rows]))]
        time = table["time"][rows]
        ranks[rows] = np.arange(len(rows)) - np.searchsorted(time, time)
    return ranks


def _cells(
    table: Sheet, rows: np.ndarray, time: np.ndarray, point: np.ndarray, count: int
) -> np.ndarray:
    """Where `rows` go in a flattened array (frames, count)."""
    if (bad := ~(point >= 0) | (point != np.floor(point))).any():
        raise InputError(
            f"{table.path}, line {table.lines[rows[bad][0]]}: point is {point[bad][0]:g}. "
            "Number the points 0, 1, 2, … from the base."
        )
    return np.searchsorted(time, table["time"][rows]) * count + point.astype(int)


def _check_once(
    table: Sheet, rows: np.ndarray, cells: np.ndarray, taken: np.ndarray, column: str
) -> None:
    repeated = np.ones(len(rows), bool)
    repeated[np.unique(cells, return_index=True)[1]] = False
    for row in rows[repeated | taken]:
        raise InputError(
            f"{table.path}, line {table.lines[row]}: {column} {table[column][row]:g} at time "
            f"{table['time'][row]:g} is there twice. Tell two flagella apart with a column "
            "flagellum (L or R), and write the times with enough digits."
        )
