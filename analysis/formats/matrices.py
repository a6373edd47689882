"""MATLAB files, v5 and v7.3, and HDF5: an x matrix and a y matrix, chosen by name."""

import math
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from analysis.formats.tracks import UNNAMED, Flags, Tracks, check_size
from sweep.console.errors import InputError
from sweep.sheets.textfile import open_binary

_HDF5 = b"\x89HDF\r\n\x1a\n"


@dataclass(frozen=True)
class _Variable:
    """`load` gives a matrix, or a list of one vector for each frame (a cell array)."""

    shape: tuple[int, ...]
    load: Callable[[], Any]


def matrix_format(path: Path) -> str | None:
    """One of "v5", "v7.3" and "hdf5", by the file's first bytes; None for anything else."""
    with open_binary(path) as stream:
        start = stream.read(2056)
    if start.startswith(b"MATLAB") and start[126:128] in (b"IM", b"MI"):
        return "v7.3" if start.startswith(_HDF5, 512) else "v5"
    return "hdf5" if any(start.startswith(_HDF5, at) for at in (0, 512, 1024, 2048)) else None


def contents(path: Path) -> str:
    """The file's matrices with their shapes and its scalars with their values."""
    with _variables(path) as variables:
        return _listing(variables)


def read_matrices(path: Path, flags: Flags) -> Tracks:
    assert flags.x and flags.y
    if flags.x == flags.y:
        raise InputError(f"--x and --y are both {flags.x}. Name two matrices of {path}.")
    with _variables(path) as variables:
        (x, by_frame), (y, _) = (_matrix(variables, name, path) for name in (flags.x, flags.y))
    if x.shape != y.shape:
        raise InputError(
            f"{path}: {flags.x} is {_size(x.shape)} but {flags.y} is {_size(y.shape)}. "
            "Give --x and --y two matrices of one shape."
        )
    points = np.empty(x.shape, np.complex64)
    points.real, points.imag = x, y
    points[~np.isfinite(points)] = np.nan
    notes = []
    frames_in = "rows" if by_frame else flags.frames_in
    if frames_in is None:
        frames_in = _find_frames(points, path)
        notes.append(f"frames are the {frames_in} of {flags.x}, as the points' spacing shows")
    if frames_in == "columns":
        points = np.ascontiguousarray(points.T)
    points[_padding(points)] = np.nan
    time = np.arange(len(points), dtype=float)
    return Tracks(path, time, {UNNAMED: points}, {"time": "frames", "x": "pixels"}, notes)


def _padding(points: np.ndarray) -> np.ndarray:
    """The (0, 0) that a matrix made by zeros() keeps past each frame's last point."""
    trailing = np.logical_and.accumulate(points[:, ::-1] == 0, axis=1)[:, ::-1]
    if trailing[:, -1].all() and not trailing[:, -2].all():  # a base that is held at the origin
        trailing[~trailing[:, -2]] = False
    return trailing


def _find_frames(points: np.ndarray, path: Path) -> str:
    """Steps along a flagellum are alike, while steps in time run from none to the tip's."""
    corner = points[:2000, :2000]
    spreads = {}
    for name, axis in (("rows", 1), ("columns", 0)):
        steps = np.abs(np.diff(np.where(corner == 0, np.nan, corner), axis=axis))
        steps = steps[np.isfinite(steps)]
        low, high = np.quantile(steps, [0.1, 0.9]) if steps.size else (0, 0)
        spreads[name] = np.log(high / low) if low > 0 else np.inf
    best, other = sorted(spreads, key=spreads.__getitem__)
    if spreads[best] < min(0.6 * spreads[other], 1.5):
        return best
    raise InputError(
        f"{path}: the matrices are {_size(points.shape)}, and the data does not show which way "
        "time runs. Give --frames-in rows or --frames-in columns."
    )


