"""The variables of MATLAB, HDF5 and NumPy files, by name, with their sizes known before reading.

A struct's field is `run.x`. A field of a struct array, or of a cell array of structs, is a cell
array of that field.
"""

import math
import pickle
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import numpy.lib.format as npy

from sweep.console.errors import InputError
from sweep.sheets.textfile import open_binary
from sweep.sheets.workbook import file_and_sheet

MOST_BYTES = 2_000_000_000  # of a MATLAB file up to v7, whose structs and cells are read whole
_HDF5 = b"\x89HDF\r\n\x1a\n"
_DEEPEST = 8
_DAMAGE = (OSError, ValueError, TypeError, LookupError, EOFError, zlib.error, zipfile.BadZipFile)


class Numbers(NamedTuple):
    shape: tuple[int, ...]
    load: Callable[[], np.ndarray]


class Cells(NamedTuple):
    """`items` are in MATLAB's order, down the columns."""

    shape: tuple[int, ...]
    items: list[Any]


Variable = Numbers | Cells
_Node = Variable | dict[str, Any] | None  # None is anything that holds no numbers
EMPTY = Numbers((0, 0), partial(np.empty, (0, 0)))


def container_of(path: Path) -> str | None:
    """One of "v5", "v7.3", "hdf5", "npy" and "npz", by the file's first bytes, or None."""
    with open_binary(file_and_sheet(path)[0]) as stream:
        start = stream.read(2056)
    if start.startswith(b"MATLAB") and start[126:128] in (b"IM", b"MI"):
        return "v7.3" if start.startswith(_HDF5, 512) else "v5"
    if start.startswith(b"\x93NUMPY"):
        return "npy"
    if start.startswith(b"PK\x03\x04"):
        return "npz" if start[30 : 30 + start[26]].endswith(b".npy") else None
    return "hdf5" if any(start.startswith(_HDF5, at) for at in (0, 512, 1024, 2048)) else None


@contextmanager
def _damage_named(path: Path) -> Iterator[None]:
    from scipy.io.matlab import MatReadError

    try:
        yield
    except InputError:
        raise
    except (*_DAMAGE, MatReadError, pickle.UnpicklingError) as error:
        raise InputError(f"{path} is damaged or cut short ({error}). Save it again.") from None


@contextmanager
def open_hdf5(path: Path) -> Iterator[Any]:
    import h5py

    with _damage_named(path), h5py.File(path, "r") as file:
        yield file


@contextmanager
def open_variables(path: Path) -> Iterator[dict[str, Variable]]:
    kind = container_of(path)
    if kind in ("v7.3", "hdf5"):
        with open_hdf5(path) as file:
            yield dict(_flat(_hdf5_node(file, kind == "v7.3", 0)))
    else:
        with _damage_named(path):
            yield dict(_flat(_matlab(path) if kind == "v5" else _numpy(path, kind == "npz")))


def size_text(shape: Sequence[int]) -> str:
    return " × ".join(map(str, shape))


def listing(variables: dict[str, Variable]) -> str:
    """The matrices and cell arrays with their shapes, and the scalars with their values."""
    entries = []
    for name, variable in list(variables.items())[:40]:
        if isinstance(variable, Cells):
            filled = [item for item in variable.items if math.prod(item.shape)]
            of = f", {len(filled)} filled, the first {size_text(filled[0].shape)}" if filled else ""
            entries.append(f"{name} ({size_text(variable.shape)} cells{of})")
        elif math.prod(variable.shape) == 1:
            entries.append(f"{name} = {variable.load().item():.6g}")
        else:
            entries.append(f"{name} ({size_text(variable.shape)})")
    return ", ".join(entries) or "no numbers"


def _flat(node: _Node, name: str = "") -> Iterator[tuple[str, Variable]]:
    if isinstance(node, dict):
        for field, member in node.items():
            yield from _flat(member, f"{name}.{field}" if name else field)
    elif node is not None:
        yield name, node


