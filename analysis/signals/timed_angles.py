"""A table of angles over time."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from analysis.signals import clock
from sweep.sheets.sheet import read_sheet


def read_timed_angles(
    path: Path, names: Sequence[str], fps: float | None, most_frames: int
) -> tuple[np.ndarray, np.ndarray]:
    """Increasing times in ms, and the angles (names, frames) in rad, NaN where lost."""
    table = read_sheet(
        path,
        ["time", *names],
        allow_missing=names,
        uncalibrated=["time"],
        most_rows=most_frames,
        mend="Fit it in parts.",
    )
    order = clock.increasing_order(table["time"], table.lines, path)
    time = table["time"][order]
    time = time * clock.ms_per_unit(time, table.units.get("time"), fps, path)
    return time, np.array([table[name][order] for name in names])
