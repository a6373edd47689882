"""A result's statuses, read from its own CF flags, and how each is marked in a figure."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import xarray as xr

from sweep.quantities.statuses import STATUSES


class Mark(NamedTuple):
    """No fill is on a colour scale, and the hatching survives grey print."""

    fill: str
    hatch: str
    marker: str  # under a curve


MARKS = {
    "unlocked": Mark("#c4c4c4", "////", "x"),
    "unstable": Mark("#c4c4c4", "----", "v"),
    "left_table": Mark("#9fd9b4", "\\\\\\\\", "s"),
    "failed": Mark("#f0e442", "xxxx", "*"),
    "pending": Mark("#e6d3f0", "++", "."),
    "in_phase": Mark("#c4c4c4", "||||", ""),  # only where it has no value
}
UNTRUSTED = tuple(status.name for status in STATUSES.values() if not status.is_result)


def status_codes(landscape: xr.Dataset) -> dict[str, int]:
    """The integer that stands for each status."""
    flags = landscape["status"].attrs
    codes = (int(code) for code in flags["flag_values"])
    return dict(zip(flags["flag_meanings"].split(), codes, strict=True))


def has_status(landscape: xr.Dataset, names: Iterable[str]) -> xr.DataArray:
    """Whether each point has one of these statuses; lazy if the landscape is."""
    codes = [code for name, code in status_codes(landscape).items() if name in names]
    return landscape["status"].isin(np.array(codes, dtype=np.int8))


def trusted(part: xr.Dataset, variable: str) -> np.ndarray:
    """The variable's values, NaN at points whose status says that they are no result."""
    return part[variable].where(~has_status(part, UNTRUSTED)).to_numpy()
