"""SLEAP's analysis files: CSV with a row for each instance, or HDF5."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from analysis.formats.containers import open_hdf5
from analysis.formats.keypoints import Column, tracks_of
from analysis.formats.tracks import Flags, Tracks, check_size
from analysis.formats.wide import Row, find_row, head
from analysis.signals.clock import increasing_order
from sweep.console.errors import InputError
from sweep.sheets.sheet import read_sheet

_COORDINATES = {"x": "x", "y": "y", "score": "likelihood"}


def _header(lines: list[str]) -> Row | None:
    row = find_row(lines, "frame_idx", anywhere=True)
    return row if row and any(cell.endswith(".x") for cell in row.cells) else None


def is_sleap(lines: list[str]) -> bool:
    return _header(lines) is not None


def read_sleap(path: Path, flags: Flags) -> Tracks:
    header = _header(head(path))
    assert header
    names = [
        cell
        for cell in header.cells
        if "." in cell and cell.rpartition(".")[2] in _COORDINATES and cell != "instance.score"
    ]
    table = read_sheet(
        path, ["frame_idx", *names], ["track"], text=["track"], allow_missing=[*names, "track"]
    )
    frames, frame = np.unique(table["frame_idx"], return_inverse=True)
    individuals = table.labels.get("track", [""])
    check_size(path, len(frames), len(individuals) * len(names) // 3)

    def columns() -> Iterator[Column]:
        for code, individual in enumerate(individuals):
            rows = np.flatnonzero(table["track"] == code) if "track" in table else slice(None)
            increasing_order(table["frame_idx"][rows], table.lines[rows], path)
            for name in names:
                values = np.full(len(frames), np.nan, np.float32)
                values[frame[rows]] = table[name][rows]
                part, _, coordinate = name.rpartition(".")
                yield Column(individual, part, _COORDINATES[coordinate], values)

    return tracks_of(path, frames, columns(), flags)


def is_sleap_hdf5(path: Path) -> bool:
    with open_hdf5(path) as file:
        return "tracks" in file and "node_names" in file


def read_sleap_hdf5(path: Path, flags: Flags) -> Tracks:
    with open_hdf5(path) as file:
        parts, shape = file["node_names"].asstr("utf-8")[...].tolist(), file["tracks"].shape
        if len(shape) != 4 or shape[1:3] != (2, len(parts)):
            raise InputError(
                f"{path}: tracks is not tracks × 2 × nodes × frames. Export it again, or as CSV."
            )
        check_size(path, shape[3], shape[0] * shape[2])
        names = [str(number) for number in range(shape[0])]
        if len(file.get("track_names", ())) == shape[0]:
            names = file["track_names"].asstr("utf-8")[...].tolist()
        values = dict(zip("xy", file["tracks"][...].swapaxes(0, 1), strict=True))
        if "point_scores" in file:
            values["likelihood"] = file["point_scores"][...]
        columns = [
            Column(name, part, coordinate, array[track, node])
            for track, name in enumerate(names)
            for node, part in enumerate(parts)
            for coordinate, array in values.items()
        ]
    return tracks_of(path, np.arange(shape[3]), columns, flags)
