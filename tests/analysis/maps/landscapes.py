"""Made-up landscapes in memory, with the real store's layout."""

import numpy as np

from benchmarks.made_up_landscape import adler_points
from kernels.motion.status import STATUSES
from sweep.results.opening import as_dataset
from sweep.stores.layout import layout_of
from sweep.studies.study import Study


def made_up(**grid):
    layout = layout_of("landscape", Study(landscape=grid))
    return as_dataset(layout, adler_points(*layout.axes.values()), {})


def spoil(landscape, status, **where):
    """Give points a status, and a value that must not be believed."""
    landscape["status"].loc[where] = STATUSES.index(status)
    for name in ("sync_strength", "floquet"):
        landscape[name].loc[where] = np.nan if status == "unlocked" else 99.0
    return landscape


def log_range(start, stop, points):
    return {"from": start, "to": stop, "points": points, "log": True}