def _matrix(variables: dict[str, _Variable], name: str, path: Path) -> tuple[np.ndarray, bool]:
    """A variable as a matrix, and whether its rows are known to be frames."""
    variable = variables.get(name.strip("/")) or variables.get(name.replace(".", "/"))
    if variable is None:
        raise InputError(f"{path} has no matrix {name!r}. It has {_listing(variables)}.")
    longest = max(variable.shape, default=1) or 1
    check_size(path, longest, math.prod(variable.shape) // longest)
    value = variable.load()
    if isinstance(value, list):
        width = max((vector.size for vector in value), default=0)
        check_size(path, len(value), width)
        matrix = np.full((len(value), width), np.nan)
        for row, vector in zip(matrix, value, strict=True):
            if vector.dtype.kind not in "fiu" or np.squeeze(vector).ndim > 1 and vector.size:
                raise InputError(f"{path}: each cell of {name} must be a vector of numbers.")
            row[: vector.size] = vector.ravel()
    else:
        matrix = np.squeeze(value)
    if matrix.ndim != 2 or min(matrix.shape) < 2 or matrix.dtype.kind not in "fiu":
        raise InputError(
            f"{path}: {name} ({_size(variable.shape)}) is not a real matrix of points and frames. "
            f"The file has {_listing(variables)}."
        )
    return matrix, isinstance(value, list)


def _size(shape: Sequence[int]) -> str:
    return " × ".join(map(str, shape))


def _listing(variables: dict[str, _Variable]) -> str:
    entries = []
    for name, variable in list(variables.items())[:40]:
        value = variable.load() if np.prod(variable.shape) == 1 else None
        if isinstance(value, np.ndarray) and value.dtype.kind in "fiu":
            entries.append(f"{name} = {value.item():.6g}")
        else:
            entries.append(f"{name} ({_size(variable.shape)})")
    return ", ".join(entries) or "no numbers"


@contextmanager
def _variables(path: Path) -> Iterator[dict[str, _Variable]]:
    import h5py
    from scipy.io.matlab import MatReadError, loadmat

    kind = matrix_format(path)
    try:
        if kind == "v5":
            yield dict(_walk_v5(loadmat(str(path), appendmat=False)))
        else:
            with h5py.File(path, "r") as file:
                yield _walk_hdf5(file, matlab=kind == "v7.3")
    except InputError:
        raise
    except (OSError, MatReadError, ValueError, TypeError, IndexError, zlib.error) as error:
        raise InputError(f"{path} is damaged or cut short ({error}). Save it again.") from None


def _walk_v5(members: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, _Variable]]:
    for name, value in members.items():
        if name.startswith("__") or not isinstance(value, np.ndarray):
            continue
        if value.dtype.names and value.size == 1:
            fields = {field: value[field].item() for field in value.dtype.names}
            yield from _walk_v5(fields, f"{prefix}{name}.")
        elif value.dtype.kind == "O":
            cells = [np.asarray(cell) for cell in value.flat]
            yield prefix + name, _Variable(value.shape, cells.copy)
        elif value.dtype.kind in "fiuc":
            yield prefix + name, _Variable(value.shape, value.view)


def _walk_hdf5(file: Any, matlab: bool) -> dict[str, _Variable]:
    """MATLAB stores its matrices transposed, and its cell arrays as references."""
    import h5py

    variables = {}

    def load(dataset: Any) -> Any:
        if h5py.check_ref_dtype(dataset.dtype):
            cells = (file[reference] for reference in dataset[...].flat)
            return [np.empty(0) if "MATLAB_empty" in cell.attrs else cell[...] for cell in cells]
        if h5py.check_vlen_dtype(dataset.dtype):
            return [np.asarray(vector) for vector in dataset[...].flat]
        return dataset[...].T if matlab else dataset[...]

    def visit(name: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset) and item.shape is not None and name[0] != "#":
            shape = item.shape[::-1] if matlab else item.shape
            variables[name.replace("/", ".") if matlab else name] = _Variable(
                shape, partial(load, item)
            )

    file.visititems(visit)
    return variables
