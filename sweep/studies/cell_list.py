"""A study's list of cells, from `[[cells]]` or from a table such as cells.csv."""

import difflib
import os
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from sweep.console.errors import InputError, warn
from sweep.sheets.cells import to_number
from sweep.sheets.text_table import TextRow, TextTable, read_text_table
from sweep.studies import key_checks
from sweep.studies import values as v
from sweep.studies.sections import REMARKS, Cell
from sweep.studies.toml_file import beside, read_sections

MOST_CELLS = 10_000
MOST_BEAT_VALUES = 20_000_000  # every store holds the beats of all the cells
# A table has a column for each half of a pair.
HALVES = {"body": ("body_short", "body_long"), "base": ("base_x", "base_y")}
_LENGTHS = [half for pair in HALVES.values() for half in pair]
_KEYS = ["study", *Cell.declared(), *_LENGTHS]
_UNITS = dict.fromkeys([*_LENGTHS, "length", "chamber", "radius"], "µm") | {"period": "ms"}
_FLAGS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_SUMMARY = re.compile(r"(?i)((grand )?totals?|sum|mean|average|median|sd|std|stdev|sem):?")

Share = Callable[[Callable[[Any], Any], Iterable[Any]], list[Any]]


def serial(function: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
    return list(map(function, items))


class Entry(NamedTuple):
    """One cell as it was written. `keys` are not checked yet; `fault` is what is known of them."""

    name: str
    place: str
    keys: dict[str, Any]
    labels: dict[str, str]
    fault: str = ""


def read_entries(cells: Any) -> list[Entry]:
    if isinstance(cells, list) and cells and all(isinstance(entry, Entry) for entry in cells):
        return cells
    if isinstance(cells, str | os.PathLike):
        entries = _rows(Path(cells))
    elif isinstance(cells, list | tuple) and cells and all(isinstance(c, Mapping) for c in cells):
        if len(cells) > MOST_CELLS:
            raise InputError(f"{len(cells):,} cells are over the limit of {MOST_CELLS:,}")
        entries = [_entry(dict(keys), f"[[cells]] {n}") for n, keys in enumerate(cells, 1)]
    else:
        raise InputError('cells: write cells = "cells.csv", or a section [[cells]] for each cell')
    first: dict[str, Entry] = {}
    for n, entry in enumerate(entries):
        earlier = first.setdefault(unicodedata.normalize("NFC", entry.name), entry)
        if earlier is not entry and not entry.fault:
            entries[n] = entry._replace(fault=f"{earlier.place} has this name too; rename one")
    return entries


def _entry(given: dict[str, Any], place: str) -> Entry:
    name = given.pop("name", "")
    name = str(name) if type(name) is int else name
    try:
        if not isinstance(name, str) or not name.strip():
            raise InputError('it has no name; give one, such as "wt-1"')
        labels = given.pop("labels", {})
        if not isinstance(labels, Mapping) or not all(isinstance(x, str) for x in labels.values()):
            raise InputError('labels: write them as text, such as strain = "wt"')
        labels = dict(labels)
        for key in [key for key in given if key not in _KEYS]:
            if not isinstance(given[key], str) or _is_misspelt(key):
                v.refuse_unknown([key], _KEYS)
            labels[key] = given.pop(key)
        return Entry(name, place, _with_study(given), labels)
    except InputError as error:
        return Entry(str(name), place, {}, {}, str(error))


def _with_study(keys: dict[str, Any]) -> dict[str, Any]:
    if (study := keys.pop("study", None)) is not None:
        sections = read_sections(Path(study if isinstance(study, os.PathLike) else v.text(study)))
        if not isinstance(sections.get("cell"), dict) or {"cells", "vary"} & set(sections):
            raise InputError(f"study: {study} is not the study of one cell, with a section [cell]")
        changed = [name for name in _KEYS if {name, *HALVES.get(name, ())} & set(keys)]
        for remark in REMARKS:  # what it says of a value does not hold for the one in its place
            if isinstance(said := sections["cell"].get(remark), list):
                sections["cell"][remark] = [name for name in said if name not in changed]
        keys = sections["cell"] | keys
    return keys


def _is_misspelt(name: str) -> bool:
    """A typo in a key must not pass for a label, or the cell would silently get the default."""
    name = name.lower()
    return any(
        sorted(name) == sorted(key) or difflib.SequenceMatcher(None, name, key).ratio() >= 0.85
        for key in _KEYS
    )


def _rows(path: Path) -> list[Entry]:
    try:
        table, title = _read(path, "name"), "name"
    except InputError as error:
        try:
            table, title = _read(path, "cell"), "cell"
        except InputError:
            raise error from None
    table = _without_summaries(table, title)
    _check_blank_beats(table)
    others = [name for name in table.names if name not in (title, *_KEYS)]
    for name in filter(_is_misspelt, others):
        v.checked(f"{path}, column {name}", lambda key: v.refuse_unknown([key], _KEYS), name)
    texts = [
        name
        for name in others
        if any(row.cells[name] and to_number(row.cells[name]) is None for row in table.rows)
    ]
    if unused := [n for n in others if n not in texts and any(r.cells[n] for r in table.rows)]:
        warn(
            f"{path}: the numbers under {', '.join(unused)} are not used, since [cell] has no such"
            " key; a column becomes a label if it holds text"
        )
    entries = []
    for row in table.rows:
        place = f"{path.name}, line {row.line}"
        labels = {name: _as_it_looks(row.cells[name]) for name in texts}
        try:
            written = [name for name in table.names if name in _KEYS and row.cells[name]]
            keys = {name: _value(table, row, name) for name in written}
            keys |= {"name": _as_it_looks(row.cells[title]), "labels": labels}
            entries.append(_entry(keys, place))
        except InputError as error:
            fault = str(error).removeprefix(f"{path}, line {row.line}: ")
            entries.append(Entry(row.cells[title], place, {}, {}, fault))
    return entries


def _as_it_looks(text: str) -> str:
    """Labels that look the same must be the same, or a group of cells would split."""
    return unicodedata.normalize("NFC", re.sub("[\xa0\u202f]", " ", text))


def _has_beat(row: TextRow) -> bool:
    return bool(row.cells.get("beat") or row.cells.get("study"))


def _without_summaries(table: TextTable, title: str) -> TextTable:
    """A spreadsheet's last rows, such as "Mean" and "SD", would pass for built-in cells."""
    rows = list(table.rows)
    while len(rows) > 1 and not _has_beat(rows[-1]) and _SUMMARY.fullmatch(rows[-1].cells[title]):
        row = rows.pop()
        warn(
            f"{table.path}, line {row.line}: {row.cells[title]!r} is taken for a summary, and"
            " left out; if it is a cell, rename it"
        )
    return replace(table, rows=rows)


def _check_blank_beats(table: TextTable) -> None:
    lines = [str(row.line) for row in table.rows if not _has_beat(row)]
    if 0 < len(lines) < len(table.rows):
        shown = ", ".join(lines[:8]) + ", ..." * (len(lines) > 8)
        warn(
            f"{table.path}, line{'s' * (len(lines) > 1)} {shown}: no beat is given, unlike in the"
            " other rows, so that of [cell] is used, by default the built-in one"
        )


def _read(path: Path, title: str) -> TextTable:
    return read_text_table(path, [title], _KEYS, most_rows=MOST_CELLS, units=_UNITS)


def _value(table: TextTable, row: TextRow, name: str) -> Any:
    text = row.cells[name]
    if name in ("beat", "study"):
        return beside(table.path, text)
    if name == "recorded":
        return text
    if name in ("measured", "assumed"):
        return text.replace(",", " ").split()
    if name in ("reverse", "body") and text.lower() in _FLAGS:
        return _FLAGS[text.lower()]
    if name == "reverse":
        raise InputError(f"reverse: {text!r} is not true or false")
    if name in ("body", "base", "intact_body"):
        if None in (pair := [to_number(part.strip()) for part in text.strip("[]()").split(",")]):
            raise InputError(f"{name}: {text!r} is not a pair of numbers, such as [3.3, 4.0]")
        return pair
    if (number := table.number(row, name)) is None:
        raise InputError(f"{name} is {text!r}; give a number, or leave it blank for the default")
    return number


def with_beats(entries: list[Entry], share: Share = serial) -> list[Entry]:
    """With each beat file read, once. `share` is a map, which MPI ranks may divide among them."""

    def file_of(entry: Entry) -> Any:
        beat = entry.keys.get("beat")
        return beat if isinstance(beat, str | os.PathLike) else None

    files = list(dict.fromkeys(filter(None, map(file_of, entries))))
    beats, read, values = dict(zip(files, share(beat_or_fault, files), strict=True)), [], 0
    for entry in entries:
        if isinstance(beat := beats.get(file_of(entry)), InputError):
            entry = entry._replace(keys={}, fault=f"beat: {beat}")
        elif beat:
            entry, values = (
                entry._replace(keys=entry.keys | {"beat": beat}),
                values + beat.theta.size,
            )
        read.append(entry)
    if values > MOST_BEAT_VALUES:
        raise InputError(f"the beats hold over {MOST_BEAT_VALUES:,} values; split the study")
    return read


def beat_or_fault(file: Any) -> Any:
    try:
        return key_checks.beat(file)
    except InputError as error:
        return error


def cell_keys(entry: Entry, common: Mapping[str, Any]) -> dict[str, Any]:
    """What an entry changes of `[cell]`, with its pairs joined."""
    if entry.fault:
        raise InputError(entry.fault)
    keys = dict(entry.keys)
    for name, halves in HALVES.items():
        if any(half in keys for half in halves):
            whole = keys.get(name) or common.get(name) or Cell.declared()[name].default
            whole = v.checked(name, v.pair(lambda value: value, ", ".join(halves)), whole)
            keys[name] = [keys.pop(half, rest) for half, rest in zip(halves, whole, strict=True)]
    return keys