def _cells(shape: tuple[int, ...], items: list[_Node]) -> _Node:
    fields = dict.fromkeys(field for item in items if isinstance(item, dict) for field in item)
    if fields:
        members = [item if isinstance(item, dict) else {} for item in items]
        return {field: _cells(shape, [one.get(field) for one in members]) for field in fields}
    if all(item is None for item in items):
        return None
    if len(items) == 1:
        return items[0]
    return Cells(shape, [EMPTY if item is None else item for item in items])


def _matlab(path: Path) -> _Node:
    from scipy.io.matlab import loadmat, whosmat

    if (size := path.stat().st_size) > MOST_BYTES:
        raise InputError(
            f"{path} has {size:,} bytes, and the limit is {MOST_BYTES:,}. Save the tracks alone."
        )

    def load(name: str) -> np.ndarray:
        return loadmat(str(path), appendmat=False, variable_names=[name])[name]

    nodes = {}
    for name, shape, kind in whosmat(str(path), appendmat=False):
        if kind in ("cell", "struct"):
            nodes[name] = _array_node(load(name))
        elif name[:2] != "__" and (kind in ("double", "single") or "int" in kind):
            nodes[name] = Numbers(shape, partial(load, name))
    return nodes


def _array_node(value: Any) -> _Node:
    if not isinstance(value, np.ndarray):
        return None
    if value.dtype.names:
        if value.size == 1:
            return {field: _array_node(value[field].item()) for field in value.dtype.names}
        return {field: _array_node(value[field]) for field in value.dtype.names}
    if value.dtype.kind == "O":
        return _cells(value.shape, [_array_node(item) for item in value.ravel("F")])
    return Numbers(value.shape, value.view) if value.dtype.kind in "fiuc" else None


def _numpy(path: Path, zipped: bool) -> _Node:
    def node(stream: Any, load: Callable[[], np.ndarray]) -> _Node:
        old = npy.read_magic(stream) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(stream)
        if dtype.hasobject and not zipped:
            raise InputError(
                f"{path} holds pickled objects, which could run code and are not read. Save an "
                "array of numbers, with NaN where a frame has fewer points."
            )
        return Numbers(shape, load) if dtype.kind in "fiuc" else None

    def member(name: str) -> np.ndarray:
        with np.load(path) as file:
            return file[name]

    if not zipped:
        with open_binary(path) as stream:
            return {path.stem: node(stream, partial(np.load, path))}
    with zipfile.ZipFile(path) as archive:
        names = [name[:-4] for name in archive.namelist() if name.endswith(".npy")]
        return {n: node(archive.open(f"{n}.npy"), partial(member, n)) for n in names}


def _hdf5_node(item: Any, matlab: bool, depth: int) -> _Node:
    """MATLAB stores its arrays transposed, and cell arrays and struct arrays as references."""
    import h5py

    if depth > _DEEPEST or "MATLAB_sparse" in item.attrs:
        return None
    if isinstance(item, h5py.Group):
        members = ((name, item.get(name)) for name in item if name[0] != "#")
        return {n: _hdf5_node(one, matlab, depth + 1) for n, one in members if one is not None}
    if not isinstance(item, h5py.Dataset) or item.shape is None or "MATLAB_empty" in item.attrs:
        return None
    shape = item.shape[::-1] if matlab else item.shape
    if h5py.check_ref_dtype(item.dtype):
        cells = [item.file[reference] if reference else None for reference in item[...].flat]
        return _cells(
            shape, [None if c is None else _hdf5_node(c, matlab, depth + 1) for c in cells]
        )
    if h5py.check_vlen_dtype(item.dtype) not in (None, str, bytes):
        return _cells(shape, [_array_node(vector) for vector in item[...].flat])
    if item.dtype.kind not in "fiuc" or item.attrs.get("MATLAB_class") in (b"char", b"logical"):
        return None
    return Numbers(shape, lambda: np.asarray(item[...].T if matlab else item[...]))
