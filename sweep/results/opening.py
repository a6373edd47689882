"""Stores as xarray Datasets, with every chunk checked."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep.console.errors import InputError
from sweep.console.errors import warn
from sweep.stores.files import DamagedChunk
from sweep.stores.layout import Layout
from sweep.stores.store import COMMANDS, METADATA, Folder, Store, store_path
from sweep.stores.survey import Survey, survey
from sweep.quantities.variables import AXES

if TYPE_CHECKING:
    import xarray


def open_friction(folder: Folder = "results") -> "xarray.Dataset":
    """The friction table in a results folder (or at the store's own path), in memory.

    A table that is unfinished or damaged is refused, with the command that finishes it.
    """
    store = find_store(folder, "friction")
    arrays = read_finished_table(store)
    repeat_warnings(store)
    return as_dataset(store.layout, arrays, store.attrs)


def open_landscape(folder: Folder = "results") -> "xarray.Dataset":
    """The landscape in a results folder (or at the store's own path), as lazy dask arrays.

    Points that are unfinished or damaged read as NaN with the status `pending`, with a warning.
    """
    store = find_store(folder, "landscape")
    return lazy_landscape(store, survey_for_reading(store).done)


def survey_for_reading(store: Store) -> Survey:
    """The survey of a landscape, with a warning if a part of it is not there."""
    found = survey(store)
    if not found.all_done:
        mend = store.finishing_command()
        warn(f"{shortfall(store, found)}; they read as pending. Finish them with {mend}")
    return found


def find_store(folder: Folder, kind: str) -> Store:
    path, given = store_path(folder, kind), Path(folder).expanduser()
    if not path.exists() and (given / METADATA).exists():
        path = given
    if not path.exists():
        raise InputError(
            f"there is no {path}; make it with python -m {COMMANDS[kind]}, or name the folder"
            " that holds it"
        )
    return Store(path, kind)


def shortfall(store: Store, found: Survey) -> str:
    """How much of a store is not there, in words."""
    layout = store.layout
    damaged = layout.points_in(found.damaged)
    left = layout.points_in(~found.done) - damaged
    counts = [f"{n:,} are {state}" for n, state in ((left, "left"), (damaged, "damaged")) if n]
    if not counts:
        return f"{store.path} lacks its {', '.join(found.extras_to_do) or 'check of accuracy'}"
    return f"of the {layout.points:,} points of {store.path}, {' and '.join(counts)}"


def repeat_warnings(store: Store) -> None:
    """For one who uses a finished table, and may not have seen them when it was made."""
    for message in store.attrs.get("warnings", "").splitlines():
        warn(message)


def read_finished_table(store: Store) -> dict[str, np.ndarray]:
    try:
        if store.complete:
            return read_table(store)
    except (FileNotFoundError, DamagedChunk):
        pass
    raise InputError(
        f"the table is not finished: {shortfall(store, survey(store))}; finish it with"
        f" {store.finishing_command()}"
    )


def read_table(store: Store) -> dict[str, np.ndarray]:
    layout = store.layout
    arrays = {name: np.empty(layout.shape(name)) for name in layout.variables}
    for index in layout.batches():
        for name, array in arrays.items():
            array[layout.region(index)] = store.read_chunk(name, index)
    arrays |= {name: store.read_chunk(name).copy() for name in layout.extras}
    store.check_unchanged()
    return arrays


def as_dataset(
    layout: Layout, arrays: Mapping[str, Any], attrs: Mapping[str, Any]
) -> "xarray.Dataset":
    import xarray

    return xarray.Dataset(
        {name: (v.dims, arrays[name], v.attrs) for name, v in layout.arrays.items()},
        {name: (name, values, AXES[name].attrs) for name, values in layout.axes.items()},
        dict(attrs),
    )


def lazy_landscape(store: Store, done: np.ndarray) -> "xarray.Dataset":
    from sweep.stores.lazy import lazy_arrays

    return as_dataset(store.layout, lazy_arrays(store, done), store.attrs)
