"""A folder's stores in one HDF5 file: a group for each, with its axes as dimension scales."""

import os
import secrets
import shutil
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from sweep import __version__
from sweep.console.errors import InputError, warn
from sweep.results.summary import mismatches
from sweep.stores.files import PARTIAL
from sweep.stores.kinds import FRICTION, KINDS, Folder
from sweep.stores.reading import find_store, read_finished_table, store_paths, survey_for_reading
from sweep.stores.store import FORMAT_VERSION, Store

FORMAT = "chlamysweep export"
_HEADROOM_BYTES = 200_000


def export(folder: Folder, file: Path, overwrite: bool) -> list[str]:
    """Write the file, all of it or none, and return the names of its groups."""
    names = [name for name, path in store_paths(folder).items() if path.exists()]
    stores = [find_store(folder, KINDS[name]) for name in names or [FRICTION.name]]
    if mismatch := next(mismatches(stores), None):
        raise InputError(mismatch)
    _check_destination(file, overwrite, sum(store.layout.nbytes for store in stores))
    partial = file.with_name(f".{file.name}.{secrets.token_hex(6)}{PARTIAL}")
    try:
        with h5py.File(partial, "x") as root:
            root.attrs.update(
                format=FORMAT,
                format_version=FORMAT_VERSION,
                code_version=__version__,
                study=stores[-1].attrs["study"],
            )
            for store in stores:
                (_copy_table if store.kind == FRICTION else _copy_sweep)(store, _group(root, store))
        os.replace(partial, file)
    finally:
        partial.unlink(missing_ok=True)
    if len(stores) == 1:
        warn(f"{folder} has only one store, so the file holds the {names[0]} alone")
    return names


def _check_destination(file: Path, overwrite: bool, size: int) -> None:
    if not file.parent.is_dir() or not os.access(file.parent, os.W_OK):
        raise InputError(f"{file.parent} is not a folder that can be written; choose another")
    if os.path.lexists(file):
        if not _is_export(file):
            raise InputError(f"{file} exists, and is no export of chlamysweep; choose another name")
        if not overwrite:
            raise InputError(f"{file} exists; choose another name, or replace it with --overwrite")
    free = shutil.disk_usage(file.parent).free
    if size + _HEADROOM_BYTES > free:
        raise InputError(
            f"{file} needs {(size + _HEADROOM_BYTES) / 1e6:,.1f} MB, but its disk has"
            f" {free / 1e6:,.1f} MB free; choose another place"
        )


def _is_export(file: Path) -> bool:
    try:
        with h5py.File(file) as root:
            return str(root.attrs.get("format")) == FORMAT
    except OSError:
        return False


def _group(root: h5py.File, store: Store) -> h5py.Group:
    layout, group = store.layout, root.create_group(store.kind.name)
    internal = ("batch", "checksum", "format", "format_version", "layout")
    group.attrs.update({key: value for key, value in store.attrs.items() if key not in internal})
    for name, values in layout.axes.items():
        # HDF5 has no booleans, and MATLAB would read h5py's as text.
        dtype: Any = {"b": np.int8, "O": h5py.string_dtype()}.get(values.dtype.kind, values.dtype)
        scale = group.create_dataset(name, data=values.astype(dtype))
        scale.make_scale(name)
        scale.attrs.update(layout.axis_attrs[name])
    for name, variable in layout.arrays.items():
        dataset = group.create_dataset(
            name, layout.shape(name), variable.dtype, fillvalue=variable.fill
        )
        dataset.attrs.update(variable.attrs)
        if flags := variable.attrs.get("flag_values"):
            dataset.attrs["flag_values"] = np.array(flags, variable.dtype)
        for dim, axis in zip(dataset.dims, variable.dims, strict=True):
            dim.attach_scale(group[axis])
            dim.label = axis
    return group


def _copy_table(store: Store, group: h5py.Group) -> None:
    for name, values in read_finished_table(store).items():
        group[name][...] = values


def _copy_sweep(store: Store, group: h5py.Group) -> None:
    """One batch at a time, so that a store larger than memory can be exported."""
    found = survey_for_reading(store)
    group.attrs["complete"] = int(found.all_done)
    for name in store.layout.variables:
        dataset = group[name]
        for index in store.layout.batches():
            if found.done[index]:
                dataset[store.layout.region(index)] = store.read_chunk(name, index)
    store.check_unchanged()
