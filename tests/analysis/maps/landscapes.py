"""Made-up landscapes in memory, with the real store's layout."""

import numpy as np

from benchmarks.made_up_landscape import adler_points
from sweep.quantities.landscape import LANDSCAPE_VARIABLES
from sweep.results.opening import as_dataset
from sweep.stores.kinds import LANDSCAPE
from sweep.studies.study import Study


def made_up(**grid):
    layout = LANDSCAPE.layout(Study(landscape=grid))
    return as_dataset(layout, adler_points(*layout.axes.values()), {})


def spoil(landscape, status, **where):
    """Give points a status, and a value that must not be believed."""
    landscape["status"].loc[where] = LANDSCAPE_VARIABLES["status"].flags.index(status)
    for name in ("sync_strength", "floquet"):
        landscape[name].loc[where] = np.nan if status == "unlocked" else 99.0
    return landscape


def log_range(start, stop, points):
    return {"from": start, "to": stop, "points": points, "log": True}
