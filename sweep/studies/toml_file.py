"""The sections of a study file, as people save it, with its paths resolved."""

import os
import re
import tomllib
from pathlib import Path
from typing import Any

from sweep.console.errors import InputError, warn
from sweep.sheets.textfile import read_text

MAX_FILE_BYTES = 10_000_000
MAX_DEPTH = 50


def read_sections(path: Path) -> dict[str, Any]:
    if path.is_file() and path.stat().st_size > MAX_FILE_BYTES:
        raise InputError(f"{path} is over {MAX_FILE_BYTES:,} bytes, so it is no study file")
    # Text pasted from a web page or an e-mail brings no-break spaces around its keys.
    content = re.sub(r'("[^"\n]*"|\'[^\'\n]*\')|\xa0', lambda m: m[1] or " ", read_text(path))
    too_deep = InputError(f"{path} nests lists or tables over {MAX_DEPTH} deep, so it is no study")
    if not content.strip():
        warn(f"{path} is empty, so the built-in study is used")
    # A dotted key takes a time that grows as the square of its length.
    if re.search(rf"(?m)^[ \t\[]*(?:[^\s.=#,\[]+[ \t]*\.[ \t]*){{{MAX_DEPTH}}}", content):
        raise too_deep
    try:
        sections = tomllib.loads(content)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}; {_toml_mend(content)}") from None
    except RecursionError:
        raise too_deep from None
    if _is_deeper(sections, MAX_DEPTH):
        raise too_deep
    cells = sections.get("cells")
    tables = [sections, sections.get("cell"), *(cells if isinstance(cells, list) else [])]
    for keys in (table for table in tables if isinstance(table, dict)):
        for name in "beat", "study", "cells":
            if isinstance(keys.get(name), str) and keys[name].strip():
                keys[name] = beside(path, keys[name])
    return sections


def beside(file: Path, written: str) -> Path:
    """A path that stands in a file."""
    written = os.path.expanduser(written)
    if not (file.parent / written).exists():
        written = written.replace("\\", "/")  # written on Windows, run on a cluster
    return file.parent / written


def _is_deeper(value: Any, depth: int) -> bool:
    if not isinstance(value, dict | list):
        return False
    items = value.values() if isinstance(value, dict) else value
    return not depth or any(_is_deeper(item, depth - 1) for item in items)


def _toml_mend(content: str) -> str:
    if any(quote in content for quote in "“”‘’"):
        return 'replace the curly quotes with straight ones (")'
    if "```" in content:
        return "remove the lines with ```"
    if "\\" in content:
        return "write paths with / in place of \\"
    return (
        "numbers take a decimal point, true, false and inf are lower case, and text is in"
        " quotes (`python -m sweep.init` prints an example)"
    )
