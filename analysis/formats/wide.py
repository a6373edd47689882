"""Text files with one row for each frame: its number, then a cell for each coordinate."""

from collections.abc import Iterable
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from analysis.formats.tracks import check_size
from analysis.signals.clock import increasing_order
from sweep.console.errors import InputError
from sweep.sheets.cells import (
    SEPARATORS,
    NumberReader,
    holds_number,
    is_error_value,
    split_line,
    split_rows,
)
from sweep.sheets.lines import open_lines

_ROWS_AT_ONCE = 256


class Row(NamedTuple):
    line: int
    separator: str
    cells: list[str]


def head(path: Path) -> list[str]:
    with open_lines(path) as table:
        return table.start


def find_row(lines: Iterable[str], name: str, anywhere: bool = False) -> Row | None:
    """The first row that opens with the cell `name`, or has it `anywhere`."""
    for number, line in enumerate(lines, 1):
        for separator in SEPARATORS.strip(" ") if name in line.lower() else ():
            cells = split_line(line, separator)
            if len(cells) > 1 and name in map(str.lower, cells if anywhere else cells[:1]):
                return Row(number, separator, cells)
    return None


def read_frames(
    path: Path, header_line: int, separator: str, width: int, cells_in_header: int = 0
) -> tuple[np.ndarray, np.ndarray]:
    """The frame numbers below the header, sorted, and their `width` values, NaN where blank.

    Further columns are ignored if the header has cells for them.
    """
    numbers = NumberReader(path)
    frames, values, lines = [], [], []
    with open_lines(path) as file:
        rows = split_rows(file.below(header_line), separator, path, header_line + 1)
        data = (row for row in rows if any(map(holds_number, row[1])) or is_error_value(row[1][0]))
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
