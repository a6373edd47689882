"""The diagram of stable beats: in-phase, anti-phase, both or neither."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.patches import Patch

from analysis.drawing import style
from analysis.maps.heatmap import Scale, draw_map
from analysis.maps.statuses import (
    UNTRUSTED,
    has_status,
    is_anti_phase,
    locks_elsewhere,
    status_codes,
)

# By code: 1 for a stable δ*, plus 2 for a lock in anti-phase.
REGIMES = {
    "neither: δ slips": "#f4f4f4",
    "in-phase": style.ORANGE,
    "anti-phase": style.SKY,
    "both": style.PURPLE,
    "neither: locked at another δ": "#a9a9a9",
}


def regimes(landscape: xr.Dataset) -> xr.Dataset:
    """`regime`, an index into REGIMES, from the runs of all δ₀ together. Lazy if the landscape is.

    Where one of those runs has no result a lock may have been missed, so `status` is that run's;
    elsewhere it is `in_phase`.
    """
    elsewhere, untrusted = locks_elsewhere(landscape), has_status(landscape, UNTRUSTED)
    anti = (elsewhere & is_anti_phase(landscape["delta_limit"])).any("delta0")
    code = has_status(landscape, ["in_phase"]).any("delta0") + 2 * anti
    code = code.where((code > 0) | ~elsewhere.any("delta0"), 4).where(~untrusted.all("delta0"))
    worst = landscape["status"].where(untrusted, -1).max("delta0")
    status = worst.where(worst >= 0, status_codes(landscape)["in_phase"])
    found = xr.Dataset({"regime": code, "status": status.assign_attrs(landscape["status"].attrs)})
    if "floquet_error" in landscape:  # whether δ* is stable may be in doubt
        found = found.assign(landscape[["floquet", "floquet_error"]].max("delta0").data_vars)
    return found


def draw_regimes(axes: Axes, plane: xr.Dataset) -> list[Patch]:
    """Draw a computed plane of `regimes`. Returns the legend's entries."""
    scale = Scale(Normalize(-0.5, len(REGIMES) - 0.5), ListedColormap(list(REGIMES.values())))
    codes = plane["regime"].to_numpy()
    shown = [
        Patch(label=name, facecolor=colour, edgecolor="#333333", linewidth=0.4)
        for code, (name, colour) in enumerate(REGIMES.items())
        if code < 4 or np.any(codes == code)
    ]
    return [*shown[1:4], shown[0], *shown[4:], *draw_map(axes, plane, "floquet", scale, codes)]
