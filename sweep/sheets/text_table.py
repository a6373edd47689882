"""A table whose cells stay text, such as a list of cells with their names and labels."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from sweep.console.errors import InputError
from sweep.sheets.cells import NumberReader, is_error_value, split_rows, to_number
from sweep.sheets.header import Header, conversion, find_header, has_header, take_units_row
from sweep.sheets.lines import open_lines
from sweep.sheets.textfile import FilePath

# With no space after it, "#12" is a name. A pasted table may bring its code fence.
_COMMENT = re.compile(r"\s*((#|%|//)+(\s|$)|```)")
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")


class TextRow(NamedTuple):
    """`cells` has an entry for every column, trimmed, and "" where it is blank."""

    line: int
    cells: dict[str, str]


@dataclass(frozen=True)
class TextTable:
    """`names` has the columns in order: those asked for as they were asked, others as written."""

    path: Path
    names: list[str]
    rows: list[TextRow]
    _header: Header
    _numbers: NumberReader

    def number(self, row: TextRow, name: str) -> float | None:
        """A cell as a number in its column's usual unit; None if blank or marked as missing."""
        cell = row.cells[name]
        value = to_number(cell)
        if value is not None and math.isinf(value):
            return value
        value = float(self._numbers.read([cell], [row.line], name)[0])
        if math.isnan(value):
            return None
        if (match := _MAYBE_THOUSANDS.fullmatch(cell)) and not self._is_decimal_mark(match[1]):
            raise InputError(
                f"{self.path}, line {row.line}: {name} is {cell!r}, which could be {value:g} or "
                f"{1000 * value:g}. Write {1000 * value:g}, or {cell}0."
            )
        if name not in self._header.columns:
            return value
        unit, factor = conversion(self._header, name, self.path)
        if unit in ("frames", "pixels"):
            raise InputError(
                f"{self.path}, line {self._header.line}: {name} is in {unit}. Convert it to "
                f"{'ms' if unit == 'frames' else 'µm'}."
            )
        return value * factor

    def _is_decimal_mark(self, mark: str) -> bool:
        """Whether the separator, or a number that can be read only one way, shows that it is."""
        if mark == "." and self._header.separator != ";":
            return True
        cells = (row.cells[name] for row in self.rows for name in self._header.columns)
        return any(
            mark in cell and to_number(cell) is not None and not _MAYBE_THOUSANDS.fullmatch(cell)
            for cell in cells
        )


def read_text_table(
    path: FilePath,
    required: Sequence[str],
    optional: Sequence[str] = (),
    *,
    most_rows: int,
    units: Mapping[str, str] | None = None,
) -> TextTable:
    """Read every named column as text, from a text file or a workbook.

    `units` gives the usual unit of numeric columns. A header such as "period (s)" is converted to
    it by `TextTable.number`, and refused if it cannot be.
    """
    with open_lines(path, lambda start: has_header(start, required)) as table:
        header = find_header(table.start, path, required, optional, units or {})
        lines = list(table.below(header.line, most_rows, "Split it."))
    names = _names(header, path)
    rows: list[TextRow] = []
    first = header.line + 1
    for line, cells in split_rows(lines, header.separator, path, first, comments=False):
        cells = [cell.strip().strip("\ufeff\x1a") for cell in cells]
        filled = [cell for cell in cells if cell]
        if not filled or filled == [cell for cell in header.cells if cell]:
            continue
        if _COMMENT.match(lines[line - first]) or not rows and _is_units_row(header, cells):
            continue
        for place, cell in enumerate(cells):
            if is_error_value(cell) and place in names:
                raise InputError(
                    f"{path}, line {line}: {names[place]} is {cell!r}, a spreadsheet's error. "
                    "Mend its formula."
                )
            if cell and place > max(names):
                raise InputError(
                    f"{path}, line {line}: the row has more cells than the header has names. Put "
                    "a cell that holds the separator in quotes; with decimal commas, put "
                    "semicolons or tabs between the cells."
                )
        cells += [""] * (max(names) + 1 - len(cells))
        rows.append(TextRow(line, {name: cells[place] for place, name in names.items()}))
    if not rows:
        raise InputError(f"{path} has a header on line {header.line} but no rows.")
    return TextTable(Path(path), list(names.values()), rows, header, NumberReader(path))


def _names(header: Header, path: FilePath) -> dict[int, str]:
    names = {place: cell for place, cell in enumerate(header.cells) if cell}
    names |= {place: name for name, place in header.columns.items()}
    seen = set()
    for name in names.values():
        if name in seen:
            raise InputError(
                f"{path}, line {header.line}: two columns are named {name}. Rename one."
            )
        seen.add(name)
    return names


def _is_units_row(header: Header, cells: Sequence[str]) -> bool:
    """Only a row with nothing under the columns that have no unit can be one, as text is data."""
    with_unit = {place for name, place in header.columns.items() if name in header.spellings}
    if any(cell.strip("-") and place not in with_unit for place, cell in enumerate(cells)):
        return False
    return take_units_row(header, cells)
