"""Reading a study from its file or from a store, and writing the built-in one."""

import json
import os
import re
import tomllib
from pathlib import Path
from typing import Any

import tomli_w

from sweep.console.errors import InputError, warn
from sweep.sheets.textfile import read_text
from sweep.studies.sections import SECTIONS
from sweep.studies.study import Study

MAX_FILE_BYTES = 10_000_000
_PREFACE = """\
# A chlamysweep study. Every key is optional; these are the defaults.
# Paths are relative to this file.
# An axis is one value, a range { from, to, points, log }, or a list of either.
"""


def load_study(path: str | os.PathLike[str] | None = None) -> Study:
    """The study in a TOML file or in a store (`*.zarr`); the built-in one for None."""
    if path is None:
        return Study()
    path = Path(path)
    sections = _stored_sections(path) if path.is_dir() else _file_sections(path)
    try:
        return Study.from_dict(sections)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _stored_sections(store: Path) -> dict[str, Any]:
    try:
        return json.loads(json.loads((store / "zarr.json").read_bytes())["attributes"]["study"])
    except (OSError, ValueError, KeyError):
        raise InputError(
            f"{store} is a folder; give a study file, or a store such as results/landscape.zarr"
            " (the output folder goes after --out)"
        ) from None


def _file_sections(path: Path) -> dict[str, Any]:
    if path.is_file() and path.stat().st_size > MAX_FILE_BYTES:
        raise InputError(f"{path} is over {MAX_FILE_BYTES:,} bytes, so it is no study file")
    # Text pasted from a web page or an e-mail brings no-break spaces around its keys.
    content = re.sub(r'("[^"\n]*"|\'[^\'\n]*\')|\xa0', lambda m: m[1] or " ", read_text(path))
    if not content.strip():
        warn(f"{path} is empty, so the built-in study is used")
    try:
        sections = tomllib.loads(content)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}; {_toml_mend(content)}") from None
    cell = sections.get("cell")
    if isinstance(cell, dict) and isinstance(cell.get("beat"), str) and cell["beat"].strip():
        beat = os.path.expanduser(cell["beat"])
        if not (path.parent / beat).exists():
            beat = beat.replace("\\", "/")  # written on Windows, run on a cluster
        cell["beat"] = path.parent / beat
    return sections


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


def commented_defaults() -> str:
    lines = [_PREFACE.rstrip()]
    for section, kind in SECTIONS.items():
        lines += ["", f"[{section}]"]
        for name, key in kind.declared().items():
            start, value = ("", key.default) if key.example is None else ("# ", key.example)
            remark = "; ".join(filter(None, (key.quantity.label, key.note)))
            lines.append(f"{f'{start}{name} = {_on_one_line(value)}':<24}  # {remark}")
    return "\n".join(lines) + "\n"


def _on_one_line(value: Any) -> str:
    """tomli-w would spread a range over many lines, which leaves no place for its comment."""
    if isinstance(value, list):
        return f"[{', '.join(map(_on_one_line, value))}]"
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{k} = {_on_one_line(item)}' for k, item in value.items())} }}"
    return tomli_w.dumps({"v": value}).removeprefix("v = ").rstrip()
