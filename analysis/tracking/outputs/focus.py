"""Finds the stretches of a movie in which the beat is not in the focal plane.

A flagellum keeps its length. If it looks short through most of a beat, with nothing in its way, it
has left the plane. The rim tells why: it stays sharp while the cell rolls, and blurs when the whole
cell is out of focus.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from analysis.tracking.cell.chunk import Record
from analysis.tracking.cell.frame import Appearance

BEAT = 30.0  # ms, about the longest
SHORT = 0.75  # of a flagellum's length
BLURRED = 0.75  # of the rim's steepness where it is sharpest
LISTED = 5  # stretches of each kind


class _Glance(NamedTuple):
    number: int
    short: bool  # a flagellum ends early, with nothing in its way
    whole: bool  # both were followed for most of their length
    sharpness: float


class Focus:
    def __init__(self, look: Appearance, fps: float) -> None:
        self._lengths = look.lengths
        self._window = max(5, round(BEAT * fps / 1000)) | 1
        self._glances: list[_Glance] = []

    def consider(self, records: Sequence[Record]) -> None:
        for record in records:
            if cell := record.cell:
                reach = [line.length if line else 0.0 for line in cell.flagella]
                early = np.divide(reach, self._lengths) < SHORT
                short = bool(np.any(early & ~np.array(cell.obscured)))
                self._glances.append(_Glance(record.number, short, not early.any(), cell.sharpness))

    def complaint(self) -> str | None:
        """Where the cell rolls or is out of focus, and where it does not."""
        if not self._glances:
            return None
        numbers, short, whole, sharpness = np.transpose(self._glances)
        astray = self._mostly(self._mostly(short))
        if not astray.any():
            return None
        blurred = astray & self._mostly(sharpness < BLURRED * np.quantile(sharpness, 0.9))
        causes = {
            "it rolls, or its flagella leave the focal plane,": astray & ~blurred,
            "it is out of focus, with a blurred rim,": blurred,
        }
        where = "; ".join(
            f"{cause} in frames {_listed(_stretches(numbers, chosen))}"
            for cause, chosen in causes.items()
            if chosen.any()
        )
        advice = "No stretch of this movie shows both flagella through a beat"
        good = _stretches(numbers, ~astray & self._mostly(whole))
        if good and len(best := max(good, key=len)) >= self._window:
            advice = f"The longest stretch in the plane is --frames {best[0]} {best[-1]}"
        return (
            f"the cell rolls or is out of focus in {astray.sum():,} of {len(astray):,} frames:"
            f" {where}. Midlines there are foreshortened or lost, and give a wrong beat. {advice}"
        )

    def _mostly(self, flags: np.ndarray) -> np.ndarray:
        """Whether they hold through most of the beat around each frame."""
        return ndimage.uniform_filter1d(1.0 * flags, self._window, mode="reflect") > 0.5


def _stretches(numbers: np.ndarray, chosen: np.ndarray) -> list[range]:
    runs = ndimage.find_objects(ndimage.label(chosen)[0])
    return [range(int(numbers[run][0]), int(numbers[run][-1]) + 1) for run in runs]


def _listed(stretches: Sequence[range]) -> str:
    longest = sorted(sorted(stretches, key=len)[-LISTED:], key=lambda one: one.start)
    text = ", ".join(f"{one[0]}–{one[-1]}" if len(one) > 1 else f"{one[0]}" for one in longest)
    more = len(stretches) - len(longest)
    return f"{text} and {more:,} shorter stretch{'es' * (more > 1)}" if more else text
