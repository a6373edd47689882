"""SpermQ's pair of files, …coordX.txt and …coordY.txt: frames down, arc length across."""

import re
from pathlib import Path

import numpy as np

from analysis.formats.tracks import UNNAMED, Tracks
from analysis.formats.wide import find_row, head, read_frames
from sweep.console.errors import InputError
from sweep.sheets.cells import holds_number, split_line

_NAME = re.compile(r"(.*coord)([xy])(.*)", re.IGNORECASE)


def is_spermq(lines: list[str]) -> bool:
    title = find_row(lines, "time")
    return title is not None and title.cells[1].lower().startswith("arc length")


def pair_of(paths: list[Path]) -> list[Path]:
    """The X file and the Y file, given either or both."""
    matches = [_NAME.fullmatch(path.name) for path in paths]
    if len(paths) == 2:
        letters = [match[2].lower() if match else None for match in matches]
        if paths[0].resolve() == paths[1].resolve() or letters in (["x", "x"], ["y", "y"]):
            raise InputError(f"{paths[0]} and {paths[1]} are not a coordX and a coordY file.")
        return paths[::-1] if letters == ["y", "x"] else paths
    if match := matches[0]:
        letters_of_pair = "XY" if match[2].isupper() else "xy"
        pair = [paths[0].with_name(match[1] + letter + match[3]) for letter in letters_of_pair]
        if all(path.exists() for path in pair):
            return pair
    raise InputError(
        f"{paths[0]} is one of SpermQ's two coordinate files, and the other is not beside it. "
        "Name both: the coordX file, then the coordY file."
    )


def read_spermq(x_path: Path, y_path: Path) -> Tracks:
    (frames, x), (y_frames, y) = _read_one(x_path), _read_one(y_path)
    if x.shape != y.shape or not np.array_equal(frames, y_frames):
        raise InputError(
            f"{x_path} and {y_path} do not have the same frames and points ({x.shape} and "
            f"{y.shape}). Give the two files of one recording."
        )
    return Tracks(x_path, frames, {UNNAMED: x + 1j * y}, {"time": "frames", "x": "µm"})


def _read_one(path: Path) -> tuple[np.ndarray, np.ndarray]:
    lines = head(path)
    if is_spermq(lines) and (title := find_row(lines, "time")):
        start, separator, _ = title
        for number, line in enumerate(lines[start:], start + 1):
            cells = split_line(line, separator)
            if not any(map(holds_number, cells)):
                continue
            if cells[0]:
                break
            width = max(place for place, cell in enumerate(cells) if holds_number(cell))
            return read_frames(path, number, separator, width)
    raise InputError(
        f"{path} does not open as SpermQ's coordinates do, with a row 'time, arc length' and a "
        "row of arc lengths. Give the file as SpermQ wrote it."
    )
