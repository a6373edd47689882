"""Stores as xarray Datasets, with every chunk checked."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep.stores.kinds import FRICTION, LANDSCAPE, Folder
from sweep.stores.layout import Layout
from sweep.stores.reading import (
    find_store,
    read_finished_table,
    repeat_warnings,
    survey_for_reading,
)
from sweep.stores.store import Store

if TYPE_CHECKING:
    import xarray


def open_friction(folder: Folder = "results") -> "xarray.Dataset":
    """The friction table in a results folder (or at the store's own path), in memory.

    A table that is unfinished or damaged is refused, with the command that finishes it.
    """
    store = find_store(folder, FRICTION)
    arrays = read_finished_table(store)
    repeat_warnings(store)
    return as_dataset(store.layout, arrays, store.attrs)


def open_landscape(folder: Folder = "results") -> "xarray.Dataset":
    """The landscape in a results folder (or at the store's own path), as lazy dask arrays.

    Points that are unfinished or damaged read as NaN with the status `pending`, with a warning.
    """
    store = find_store(folder, LANDSCAPE)
    return lazy_dataset(store, survey_for_reading(store).done)


def as_dataset(
    layout: Layout, arrays: Mapping[str, Any], attrs: Mapping[str, Any]
) -> "xarray.Dataset":
    import xarray

    return xarray.Dataset(
        {name: (v.dims, arrays[name], v.attrs) for name, v in layout.arrays.items()},
        {name: (name, values, layout.axis_attrs[name]) for name, values in layout.axes.items()},
        dict(attrs),
    )


def lazy_dataset(store: Store, done: np.ndarray) -> "xarray.Dataset":
    from sweep.stores.lazy import lazy_arrays

    return as_dataset(store.layout, lazy_arrays(store, done), store.attrs)
