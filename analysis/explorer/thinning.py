"""Which grid values of a result go into a page that cannot hold them all."""

import math
from collections.abc import Collection, Mapping, Sequence

import numpy as np

MOST_POINTS = 200_000  # of all the results in a page
MOST_VALUES = 5_000  # of one axis; no screen resolves more


def shares(counts: Sequence[int]) -> list[int]:
    """Points for each result: the small stay whole, and the large divide the rest."""
    given, left = [0] * len(counts), MOST_POINTS
    for waiting, which in zip(range(len(counts), 0, -1), np.argsort(counts), strict=True):
        given[which] = min(counts[which], left // waiting)
        left -= given[which]
    return given


def kept_sizes(sizes: Mapping[str, int], most: int, first: Collection[str]) -> dict[str, int]:
    """Shorten the longest axes to `most` points in all; the axes `first` give way before others."""
    kept = {axis: min(size, MOST_VALUES) for axis, size in sizes.items()}
    while math.prod(kept.values()) > most:
        kept[max(kept, key=lambda axis: (axis in first and kept[axis] > 1, kept[axis]))] -= 1
    return kept


def spread(size: int, count: int, wanted: int) -> np.ndarray:
    """`count` indices, evenly spread from the first to the last, with `wanted` among them."""
    chosen = np.linspace(0, size - 1, count).round().astype(int)
    if wanted not in chosen:
        movable = chosen[1:-1] if count > 2 else chosen
        movable[np.abs(movable - wanted).argmin()] = wanted
    return chosen
