"""The cells of a table: splitting lines into them, and reading them as numbers."""

import csv
import math
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from sweep.console.errors import InputError
from sweep.sheets.textfile import FilePath

SEPARATORS = "\t;, "
_NOT_AVAILABLE = ("#n/a", "#nv", "#n/d", "#n/b", "#н/д")  # in Excel's languages
_MISSING = frozenset({"", "-", "nan", "na", "n/a", "null", "none", "<na>", *_NOT_AVAILABLE})
_COMMENT_STARTS = ("#", "%", "//", "```", '"#', "\x1a")
# "#DIV/0!" and "#¿NOMBRE?", and the "####" of a column that is too narrow.
_ERROR_VALUE = r"#(?:[¡¿]?[A-ZÀ-ÝΑ-ΩА-Я][A-ZÀ-ÝΑ-ΩА-Я/0_.]+[!?]|GETTING_DATA|#+)"
_OPENS_A_ROW = re.compile(
    rf'"?(?:{_ERROR_VALUE}|(?i:{"|".join(_NOT_AVAILABLE)}))"?(?: *[,;\t]| +[-+.#\d]*\d\S*( |$))'
)

csv.field_size_limit(max(csv.field_size_limit(), 10_000_000))


def is_comment(line: str) -> bool:
    line = line.lstrip(" \ufeff")
    return line.startswith(_COMMENT_STARTS) and not _OPENS_A_ROW.match(line)


def is_error_value(cell: str) -> bool:
    """Whether a cell holds what a spreadsheet shows for a formula that failed."""
    return re.fullmatch(_ERROR_VALUE, cell.strip()) is not None


def split_line(line: str, separator: str) -> list[str]:
    """The trimmed cells of one line."""
    line = line.strip() if separator == " " else line.rstrip("\n")
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        cells = [line]
    return [cell.strip() for cell in cells]


def split_rows(
    lines: Iterable[str], separator: str, path: FilePath, first_line: int = 1, comments: bool = True
) -> Iterator[tuple[int, list[str]]]:
    """Each row's line number and cells. Empty lines are left out, and so are `comments`."""
    if separator == " ":
        lines = (line.strip().replace("\t", " ") for line in lines)
    if comments:
        lines = (line if line[:1].isdigit() or not is_comment(line) else "\n" for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    number = first_line
    try:
        for cells in reader:
            if cells:
                yield number, cells
            number = first_line + reader.line_num
    except csv.Error as error:
        raise InputError(
            f"{path}, line {number}: the row cannot be split into cells ({error}). "
            "Look for a stray quotation mark."
        ) from None


def to_number(cell: str) -> float | None:
    """A cell's value: NaN where it is marked as missing, None where it is not a number."""
    cell = cell.strip() if cell.isascii() else unicodedata.normalize("NFKC", cell).strip()
    if cell.lower() in _MISSING:
        return math.nan
    if "_" in cell:  # float() would take 1_0 for 10
        return None
    try:
        return float(cell.replace(",", ".").replace("\u2212", "-"))
    except ValueError:
        return None


def is_missing(cell: str) -> bool:
    value = to_number(cell)
    return value is not None and math.isnan(value)


def holds_number(cell: str) -> bool:
    value = to_number(cell)
    return value is not None and not math.isnan(value)


class NumberReader:
    """Reads one file's cells as numbers, with either decimal mark but never both.

    Where both occur, one of them may group thousands, and 1,234 could be either number.
    """

    def __init__(self, path: FilePath) -> None:
        self.path = path
        self._first_with_mark: dict[str, tuple[int, str]] = {}

    def read(self, cells: Sequence[str], lines: Sequence[int], column: str) -> np.ndarray:
        """The values of `cells`, which lie on `lines`; NaN where they are missing."""
        joined = "".join(cells)
        try:
            if "_" in joined:
                raise ValueError
            plain = [cell.replace(",", ".") for cell in cells] if "," in joined else cells
            values = np.array([float(cell) if cell else math.nan for cell in plain])
        except ValueError:
            values = np.array(
                [self._one(*place, column) for place in zip(cells, lines, strict=True)]
            )
        if np.isinf(values).any():
            row = int(np.isinf(values).argmax())
            raise self._not_a_number(cells[row], lines[row], column)
        for mark in ".,":
            if mark in joined and mark not in self._first_with_mark:
                row = next(i for i, cell in enumerate(cells) if mark in cell)
                self._first_with_mark[mark] = lines[row], cells[row].strip()
        if len(self._first_with_mark) == 2:
            (line, cell), (later, other) = sorted(self._first_with_mark.values())
            raise InputError(
                f"{self.path}, line {later}: {other!r} has another decimal mark than {cell!r} on "
                f"line {line}. Use one mark throughout, and no thousands separator."
            )
        return values

    def _one(self, cell: str, line: int, column: str) -> float:
        value = to_number(cell)
        if value is None:
            raise self._not_a_number(cell, line, column)
        return value

    def _not_a_number(self, cell: str, line: int, column: str) -> InputError:
        mend = "Write a plain number, with no unit or thousands separator."
        if is_error_value(cell):
            mend = "Mend the spreadsheet's formula, or write #N/A for a value that is lost."
        return InputError(
            f"{self.path}, line {line}: {column} is {cell.strip()[:40]!r}, which is not a finite "
            f"number. {mend}"
        )
