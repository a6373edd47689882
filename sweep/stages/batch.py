"""One batch of a landscape: a box of its grid."""

from itertools import product
from typing import Any

import numpy as np

from sweep.results.opening import read_finished_table
from sweep.stores.layout import Index, Layout
from sweep.stores.store import Store

Arrays = dict[str, np.ndarray]


class Table(Arrays):
    """What `Dynamics` reads of a friction table, so that a worker need not import xarray."""

    attrs: dict[str, Any]


def read_for_workers(store: Store) -> Table:
    table = Table(read_finished_table(store), psi=store.layout.axes["psi"])
    table.attrs = store.attrs
    return table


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
