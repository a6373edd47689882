"""Tracks from arrays: x and y apart or in one, or θ; for one flagellum or two."""

import math
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from analysis.formats.angles import midlines_from_angles
from analysis.formats.cell_arrays import as_array
from analysis.formats.containers import (
    Cells,
    Numbers,
    Variable,
    container_of,
    listing,
    open_variables,
    size_text,
)
from analysis.formats.marks import is_mark
from analysis.formats.text_matrix import read_text_matrix, without_labels
from analysis.formats.tracks import UNNAMED, Flags, Tracks
from sweep.console.errors import InputError

Variables = dict[str, Variable]


@contextmanager
def open_matrices(paths: Sequence[Path], notes: list[str]) -> Iterator[Variables]:
    """The variables of one file, or the one matrix in each of two files as "x" and "y"."""
    if len(paths) == 2:
        if paths[0].resolve() == paths[1].resolve():
            raise InputError(f"{paths[0]} is given twice. Give the file of x, then that of y.")
        differences = set(zip(*(path.name.lower() for path in paths), strict=False))
        if {pair for pair in differences if pair[0] != pair[1]} == {("y", "x")}:
            paths = paths[::-1]
        notes.append(f"x is from {paths[0]} and y from {paths[1]}")
    with ExitStack() as stack:
        if all(map(container_of, paths)):
            files = [stack.enter_context(open_variables(path)) for path in paths]
        else:
            bare = without_labels([read_text_matrix(path) for path in paths], paths[0], notes)
            files = [{"the matrix": Numbers(matrix.shape, matrix.view)} for matrix in bare]
        if len(paths) == 2 and max(map(len, files)) > 1:
            raise InputError(f"{paths[1]} is one file too many, unless each has a single matrix.")
        yield (
            files[0]
            if len(files) == 1
            else {
                name: one for name, file in zip("xy", files, strict=True) for one in file.values()
            }
        )


def with_names(variables: Variables, flags: Flags) -> Flags:
    """The flags, with the arrays named if the user has named none and the file leaves no doubt."""
    if flags.x and flags.x == flags.y:
        return replace(flags, x=None, y=None, xy=flags.x)
    if flags.x or flags.y or flags.xy or flags.theta:
        return flags
    arrays = [name for name, one in variables.items() if max(_shape(one), default=0) > 3]
    x, y = ([name for name in arrays if name.lower().split(".")[-1] == axis] for axis in "xy")
    if len(x) == len(y) == 1:
        return replace(flags, x=x[0], y=y[0])
    if len(arrays) == 1 and flags.ds:
        return replace(flags, theta=arrays[0])
    if len(arrays) == 1 and 2 in _shape(variables[arrays[0]])[-3:]:
        return replace(flags, xy=arrays[0])
    return flags


def _shape(variable: Variable) -> tuple[int, ...]:
    if isinstance(variable, Cells):
        return max(map(_shape, variable.items), key=math.prod) + (len(variable.items),)
    return variable.shape


