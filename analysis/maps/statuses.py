"""How far a point can be believed: its status, its caveats, and how a figure marks each."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.lines import Line2D
from matplotlib.path import Path
from matplotlib.textpath import TextPath
from matplotlib.transforms import Affine2D

from sweep.quantities.statuses import STATUSES

SURE = 2  # standard errors from 0
SAME_LOCK = 0.02  # rad
ANTI_PHASE = np.pi / 3  # rad from π


class Mark(NamedTuple):
    """No fill is on a colour scale, and the hatching survives grey print."""

    fill: str
    hatch: str
    marker: str  # under a curve


MARKS = {
    "unlocked": Mark("#c4c4c4", "////", "x"),
    "unstable": Mark("#c4c4c4", "----", "v"),
    "other_lock": Mark("#b3a58f", "....", "P"),
    "left_table": Mark("#9fd9b4", "\\\\\\\\", "s"),
    "failed": Mark("#f0e442", "xxxx", "*"),
    "pending": Mark("#e6d3f0", "++", "."),
    "in_phase": Mark("#c4c4c4", "||||", ""),
    "done": Mark("#c4c4c4", "||||", ""),
}
# These are marked only where a variable has no value.
ORDINARY = {"in_phase": "locked, no value", "done": "no value"}
UNTRUSTED = tuple(status.name for status in STATUSES.values() if not status.is_result)


class Caveat(NamedTuple):
    """A mark on a value that is a result, but would mislead alone."""

    label: str
    symbol: Path

    def upon(self, size: float) -> dict[str, Any]:
        """For `Axes.plot`, in a map: visible on any colour."""
        colours = {"markerfacecolor": "black", "markeredgecolor": "white", "mew": size / 20}
        return {"marker": self.symbol, "ms": size, "linestyle": "none", "zorder": 4, **colours}

    def beside(self, size: float) -> dict[str, Any]:
        """For `Axes.plot`, on a curve: a ring goes round the point, a letter above it."""
        if self is ELSEWHERE:
            return self.upon(size) | {"mew": 0}
        raised = self.symbol.transformed(Affine2D().translate(0, 1.8))
        return self.upon(2.2 * size) | {"marker": raised, "mew": 0}

    def entry(self) -> Line2D:
        look: dict[str, Any] = self.upon(6) | {"mew": 0}
        return Line2D([], [], label=self.label, **look)


def _centred(letter: str) -> Path:
    path = TextPath((0, 0), letter, size=10)
    box = path.get_extents()
    return path.transformed(Affine2D().translate(*-box.get_points().mean(0)).scale(2 / box.height))


def _ring() -> Path:
    """Thick enough to stay black inside its white edge, which a font's ○ is not."""
    hole = Path.circle(radius=0.66).transformed(Affine2D().scale(-1, 1))
    return Path.make_compound_path(Path.unit_circle(), hole)


ELSEWHERE = Caveat("δ* is stable, but this run ends elsewhere", _ring())
UNSURE = Caveat("sign not certain", _centred("?"))


def status_codes(landscape: xr.Dataset) -> dict[str, int]:
    """The integer that stands for each status."""
    flags = landscape["status"].attrs
    codes = (int(code) for code in flags["flag_values"])
    return dict(zip(flags["flag_meanings"].split(), codes, strict=True))


def status_name(point: xr.Dataset) -> str:
    return next(name for name, code in status_codes(point).items() if code == point["status"])


def has_status(landscape: xr.Dataset, names: Iterable[str]) -> xr.DataArray:
    """Whether each point has one of these statuses; lazy if the landscape is."""
    codes = [code for name, code in status_codes(landscape).items() if name in names]
    return landscape["status"].isin(np.array(codes, dtype=np.int8))


def trusted(part: xr.Dataset, variable: str) -> np.ndarray:
    """The variable's values, NaN at points whose status says that they are no result."""
    return part[variable].where(~has_status(part, UNTRUSTED)).to_numpy()


def error_of(part: xr.Dataset, variable: str) -> xr.DataArray | None:
    """The variable's standard error, if the result has one."""
    return part.get(f"{variable}_error", part.get(f"{variable}_se"))


def sign_unsure(part: xr.Dataset, rate: str) -> xr.DataArray:
    """Whether a rate is within two errors of 0, or its error could not be found."""
    error = part.get(f"{rate}_error", 0.0)
    return part[rate].notnull() & ~(abs(part[rate]) >= SURE * error)


def is_anti_phase(delta: Any) -> Any:
    return np.cos(delta - np.pi) > np.cos(ANTI_PHASE)


def ends_elsewhere(part: xr.Dataset) -> xr.DataArray:
    """Whether δ* is stable, and yet the run locks at another δ, or never."""
    arrives = np.cos(part["delta_limit"] - part["delta_locked"]) > np.cos(SAME_LOCK)
    return has_status(part, ["in_phase"]) & ~arrives


def locks_elsewhere(part: xr.Dataset) -> xr.DataArray:
    """Whether the run locks, but not at a stable δ*."""
    no_stable_branch = has_status(part, ["unstable", "other_lock"])
    return part["delta_limit"].notnull() & (no_stable_branch | ends_elsewhere(part))


def caveats(
    part: xr.Dataset, variable: str, with_runs: bool = True
) -> Iterator[tuple[Caveat, np.ndarray]]:
    """Each caveat that can apply to this variable of a computed result, and where it does."""
    if with_runs and "delta_limit" in part and "delta_locked" in part:
        yield ELSEWHERE, ends_elsewhere(part).to_numpy()
    if f"{variable}_error" in part:
        yield UNSURE, (sign_unsure(part, variable) & ~has_status(part, UNTRUSTED)).to_numpy()
