"""Text files with one row for each frame: its number, then a cell for each coordinate."""

from collections.abc import Iterable
from itertools import islice
from pathlib import Path

import numpy as np

from analysis.formats.tracks import check_size
from analysis.signals.clock import increasing_order
from sweep.console.errors import InputError
from sweep.sheets.cells import SEPARATORS, NumberReader, holds_number, split_line, split_rows
from sweep.sheets.textfile import open_text

_HEAD_LINES = 50
_ROWS_AT_ONCE = 256


def head(path: Path) -> list[str]:
    with open_text(path) as stream:
        return list(islice(stream, _HEAD_LINES))


def find_row(lines: Iterable[str], first_cell: str) -> tuple[int, str, list[str]] | None:
    """The line number, separator and cells of the first row that opens with `first_cell`."""
    for number, line in enumerate(lines, 1):
        for separator in SEPARATORS.strip(" "):
            cells = split_line(line, separator)
            if len(cells) > 1 and cells[0].lower() == first_cell:
                return number, separator, cells
    return None


def read_frames(
    path: Path, header_line: int, separator: str, width: int, cells_in_header: int = 0
) -> tuple[np.ndarray, np.ndarray]:
    """The frame numbers below the header, sorted, and their `width` values, NaN where blank.

    Further columns are ignored if the header has cells for them.
    """
    numbers = NumberReader(path)
    frames, values, lines = [], [], []
    with open_text(path) as stream:
        rows = split_rows(islice(stream, header_line, None), separator, path, header_line + 1)
        data = (row for row in rows if any(map(holds_number, row[1])))
        while block := list(islice(data, _ROWS_AT_ONCE)):
            cells: list[str] = []
            for line, row in block:
                if any(map(holds_number, row[max(width + 1, cells_in_header) :])):
                    raise InputError(
                        f"{path}, line {line}: the row has more cells than the header. With "
                        "decimal commas, put semicolons or tabs between the cells."
                    )
                if not holds_number(row[0]):
                    raise InputError(
                        f"{path}, line {line}: the row opens with {row[0][:40]!r}. "
                        "It must open with the number of its frame."
                    )
                cells += (row + [""] * width)[: width + 1]
                lines.append(line)
            check_size(path, len(lines), width // 3)
            places = np.repeat(lines[-len(block) :], width + 1).tolist()
            table = numbers.read(cells, places, "a cell").reshape(len(block), -1)
            frames.append(table[:, 0].copy())
            values.append(table[:, 1:].astype(np.float32))
    if not lines:
        raise InputError(f"{path} has a header on line {header_line} but no rows of numbers.")
    frame = np.concatenate(frames)
    order = increasing_order(frame, np.array(lines), path)
    return frame[order], np.concatenate(values)[order]
