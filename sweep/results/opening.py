"""Stores as xarray Datasets, with every chunk checked."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep.console.errors import InputError
from sweep.layouts.grid import TABLE
from sweep.layouts.layout import Layout
from sweep.stores.files import DamagedChunk
from sweep.stores.kinds import ENSEMBLE, FRICTION, LANDSCAPE, Folder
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

    The tables of many cells are lazy, with the dimension `cell` and each varied key in front.
    A table that is unfinished or damaged is refused, with the command that finishes it.
    """
    store = find_store(folder, FRICTION)
    dataset = friction_dataset(store)
    repeat_warnings(store)
    return dataset


def friction_dataset(store: Store) -> "xarray.Dataset":
    layout, arrays = store.layout, read_finished_table(store)
    if TABLE in layout.labels:
        from sweep.results.joined import joined_tables

        try:
            layout, arrays = joined_tables(store, arrays)
        except (FileNotFoundError, DamagedChunk):
            raise InputError(
                f"a table in {store.path.with_name('tables')} is missing or damaged; make it again"
                f" with {store.finishing_command()}"
            ) from None
    return as_dataset(layout, arrays, store.attrs)


def open_landscape(folder: Folder = "results") -> "xarray.Dataset":
    """The landscape in a results folder (or at the store's own path), as lazy dask arrays.

    Points that are unfinished or damaged read as NaN with the status `pending`, with a warning.
    """
    store = find_store(folder, LANDSCAPE)
    return lazy_dataset(store, survey_for_reading(store).intact)


def open_ensemble(folder: Folder = "results") -> "xarray.Dataset":
    """The ensemble in a results folder (or at the store's own path), as `open_landscape` does."""
    store = find_store(folder, ENSEMBLE)
    return lazy_dataset(store, survey_for_reading(store).intact)


def as_dataset(
    layout: Layout, arrays: Mapping[str, Any], attrs: Mapping[str, Any]
) -> "xarray.Dataset":
    import xarray

    return xarray.Dataset(
        {name: (v.dims, arrays[name], v.attrs) for name, v in layout.arrays.items()},
        {name: (*parts, layout.axis_attrs[name]) for name, parts in layout.coordinates.items()},
        dict(attrs),
    )


def lazy_dataset(store: Store, intact: np.ndarray) -> "xarray.Dataset":
    from sweep.stores.lazy import lazy_arrays

    return as_dataset(store.layout, lazy_arrays(store, intact), store.attrs)
