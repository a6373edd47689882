"""Where runs left their table: the range of ψ or of the amplitude that would hold them."""

import math
from collections.abc import Iterable

from sweep.studies.key_checks import AMPLITUDE_RANGE, MOST_AMPLITUDES, MOST_PSI, PSI_RANGE
from sweep.studies.sections import TableKeys

# The key of [table], and its least and greatest value.
Range = tuple[str, float, float]

_LIMITS = {"psi": (*PSI_RANGE, MOST_PSI), "amplitude": (*AMPLITUDE_RANGE, MOST_AMPLITUDES)}
_INSTEAD = {"psi": "raise kbar", "amplitude": "lower amplitude_time or efficiency"}


def widest(ranges: Iterable[Range | None]) -> Range | None:
    if not (found := [each for each in ranges if each]):
        return None
    names, lows, highs = zip(*found, strict=True)
    return names[0], min(lows), max(highs)


def advice(count: int, needed: Range, table: TableKeys) -> str:
    """The grid to try, as fine as the present one. It is an estimate: Γ out there is not known."""
    name, low, high = needed
    least, most, most_points = _LIMITS[name]
    beyond = low < least or high > most
    low, high, grid = max(low, least), min(high, most), getattr(table, name)
    step = (grid[-1] - grid[0]) / (len(grid) - 1)
    points = min(1 + math.ceil((high - low) / step - 1e-9), most_points)
    keys = f"[table] {name} = {{ from = {low:g}, to = {high:g}, points = {points} }}"
    mend = f"to hold them, try {keys}"
    if beyond:
        mend = f"some go beyond even the widest table, {keys}, so {_INSTEAD[name]}"
    return f"{count:,} points have the status left_table; {mend}"
