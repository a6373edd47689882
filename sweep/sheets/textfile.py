"""Text files as people save them: any common encoding, any line ends."""

import codecs
import io
from os import PathLike
from typing import TextIO

from sweep.console.errors import InputError

FilePath = str | PathLike[str]

# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive, or a document that is packed in one",
    b"\xd0\xcf\x11\xe0": "an .xls workbook or another old Office file",
    b"\x1f\x8b": "a gzip archive",
    b"\x93NUMPY": "a NumPy file",
    b"\x89HDF": "an HDF5 file",
    b"MATLAB 5.0 MAT": "a MATLAB file",
    b"MATLAB 7.3 MAT": "a MATLAB file",
    b"{\\rtf": "rich text",
}


def _as_code_page(error: UnicodeError) -> tuple[str, int]:
    """Bytes that are not UTF-8 are Windows-1252. Digits and names are the same in every page."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("legacy-code-page", _as_code_page)


def _encoding(start: bytes, path: FilePath) -> str:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    for mark, kind in _NOT_TEXT.items():
        if start.startswith(mark):
            raise InputError(f"{path} is {kind}, not plain text. Save it as plain text or CSV.")
    if b"\0" not in start:
        return "utf-8-sig"
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 3 and min(even, odd) < len(start) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    raise InputError(f"{path} is not a text file. Save it as plain text or CSV.")


def open_binary(path: FilePath) -> io.BufferedReader:
    """Open a file that the user named, or say why that cannot be done."""
    try:
        return open(path, "rb")
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. Check the name and the folder.") from None
    except IsADirectoryError:
        raise InputError(f"{path} is a folder. Name a file in it.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    except ValueError:
        raise InputError(f"{str(path)!r} is not a possible file name.") from None


def open_text(path: FilePath) -> TextIO:
    """Open a file as a decoded stream whose lines end in a line feed."""
    raw = open_binary(path)
    try:
        encoding = _encoding(raw.peek(1024)[:1024], path)
    except InputError:
        raw.close()
        raise
    errors = "legacy-code-page" if encoding == "utf-8-sig" else "replace"
    return io.TextIOWrapper(raw, encoding, errors, newline=None)


def read_text(path: FilePath) -> str:
    """A whole file, decoded, without a byte-order mark and with line feeds for line ends."""
    with open_text(path) as stream:
        return stream.read()
