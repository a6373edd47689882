"""Made-up landscapes in memory, with the real store's layout."""

import numpy as np

from benchmarks.made_up_landscape import adler_points
from sweep.quantities.landscape import LANDSCAPE_VARIABLES
from sweep.results.opening import as_dataset
from sweep.stores.kinds import LANDSCAPE
from sweep.studies.study import Study


def made_up(**grid):
    layout = LANDSCAPE.layout(Study(landscape=grid))
    return as_dataset(layout, adler_points(**layout.axes), {})


def of_the_first_release(landscape):
    """Without the variables and the status that say where a run ends."""
    flags = LANDSCAPE_VARIABLES["status"].flags
    landscape = landscape.drop_vars(["delta_limit", "delta_mean", "frequency", "mismatch_limit"])
    status = landscape.status.where(
        landscape.status != flags.index("other_lock"), flags.index("unlocked")
    )
    return landscape.assign(
        status=status.assign_attrs(flag_values=range(6), flag_meanings=" ".join(flags[:6]))
    )


def spoil(landscape, status, **where):
    """Give points a status, and a value that must not be believed."""
    landscape["status"].loc[where] = LANDSCAPE_VARIABLES["status"].flags.index(status)
    for name in ("sync_strength", "floquet"):
        landscape[name].loc[where] = np.nan if status == "unlocked" else 99.0
    return landscape


def log_range(start, stop, points):
    return {"from": start, "to": stop, "points": points, "log": True}
