"""Reading a study from its file or from a store, and writing the built-in one."""

import json
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import tomli_w

from sweep.console.errors import InputError
from sweep.studies.cell_list import Share, read_entries, serial, with_beats
from sweep.studies.sections import SECTIONS
from sweep.studies.study import Study
from sweep.studies.toml_file import read_sections

_PREFACE = """\
# A chlamysweep study. Every key is optional; these are the defaults.
# Paths are relative to this file.
# An axis is one value, a range { from, to, points, log }, or a list of either.
"""
_MANY_CELLS = """
# [vary]                  # any key of [cell] that is one number, and body_scale; each is an axis
# length = [8, 10, 12]

# [[cells]]               # one for each cell, overriding [cell]; or cells = "cells.csv" at the top
# name = "wt-1"
# beat = "wt1.csv"
"""


def load_study(path: str | os.PathLike[str] | None = None) -> Study:
    """The study in a TOML file or in a store (`*.zarr`); the built-in one for None."""
    return load_together(path, serial)


def load_together(path: str | os.PathLike[str] | None, share: Share) -> Study:
    """Collective, if `share` is: the ranks divide the beat files, and one does all else."""
    if path is None:
        return Study()
    file = Path(path)

    def naming_the_file(function: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return function(*arguments)
        except InputError as error:
            raise InputError(f"{file}: {error}") from None

    def listed(_: None) -> dict[str, Any]:
        sections = _stored_sections(file) if file.is_dir() else _file_sections(file)
        if "cells" in sections:
            sections["cells"] = naming_the_file(read_entries, sections["cells"])
        return sections

    (sections,) = share(listed, [None])
    if "cells" in sections:
        sections["cells"] = with_beats(sections["cells"], share)
    return share(lambda _: naming_the_file(Study.from_dict, sections), [None])[0]


def _file_sections(path: Path) -> dict[str, Any]:
    """`sweep.submit` freezes a study of many cells as JSON, which is far quicker to read."""
    if path.suffix == ".json":
        with suppress(OSError, ValueError, RecursionError):
            if isinstance(sections := json.loads(path.read_bytes()), dict):
                return sections
    return read_sections(path)


def _stored_sections(store: Path) -> dict[str, Any]:
    try:
        return json.loads(json.loads((store / "zarr.json").read_bytes())["attributes"]["study"])
    except (OSError, ValueError, KeyError):
        raise InputError(
            f"{store} is a folder; give a study file, or a store such as results/landscape.zarr"
            " (the output folder goes after --out)"
        ) from None


def commented_defaults() -> str:
    lines = [_PREFACE.rstrip()]
    for section, kind in SECTIONS.items():
        hidden = "# " * (section == "ensemble")  # the section itself asks for that stage
        lines += ["", f"{hidden}[{section}]"]
        for name, key in kind.declared().items():
            start, value = (hidden, key.default) if key.example is None else ("# ", key.example)
            remark = "; ".join(filter(None, (key.quantity.label, key.note)))
            lines.append(f"{f'{start}{name} = {_on_one_line(value)}':<24}  # {remark}")
    return "\n".join(lines) + "\n" + _MANY_CELLS


def _on_one_line(value: Any) -> str:
    """tomli-w would spread a range over many lines, which leaves no place for its comment."""
    if isinstance(value, list):
        return f"[{', '.join(map(_on_one_line, value))}]"
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{k} = {_on_one_line(item)}' for k, item in value.items())} }}"
    return tomli_w.dumps({"v": value}).removeprefix("v = ").rstrip()
