"""The one reader of the tables that people bring; docs/tables.md says what it accepts."""

from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from sweep.console.errors import InputError, warn
from sweep.sheets.cells import NumberReader, holds_number, is_missing, split_rows
from sweep.sheets.header import Header, conversion, find_header, has_header, take_units_row
from sweep.sheets.lines import open_lines
from sweep.sheets.textfile import FilePath, read_text

__all__ = ["Sheet", "read_sheet", "read_text"]

# Rows are held as strings only this many at a time, so memory is that of the numbers.
ROWS_AT_ONCE = 512

Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Sheet:
    """Columns by name. `lines` holds each row's line number in the file.

    A column of labels holds their places in `labels`, as every row would pay for the longest.
    `units` lists the columns that declared a unit, with the one they are in now: "ms", "µm" or
    "rad", or "frames" or "pixels" where the reader was told to allow those.
    """

    path: Path
    columns: dict[str, np.ndarray]
    lines: np.ndarray
    units: dict[str, str]
    labels: dict[str, list[str]]

    def __getitem__(self, name: str) -> np.ndarray:
        return self.columns[name]

    def __contains__(self, name: object) -> bool:
        return name in self.columns

    def __len__(self) -> int:
        return len(self.lines)


def read_sheet(
    path: FilePath,
    required: Sequence[str],
    optional: Sequence[str] = (),
    *,
    text: Sequence[str] = (),
    allow_missing: Sequence[str] = (),
    uncalibrated: Sequence[str] = (),
    most_rows: int | None = None,
    mend: str = "Give a part of it.",
) -> Sheet:
    """Read the named columns of a text file or a workbook, as floats or, in `text`, as labels.

    Only columns in `allow_missing` may have blanks, which become NaN or "". A declared unit is
    converted to ms, µm or rad; only columns in `uncalibrated` may be in frames or pixels. More
    than `most_rows` are refused, with `mend`, before any is read. Anything else that is wrong
    with the file raises `InputError`.
    """
    with open_lines(path, lambda start: has_header(start, required)) as table:
        header = find_header(table.start, path, required, optional)
        below = table.below(header.line, most_rows, mend)
        rows = _data_rows(split_rows(below, header.separator, path, header.line + 1), header, path)
        if allow_missing and "time" in header.columns:
            rows = _with_a_time(rows, header.columns["time"], path)
        # An array.array grows in place, where joining blocks would need the memory twice.
        stored = {name: array("I" if name in text else "d") for name in header.columns}
        labels: dict[str, dict[str, int]] = {name: {} for name in header.columns if name in text}
        all_lines = array("I")
        numbers = NumberReader(path)
        while block := list(islice(rows, ROWS_AT_ONCE)):
            lines = [line for line, _ in block]
            all_lines.extend(lines)
            for name, place in header.columns.items():
                cells = [row[place] for _, row in block]
                if name in text:
                    known = labels[name]
                    codes = [known.setdefault(cell.strip(), len(known)) for cell in cells]
                    values = np.array(codes, np.uintc)
                    missing = values == known.get("", len(known))
                else:
                    values = numbers.read(cells, lines, name)
                    missing = np.isnan(values)
                stored[name].frombytes(values.tobytes())
                if name not in allow_missing and missing.any():
                    raise InputError(
                        f"{path}, line {lines[missing.argmax()]}: {name} has no value. "
                        "Fill it in, or delete the row."
                    )
    if not all_lines:
        raise InputError(f"{path} has a header on line {header.line} but no rows of numbers.")

    columns, units = {}, {}
    for name, column in stored.items():
        columns[name] = np.frombuffer(column, column.typecode)
        unit, factor = conversion(header, name, path)
        if unit in ("frames", "pixels") and name not in uncalibrated:
            usual = "ms" if unit == "frames" else "µm"
            raise InputError(
                f"{path}, line {header.line}: {name} is in {unit}. Convert it to {usual}."
            )
        if unit:
            columns[name] *= factor
            units[name] = unit
    listed = {name: list(known) for name, known in labels.items()}
    return Sheet(Path(path), columns, np.frombuffer(all_lines, np.uintc), units, listed)


def _with_a_time(rows: Iterator[Row], place: int, path: FilePath) -> Iterator[Row]:
    """Leave out the rows whose time is marked as lost. A blank is no mark: it may mean "ditto"."""
    lost = []
    for row in rows:
        cell = row[1][place]
        if cell[-1:].isdigit() or not cell.strip() or not is_missing(cell):
            yield row
        else:
            lost.append(row[0])
    if lost:
        more = f", and so are {len(lost) - 1:,} more" if len(lost) > 1 else ""
        warn(f"{path}, line {lost[0]}: the time is lost, so the row is left out{more}.")


def _data_rows(rows: Iterator[Row], header: Header, path: FilePath) -> Iterator[Row]:
    """The rows that hold data, each as wide as the header."""
    width = len(header.cells)
    named = max(place for place, cell in enumerate(header.cells) if cell) + 1
    needed = max(header.columns.values()) + 1
    first = min(header.columns.values())
    started = False
    for line, cells in rows:
        usual = len(cells) == named and cells[first][-1:].isdigit() and cells[needed - 1]
        if not (usual and started):
            if not started and take_units_row(header, cells):
                continue
            if _is_note(cells, header):
                continue
            if any(map(holds_number, cells[width:])) or (
                header.separator == "," and any(map(holds_number, cells[named:]))
            ):
                raise InputError(
                    f"{path}, line {line}: the row has {len(cells)} cells but the header names "
                    f"{named}. Name every column; with decimal commas, put semicolons or tabs "
                    "between the cells."
                )
            if header.separator == " " and len(cells) < width:
                raise InputError(
                    f"{path}, line {line}: a cell is missing, and spaces cannot show which. "
                    "Write NaN for it, or put commas between the cells."
                )
            cells += [""] * (needed - len(cells))
            started = True
        yield line, cells


def _is_note(cells: Sequence[str], header: Header) -> bool:
    """Whether a row is empty, a line of prose, or the header again."""
    if any(map(holds_number, cells)):
        return False
    filled = [cell.strip(" \ufeff") for cell in cells if cell.strip()]
    return len(filled) <= 1 or filled == [cell for cell in header.cells if cell]