def read_matrices(path: Path, variables: Variables, flags: Flags, notes: list[str]) -> Tracks:
    def array(name: str) -> tuple[np.ndarray, bool]:
        variable = variables.get(name) or variables.get(name.strip("/").replace("/", "."))
        if variable is None:
            raise InputError(f"{path} has no matrix {name!r}. It has {listing(variables)}.")
        values, by_frame = as_array(variable, name, flags.recording, path, notes)
        if values.ndim < 2 or (values.dtype.kind == "c" and not flags.xy):
            raise InputError(
                f"{path}: {name} ({size_text(variable.shape)}) is not a real matrix of points and "
                f"frames. The file has {listing(variables)}."
            )
        return values, by_frame

    name = flags.theta or flags.xy or flags.x or ""
    values, by_frame = array(name)
    if flags.xy:
        values = _joined(values, name, path)
    elif flags.y:
        if (y := array(flags.y)[0]).shape != values.shape:
            raise InputError(
                f"{path}: {name} is {size_text(values.shape)} but {flags.y} is "
                f"{size_text(y.shape)}. Give x and y as two matrices of one shape."
            )
        values = _complex(values, y)
    flagella = _flagella(values, name, path)

    frames_in = "rows" if by_frame else flags.frames_in
    if frames_in is None:
        first = next(iter(flagella.values()))
        frames_in = _frames_of_angles(first) if flags.theta else _frames_of_points(first)
        if frames_in is None:
            raise InputError(
                f"{path}: the matrices are {size_text(first.shape)}, and the data does not show "
                "which way time runs. Give --frames-in rows or --frames-in columns."
            )
        notes.append(f"frames are the {frames_in} of {name}, as the data shows")
    flagella = {
        side: np.ascontiguousarray(matrix.T if frames_in == "columns" else matrix)
        for side, matrix in flagella.items()
    }
    frames, points = next(iter(flagella.values())).shape
    if flags.theta:
        s = np.broadcast_to(np.arange(points) * (flags.ds or 0.0), (frames, points))
        angles = {side: (s, theta.astype(float)) for side, theta in flagella.items()}
        flagella = midlines_from_angles(angles, flags, path)
    units = {"time": "frames"} | ({} if flags.theta else {"x": "pixels"})
    time = np.arange(frames, dtype=float)
    return Tracks(path, time, flagella, units, notes, placed=not flags.theta)


def _complex(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    points = np.empty(x.shape, np.complex64)
    points.real, points.imag = x, y
    points[~np.isfinite(points)] = np.nan
    return points


def _joined(values: np.ndarray, name: str, path: Path) -> np.ndarray:
    """x + iy from an array that is complex, or that has both along its last axis of length 2."""
    if values.dtype.kind == "c":
        return _complex(values.real, values.imag)
    if values.ndim < 3 or 2 not in values.shape:
        raise InputError(
            f"{path}: {name} is {size_text(values.shape)}, not frames × points × 2. Give an array "
            "with both x and y, or two matrices with --x and --y."
        )
    return _complex(*np.moveaxis(values, np.flatnonzero(np.equal(values.shape, 2))[-1], 0))


def _flagella(values: np.ndarray, name: str, path: Path) -> dict[str, np.ndarray]:
    if values.ndim == 2:
        return {UNNAMED: values}
    if values.ndim > 3 or 2 not in values.shape:
        raise InputError(
            f"{path}: {name} has the dimensions {size_text(values.shape)}. Give frames × points, "
            "with one more dimension of 2 for two flagella."
        )
    return dict(zip("12", np.moveaxis(values, values.shape.index(2), 0), strict=True))


def _frames_of_points(points: np.ndarray) -> str | None:
    """Steps along a flagellum are alike, while steps in time run from none to the tip's."""
    corner = points[:2000, :2000]
    spreads = {}
    for name, axis in (("rows", 1), ("columns", 0)):
        steps = np.abs(np.diff(np.where(is_mark(corner), np.nan, corner), axis=axis))
        steps = steps[np.isfinite(steps)]
        low, high = np.quantile(steps, [0.1, 0.9]) if steps.size else (0, 0)
        spreads[name] = np.log(high / low) if low > 0 else np.inf
    best, other = sorted(spreads, key=spreads.__getitem__)
    return best if spreads[best] < min(0.6 * spreads[other], 1.5) else None


def _frames_of_angles(theta: np.ndarray) -> str | None:
    """A recording has more beats than a flagellum has waves."""
    corner = np.nan_to_num(theta[:4000, :4000], posinf=0, neginf=0).clip(-360, 360)
    corner = corner - corner.mean(axis=0) - corner.mean(axis=1, keepdims=True) + corner.mean()
    down, across = (
        (np.abs(np.fft.rfft(matrix, axis=0)) ** 2).sum(axis=1).argmax()
        for matrix in (corner, corner.T)
    )
    if max(down, across) < max(3, 2 * min(down, across)):
        return None
    return "rows" if down > across else "columns"
