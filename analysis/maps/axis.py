"""Where a landscape's grid values go on a figure's axis.

Stiffnesses go on a log scale. 0 and ∞ have no place on one, so each gets its own, beyond a break.
"""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from analysis.drawing.page import number
from analysis.drawing.style import legible, typeset
from analysis.maps.slices import quantity_of

_WORDS = {False: "no", True: "yes"}
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
MOST_WORDS = 24


class GridAxis:
    """One axis of a result, given its ascending grid values. Text stands at 0, 1, 2 and so on."""

    def __init__(self, name: str, values: ArrayLike) -> None:
        grid, self._quantity = np.asarray(values), quantity_of(name)
        self._words = [] if grid.dtype.kind in "if" else [_WORDS.get(v, v) for v in grid.tolist()]
        self.values = np.asarray(grid if grid.dtype.kind in "bif" else range(len(grid)), float)
        self.log = self._quantity.scale == "log"
        self.has_zero = self.log and self.values[0] == 0
        self.has_inf = self.values[-1] == np.inf
        self._inner = self.values[int(self.has_zero) : len(self.values) - int(self.has_inf)]
        centres = np.log10(self._inner) if self.log else self._inner
        if len(centres) > 1:
            middles = (centres[1:] + centres[:-1]) / 2
            self._edges = np.r_[2 * centres[0] - middles[0], middles, 2 * centres[-1] - middles[-1]]
        else:
            self._edges = centres + [-0.5, 0.5] if len(centres) else np.zeros(1)
        span = self._edges[-1] - self._edges[0] or 1.0
        self._gap = span / 40
        self._width = span * float(np.clip(1 / max(len(centres), 1), 0.08, 0.5))

    def place(self, values: ArrayLike) -> np.ndarray:
        """Positions of any values, on the grid or between."""
        values = np.asarray(values, dtype=float)
        reach = self._gap + self._width / 2
        ends = [self._edges[0] - reach, self._edges[-1] + reach]
        with np.errstate(divide="ignore"):
            inner = np.log10(values) if self.log else values
        return np.select([inner == -np.inf, inner == np.inf], ends, inner)

    def cells(self) -> tuple[np.ndarray, np.ndarray]:
        """The edges of a map's cells, and the grid index that each shows; −1 for a break."""
        edges, index = self._edges, np.arange(len(self._inner)) + self.has_zero
        beyond = np.array([self._gap, self._gap + self._width])
        if self.has_zero:
            edges, index = np.r_[edges[0] - beyond[::-1], edges], np.r_[0, -1, index]
        if self.has_inf:
            edges, index = np.r_[edges, edges[-1] + beyond], np.r_[index, -1, len(self.values) - 1]
        return edges, index

    def plot(self, axes: Axes, heights: ArrayLike, **look: Any) -> None:
        """A curve over this axis. No line crosses a break: 0 and ∞ are points of their own."""
        index = self.cells()[1]
        x = np.where(index < 0, np.nan, self.place(self.values)[index])
        y = np.where(index < 0, np.nan, np.asarray(heights, dtype=float)[index])
        joined = np.isfinite(np.r_[np.nan, y[:-1]]) | np.isfinite(np.r_[y[1:], np.nan])
        dotted = np.flatnonzero(~joined | (len(self.values) <= 25))
        look.setdefault("marker", "o")
        axes.plot(x, y, markevery=None if look.get("ls") == "none" else dotted.tolist(), **look)

    def ticks(self) -> dict[float, str]:
        """The text at each position; none for a plain linear axis, which any ticks suit."""
        if self._words:
            return dict(zip(self.values.tolist(), self._words, strict=True))
        if not (self.log or self.has_inf or len(self.values) == 1):
            return {}
        ticks = dict.fromkeys([0.0] * int(self.has_zero), "0") | self._inner_ticks()
        ticks |= dict.fromkeys([np.inf] * int(self.has_inf), "∞")
        return dict(zip(self.place(list(ticks)).tolist(), ticks.values(), strict=True))

    def label(self, axes: Axes, which: str = "x") -> None:
        """Set the limits, ticks and label of the "x" or "y" axis, and mark its breaks."""
        edges, index = self.cells()
        label = typeset(self._quantity.label)
        axes.set(**{f"{which}lim": (edges[0], edges[-1]), f"{which}label": label})
        axis = axes.xaxis if which == "x" else axes.yaxis
        if self._words:
            step = -(-len(self._words) // MOST_WORDS)
            words = [legible(word, f"no. {n + 1}", 16) for n, word in enumerate(self._words)]
            turn = 90 * (which == "x" and len("".join(words)) > 30)
            axis.set_ticks(self.values[::step], words[::step], rotation=turn)
            axis.set_label_text(label + f" (one in {step} is named)" * (step > 1))
        elif ticks := self.ticks():
            axis.set_ticks(list(ticks), list(ticks.values()))
        elif len(self.values) <= 6 and np.diff(self.values).min() > np.ptp(edges) / 10:
            axis.set_ticks(self.values, [number(value, 4) for value in self.values])
        for cell in np.flatnonzero(index < 0):
            middle = (edges[cell] + edges[cell + 1]) / 2
            where = (middle, 0) if which == "x" else (0, middle)
            frame = axes.get_xaxis_transform() if which == "x" else axes.get_yaxis_transform()
            slash = [(-0.5, -1), (0.5, 1)] if which == "x" else [(-1, -0.5), (1, 0.5)]
            look: dict[str, Any] = {"marker": slash, "ms": 6, "clip_on": False, "zorder": 5}
            axes.plot(*where, transform=frame, color="white", mew=3, **look)
            axes.plot(*where, transform=frame, color="black", mew=0.6, **look)

    def _inner_ticks(self) -> dict[float, str]:
        if self.log and len(self._inner) > 3:
            low, high = np.log10(self._inner[[0, -1]])
            decades = np.arange(np.ceil(low - 1e-9), np.floor(high + 1e-9) + 1)
            if len(decades) >= 2:
                shown = decades[:: -(-len(decades) // 7)].astype(int)
                return {10.0**n: "10" + str(n).translate(_RAISED) for n in shown}
        values = self._inner
        if len(values) > 3:
            values = np.array(MaxNLocator(4).tick_values(values[0], values[-1]))
            values = values[(values >= self._inner[0]) & (values <= self._inner[-1])]
        return {value: number(value, 5) for value in values}
