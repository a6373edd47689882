"""CSV in which users' text stays text when a spreadsheet opens it."""

import csv
import io
from collections.abc import Iterable, Sequence
from numbers import Real

import numpy as np

_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")
_OTHER_SEPARATORS = frozenset(";\t\r")


def as_text(text: str) -> str:
    """`text`, after an apostrophe if a spreadsheet would run it as a formula."""
    risky = text.lstrip().startswith(_FORMULA_STARTS) or text.startswith(("\t", "\r"))
    return f"'{text}" if risky else text


def csv_bytes(header: Sequence[str], rows: Iterable[Iterable[object]]) -> bytes:
    """A CSV file. Numbers must come as numbers, as any string is guarded as text.

    None and NaN are blank. The file is UTF-8, with the byte-order mark that Excel needs to see
    that, unless it is all ASCII.
    """
    stream = io.StringIO()
    plain = csv.writer(stream, lineterminator="\n")
    quoted = csv.writer(stream, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    for row in (header, *rows):
        cells = [_cell(value) for value in row]
        # In much of Europe a spreadsheet splits at semicolons, unless they are in quotes.
        splits = any(isinstance(cell, str) and _OTHER_SEPARATORS & set(cell) for cell in cells)
        (quoted if splits else plain).writerow(cells)
    text = stream.getvalue()
    return text.encode("ascii" if text.isascii() else "utf-8-sig", "backslashreplace")


def _cell(value: object) -> object:
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, Real):
        return "" if value != value else value
    return "" if value is None else as_text(str(value))
