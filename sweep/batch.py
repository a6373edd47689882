"""One batch of a landscape: a box of its grid."""

from itertools import product
from typing import Any

import numpy as np

from sweep.stores.layout import Index, Layout

Arrays = dict[str, np.ndarray]


def compute_batch(dynamics: Any, axes: list[np.ndarray], beats: int, tolerance: float) -> Arrays:
    """Every variable over these values of (translation, k, kbar, mismatch, delta0)."""
    *outer, mismatch, delta0 = axes
    planes = [
        dynamics.points(translation, k, kbar, mismatch, delta0, beats, tolerance)
        for translation, k, kbar in product(*(axis.tolist() for axis in outer))
    ]
    shape = [len(axis) for axis in axes]
    return {name: np.reshape([plane[name] for plane in planes], shape) for name in planes[0]}


def batch_axes(layout: Layout, index: Index) -> list[np.ndarray]:
    return [
        layout.axes[name][part]
        for name, part in zip(layout.grid, layout.region(index), strict=True)
    ]
