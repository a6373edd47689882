"""The pose table: `time, x, y, alpha`."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from analysis.formats.marks import lost_centres
from analysis.formats.table import check_same_unit
from analysis.signals.clock import increasing_order
from sweep.console.errors import InputError
from sweep.sheets.sheet import read_sheet

MOST_FRAMES = 2_000_000


@dataclass
class Pose:
    """The body's centre x + iy and its angle α at each time, NaN where lost."""

    path: Path
    time: np.ndarray
    centre: np.ndarray
    alpha: np.ndarray
    units: dict[str, str]


def read_pose(path: Path) -> Pose:
    table = read_sheet(
        path,
        ["time", "x", "y", "alpha"],
        allow_missing=["x", "y", "alpha"],
        uncalibrated=["time", "x", "y"],
        most_rows=MOST_FRAMES,
        mend="Analyse the recording in parts.",
    )
    check_same_unit(table)
    order = increasing_order(table["time"], table.lines, path)
    time, centre = table["time"][order], (table["x"] + 1j * table["y"])[order]
    centre[lost_centres(time, centre)] = np.nan
    alpha = np.where(np.isfinite(centre), table["alpha"][order], np.nan)
    if np.isnan(alpha).all():
        raise InputError(f"{path}: no row has all of x, y and alpha.")
    return Pose(path, time, centre, alpha, dict(table.units))
