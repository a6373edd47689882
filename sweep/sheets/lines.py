"""The lines of a table, from a text file or a workbook, and the limits on its size."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np

from sweep.console.errors import InputError
from sweep.sheets import workbook
from sweep.sheets.textfile import FilePath, open_binary, open_text

HEADER_WITHIN_LINES = 500
MOST_BYTES, LONGEST_LINE = 1_000_000_000, 10_000_000
_FILLERS = b"\0,; \t"

Fits = Callable[[list[str]], bool]


@dataclass(frozen=True)
class Lines:
    """`start` holds the first lines, among which is the header, and `rest` gives the others."""

    path: FilePath
    start: list[str]
    rest: Iterator[str]
    count_filled: Callable[[int], int]

    def below(self, line: int, most_rows: int | None = None, mend: str = "") -> Iterator[str]:
        """The lines below that of this number, of which at most `most_rows` may be filled."""
        if most_rows is not None:
            above = _filled("".join(self.start[:line]).encode(errors="replace"))
            if self.count_filled(most_rows + above) > most_rows + above:
                raise InputError(
                    f"{self.path} is over the limit of {most_rows:,} rows. {mend}".strip()
                )
        return chain(self.start[line:], self.rest)


@contextmanager
def open_lines(path: FilePath, fits: Fits | None = None) -> Iterator[Lines]:
    """Open a table. Of a workbook's sheets, it is the one whose first lines `fits` accepts."""
    if workbook.is_workbook(path):
        with workbook.open_sheets(path) as sheets:
            sheet = _only_sheet(sheets, path, fits)
            count = workbook.count_rows(sheet, path)
            rows = workbook.sheet_lines(sheet)
            yield Lines(path, list(islice(rows, HEADER_WITHIN_LINES)), rows, lambda _: count)
        return
    with open_text(path) as stream:
        if (size := Path(path).stat().st_size) > MOST_BYTES:
            raise InputError(
                f"{path} has {size:,} bytes, and the limit for a table is {MOST_BYTES:,}. "
                "Give a part of it."
            )
        start = []
        for line in islice(iter(partial(stream.readline, LONGEST_LINE), ""), HEADER_WITHIN_LINES):
            start.append(line)
            if len(line) == LONGEST_LINE:
                raise InputError(
                    f"{path}, line {len(start)} is over the limit of {LONGEST_LINE:,} characters. "
                    "Give a table with one row on each line."
                )
        yield Lines(path, start, iter(stream), partial(_count_filled, Path(path)))


def with_sheet(path: Path, fits: Fits) -> Path:
    """The path itself, or that of the one sheet that `fits` if it is a workbook of several."""
    if not workbook.is_workbook(path):
        return path
    with workbook.open_sheets(path) as sheets:
        title = _only_sheet(sheets, path, fits).title
        return path if len(sheets) == 1 else path.with_name(f"{path.name}#{title}")


def _only_sheet(sheets: list[Any], path: FilePath, fits: Fits | None) -> Any:
    if len(sheets) == 1:
        return sheets[0]
    starts = [list(islice(workbook.sheet_lines(one), HEADER_WITHIN_LINES)) for one in sheets]
    filled = [pair for pair in zip(sheets, starts, strict=True) if "".join(pair[1]).strip()]
    if not filled:
        raise InputError(f"{path} is empty.")
    chosen = [sheet for sheet, start in filled if fits and fits(start)]
    chosen = chosen or [sheet for sheet, _ in filled]
    if len(chosen) > 1:
        raise InputError(
            f"{path} has the sheets {', '.join(repr(sheet.title) for sheet in chosen)}. "
            f"Name one, as in '{path}#{chosen[0].title}'."
        )
    return chosen[0]


def _count_filled(path: Path, enough: int) -> int:
    """The lines that hold more than separators, counted until they are more than `enough`."""
    if not path.is_file():
        return 0
    count = 0
    with open_binary(path) as stream:
        previous = b"\n"
        while count <= enough and (chunk := stream.read(1 << 22)):
            kept = previous + chunk.translate(None, _FILLERS)
            count += _line_starts(kept)
            previous = kept[-1:]
    return count


def _filled(text: bytes) -> int:
    return _line_starts(b"\n" + text.translate(None, _FILLERS))


def _line_starts(text: bytes) -> int:
    codes = np.frombuffer(text, np.uint8)
    ends = (codes == 10) | (codes == 13)
    return int(np.count_nonzero(ends[:-1] & ~ends[1:]))
