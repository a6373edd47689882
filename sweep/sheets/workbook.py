"""Excel workbooks, as the tab-separated lines that the reader of text tables takes.

`book.xlsx#name` is the sheet of that name.
"""

import re
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

from sweep.console.errors import InputError
from sweep.sheets.textfile import FilePath, open_binary

MOST_UNPACKED_BYTES = 300_000_000
_NAMED_SHEET = re.compile(r"(.*?\.xls[xm])#(.+)", re.IGNORECASE)
# A program that writes a formula does not work it out, and openpyxl reads that as an empty cell.
_NO_RESULT = re.compile(
    rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f[^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>'
)
_DAMAGE = (zipfile.BadZipFile, zlib.error, ParseError, EOFError, KeyError, ValueError, TypeError)


def file_and_sheet(path: FilePath) -> tuple[Path, str | None]:
    """The file that a path names, and the sheet, if it names one."""
    path = Path(path)
    if (match := _NAMED_SHEET.fullmatch(path.name)) and not path.exists():
        return path.with_name(match[1]), match[2]
    return path, None


def is_workbook(path: FilePath) -> bool:
    file, _ = file_and_sheet(path)
    if file.is_fifo() or file.is_char_device():  # a look at a pipe would use it up
        return False
    with open_binary(file) as stream:
        if stream.read(4) != b"PK\x03\x04":
            return False
        try:
            return "xl/workbook.xml" in zipfile.ZipFile(stream).namelist()
        except zipfile.BadZipFile:
            raise InputError(f"{file} is a damaged workbook or archive. Save it again.") from None


@contextmanager
def open_sheets(path: FilePath) -> Iterator[list[Any]]:
    """The sheet that the path names, or else all that are not hidden."""
    import openpyxl

    file, name = file_and_sheet(path)
    try:
        with open_binary(file) as stream, warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # of styles that it leaves out
            size = sum(member.file_size for member in zipfile.ZipFile(stream).infolist())
            if size > MOST_UNPACKED_BYTES:
                raise InputError(
                    f"{file} unpacks to {size:,} bytes, and the limit for a workbook is "
                    f"{MOST_UNPACKED_BYTES:,}. Save the sheet as CSV."
                )
            sheets = openpyxl.load_workbook(stream, read_only=True, data_only=True).worksheets
            if name is None:
                yield [sheet for sheet in sheets if sheet.sheet_state == "visible"]
            elif named := [sheet for sheet in sheets if sheet.title.lower() == name.lower()]:
                yield named
            else:
                titles = ", ".join(repr(sheet.title) for sheet in sheets)
                raise InputError(f"{file} has no sheet {name!r}. It has {titles}.")
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"{file} is a damaged workbook ({error}). Save it again.") from None


def sheet_lines(sheet: Any) -> Iterator[str]:
    """One string for each row from the first, so that line numbers are row numbers."""
    sheet.reset_dimensions()  # some programs state them wrongly, and rows would be cut off
    for row in sheet.iter_rows(values_only=True):
        yield "\t".join(map(_cell, row)) + "\n"


def _cell(value: object) -> str:
    if not isinstance(value, str):
        return "" if value is None else str(value).lower()
    return '"' + value.replace('"', '""') + '"' if re.search('["\t\r\n]', value) else value


def count_rows(sheet: Any, path: FilePath) -> int:
    """The rows that hold a value, from a quick pass over the XML that also checks its formulas."""
    count, rest = 0, b""
    with sheet._get_source() as source:
        while chunk := source.read(1 << 22):
            whole, _, rest = (rest + chunk).rpartition(b"</row>")
            count += sum(b"</v>" in row or b"</is>" in row for row in whole.split(b"</row>"))
            if b"<f" in whole and (match := _NO_RESULT.search(whole)):
                raise InputError(
                    f"{path}: the formula in {match[1].decode()} has no stored result. Open the "
                    "workbook in a spreadsheet program, and save it."
                )
    return count
