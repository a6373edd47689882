"""DeepLabCut's table, as CSV or as the HDF5 file that pandas writes.

Its columns have the levels scorer, perhaps individuals, bodyparts and coords.
"""

import io
import pickle
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from analysis.formats.containers import open_hdf5
from analysis.formats.keypoints import Column, tracks_of
from analysis.formats.tracks import Flags, Tracks, check_size
from analysis.formats.wide import find_row, head, read_frames
from analysis.signals.clock import increasing_order
from sweep.console.errors import InputError

_COORDINATES = ("x", "y", "likelihood")


def is_deeplabcut(lines: list[str]) -> bool:
    return find_row(lines, "bodyparts") is not None or find_row(lines, "coords") is not None


def read_deeplabcut(path: Path, flags: Flags) -> Tracks:
    lines = head(path)
    parts, coords = find_row(lines, "bodyparts"), find_row(lines, "coords")
    if not parts or not coords:
        raise InputError(
            f"{path} lacks DeepLabCut's header row {'coords' if parts else 'bodyparts'}. "
            "Give the file with all its header rows."
        )
    owners = find_row(lines, "individuals")
    rows = [row.cells[1:] for row in (owners, parts, coords) if row]
    labels = [("", *label) for label in zip(*rows, strict=False)]
    frames, values = read_frames(
        path, coords.line, coords.separator, len(labels), len(coords.cells)
    )
    return tracks_of(path, frames, _columns(labels, values), flags)


def is_deeplabcut_hdf5(path: Path) -> bool:
    with open_hdf5(path) as file:
        return _data_frame(file) is not None


def read_deeplabcut_hdf5(path: Path, flags: Flags) -> Tracks:
    """Through h5py, as pandas would run whatever code the file's pickled names hold."""
    with open_hdf5(path) as file:
        group = _data_frame(file)
        frames, labels, values = (_table if "table" in group else _fixed)(group, path)
    if frames.dtype.kind not in "iuf" or min(map(len, labels), default=0) < 3:
        raise InputError(
            f"{path} is a pandas table, but not DeepLabCut's tracks of a movie, with numbered "
            "frames and the levels scorer, bodyparts and coords. Save it as CSV."
        )
    order = increasing_order(frames, np.arange(1, len(frames) + 1), path)
    return tracks_of(path, frames[order], _columns(labels, values[order]), flags)


def _columns(labels: Sequence[Sequence[str]], values: np.ndarray) -> Iterator[Column]:
    for (*levels, part, coordinate), column in zip(labels, values.T, strict=True):
        if coordinate.lower() in _COORDINATES:
            yield Column(levels[1] if len(levels) > 1 else "", part, coordinate.lower(), column)


def _data_frame(file: Any) -> Any:
    return next((item for item in file.values() if "pandas_type" in item.attrs), None)


class _NamesOnly(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        raise ValueError(f"its column names hold the object {module}.{name}")


def _table(group: Any, path: Path) -> tuple[np.ndarray, list[tuple[str, ...]], np.ndarray]:
    table = group["table"]
    check_size(path, len(table), table.dtype.itemsize // 24)
    rows = table[...]
    labels: list[tuple[str, ...]] = []
    fields = [name for name in table.dtype.names if name.startswith("values_block_")]
    for name in fields:
        listed = _NamesOnly(io.BytesIO(table.attrs[f"{name}_kind"])).load()
        labels += [tuple(map(str, one)) if isinstance(one, tuple) else () for one in listed]
    return rows["index"], labels, np.hstack([rows[name] for name in fields])


def _fixed(group: Any, path: Path) -> tuple[np.ndarray, list[tuple[str, ...]], np.ndarray]:
    labels: list[tuple[str, ...]] = []
    values = []
    for block in (f"block{number}" for number in range(group.attrs["nblocks"])):
        check_size(path, len(group["axis1"]), group[f"{block}_values"].shape[-1] // 3)
        levels = [
            np.char.decode(group[f"{block}_items_level{n}"][...], "utf-8")[
                group[f"{block}_items_label{n}"][...]
            ].tolist()
            for n in range(group.attrs.get(f"{block}_items_nlevels", 0))
        ]
        labels += zip(*levels, strict=True)
        values.append(group[f"{block}_values"][...])
    return group["axis1"][...], labels, np.hstack(values)
