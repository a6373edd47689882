"""A bare matrix of numbers in a text file or a workbook, as `dlmwrite` and `savetxt` write it."""

from array import array
from pathlib import Path

import numpy as np

from analysis.formats.tracks import FEWEST_POINTS, check_size
from sweep.console.errors import InputError
from sweep.sheets.cells import (
    SEPARATORS,
    NumberReader,
    is_comment,
    is_error_value,
    split_line,
    split_rows,
    to_number,
)
from sweep.sheets.lines import open_lines


def first_row(lines: list[str]) -> tuple[int, str] | None:
    """The index of the first line that is a row of numbers, and its separator."""
    for index, line in enumerate(lines):
        for separator in () if is_comment(line) else SEPARATORS:
            cells = split_line(line.replace("\t", " ") if separator == " " else line, separator)
            wordless = all(to_number(cell) is not None or is_error_value(cell) for cell in cells)
            if len(cells) >= FEWEST_POINTS and wordless and any(cells):
                return index, separator
    return None


def read_text_matrix(path: Path) -> np.ndarray:
    """Short rows are filled up with NaN."""
    numbers, values, widths, lines = NumberReader(path), array("d"), [], []
    with open_lines(path) as table:
        if not (first := first_row(table.start)):
            raise InputError(f"{path} has no row of {FEWEST_POINTS} numbers or more.")
        for line, cells in split_rows(table.below(first[0]), first[1], path, first[0] + 1):
            values.frombytes(numbers.read(cells, [line] * len(cells), "a cell").tobytes())
            widths.append(len(cells))
            lines.append(line)
    steps = np.diff(lines)
    if len(set(steps)) > 1:  # the same step throughout is only doubled line ends
        raise InputError(
            f"{path}, line {lines[steps.argmax()] + 1} is empty or a comment, and could stand for "
            "a lost row. Delete it, or fill it with NaN."
        )
    check_size(path, len(widths), max(widths))
    matrix = np.full((len(widths), max(widths)), np.nan)
    matrix[np.arange(max(widths)) < np.array(widths)[:, None]] = values
    return matrix


def without_labels(matrices: list[np.ndarray], path: Path, notes: list[str]) -> list[np.ndarray]:
    """Drop a first row or column that only counts the others, as pandas and people add them."""
    for name in ("row", "column"):
        labels = matrices[0][0, 1:]
        labels = labels[np.isfinite(labels)]
        steps = np.diff(labels)
        shared = all(np.array_equal(one[0], matrices[0][0], equal_nan=True) for one in matrices)
        if len(steps) > 2 and shared and (steps > 0).all():
            if np.ptp(steps) < 0.2 * steps.mean():
                matrices = [matrix[1:] for matrix in matrices]
                notes.append(f"the first {name} counts up evenly, and is taken for labels")
            elif len(matrices) == 2 or (name == "column" and len(steps) > 20):
                raise InputError(
                    f"{path}: the first {name} seems to hold labels, in uneven steps, and a "
                    "matrix cannot have those. Give a table with a column time."
                )
        matrices = [matrix.T for matrix in matrices]
    return matrices
