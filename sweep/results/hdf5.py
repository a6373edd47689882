"""A folder's stores in one HDF5 file: a group for each, with its axes as dimension scales."""

import os
import secrets
import shutil
from pathlib import Path

import h5py
import numpy as np
import xarray

from sweep import __version__
from sweep.console.errors import InputError, warn
from sweep.results.opening import friction_dataset, lazy_dataset
from sweep.results.summary import mismatches
from sweep.stores.files import PARTIAL
from sweep.stores.kinds import FRICTION, KINDS, Folder
from sweep.stores.reading import find_store, store_paths, survey_for_reading
from sweep.stores.store import FORMAT_VERSION, Store

FORMAT = "chlamysweep export"
_HEADROOM_BYTES = 200_000


def export(folder: Folder, file: Path, overwrite: bool) -> list[str]:
    """Write the file, all of it or none, and return the names of its groups."""
    names = [name for name, path in store_paths(folder).items() if path.exists()]
    stores = [find_store(folder, KINDS[name]) for name in names or [FRICTION.name]]
    if mismatch := next(mismatches(stores), None):
        raise InputError(mismatch)
    datasets = [_dataset(store) for store in stores]
    _check_destination(file, overwrite, sum(dataset.nbytes for dataset in datasets))
    partial = file.with_name(f".{file.name}.{secrets.token_hex(6)}{PARTIAL}")
    try:
        with h5py.File(partial, "x") as root:
            root.attrs.update(
                format=FORMAT,
                format_version=FORMAT_VERSION,
                code_version=__version__,
                study=stores[-1].attrs["study"],
            )
            for name, dataset in zip(names, datasets, strict=True):
                _copy(dataset, root.create_group(name))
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


def _dataset(store: Store) -> xarray.Dataset:
    if store.kind == FRICTION:
        return friction_dataset(store)
    found = survey_for_reading(store)
    return lazy_dataset(store, found.intact).assign_attrs(complete=int(found.all_done))


def _copy(dataset: xarray.Dataset, group: h5py.Group) -> None:
    """A part at a time, so that a store larger than memory can be exported."""
    internal = ("batch", "checksum", "format", "format_version", "layout")
    group.attrs.update({key: value for key, value in dataset.attrs.items() if key not in internal})
    for name in (*dataset.indexes, *(n for n in dataset.variables if n not in dataset.indexes)):
        variable = dataset.variables[name]
        # HDF5 has no booleans, and MATLAB would read h5py's as text.
        text = h5py.string_dtype()
        dtype = {"b": np.int8, "O": text, "U": text, "T": text}.get(
            variable.dtype.kind, variable.dtype
        )
        target = group.create_dataset(name, variable.shape, dtype)
        if variable.chunks:
            variable.data.store(target, scheduler="synchronous")
        else:
            target[...] = variable.values.astype(dtype)
        target.attrs.update(variable.attrs)
        if flags := variable.attrs.get("flag_values"):
            target.attrs["flag_values"] = np.array(flags, dtype)
        if name in dataset.indexes:
            target.make_scale(name)
            continue
        for dim, axis in zip(target.dims, variable.dims, strict=True):
            dim.attach_scale(group[axis])
            dim.label = axis
