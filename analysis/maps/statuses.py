"""A landscape's statuses, read from its own CF flags."""

from collections.abc import Iterable

import numpy as np
import xarray as xr

MEANINGS = {
    "pending": "not computed yet",
    "in_phase": "locked: δ* is stable",
    "unstable": "δ* exists but is unstable",
    "unlocked": "no δ*: the phase difference slips",
    "left_table": "ψ left the friction table",
    "failed": "the integration failed",
}
UNTRUSTED = ("pending", "left_table", "failed")  # whatever such a point holds is no result


def status_codes(landscape: xr.Dataset) -> dict[str, int]:
    """The integer that stands for each status."""
    flags = landscape["status"].attrs
    codes = (int(code) for code in flags["flag_values"])
    return dict(zip(flags["flag_meanings"].split(), codes, strict=True))


def has_status(landscape: xr.Dataset, names: Iterable[str]) -> xr.DataArray:
    """Whether each point has one of these statuses; lazy if the landscape is."""
    codes = status_codes(landscape)
    return landscape["status"].isin(np.array([codes[name] for name in names], dtype=np.int8))
