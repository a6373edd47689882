"""The members of a study: each of its cells, at each combination of the varied values."""

import hashlib
import itertools
import json
import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

from sweep.console.errors import InputError
from sweep.studies import key_checks
from sweep.studies import values as v
from sweep.studies.beat import SampledBeat
from sweep.studies.cell_list import MOST_CELLS, cell_keys, read_entries, with_beats
from sweep.studies.keys import plain
from sweep.studies.sections import REMARKS, Cell, TableKeys, home_of

VARIED = {
    name: key.check
    for name, key in Cell.declared().items()
    if type(key.default if key.example is None else key.example) in (int, float)
} | {"body_scale": v.number(0.1, 10)}
FAULTS_NAMED = 50


class Member(NamedTuple):
    cell: Cell
    at: dict[str, Any]  # its place on each of the population's axes
    row: str = ""  # where it was written

    @property
    def title(self) -> str:
        return ", ".join(
            f"cell {value!r}" if name == "cell" else f"{name} = {value:g}"
            for name, value in self.at.items()
        )


class Population:
    """`members` run over `axes` in C order. A study of one cell has no axes, and one member."""

    def __init__(self, common: Mapping[str, Any], cells: Any, vary: Mapping[str, Any]) -> None:
        self.varied = {name: _varied(name, values) for name, values in vary.items()}
        entries = [] if cells is None else read_entries(cells)
        self.axes = {"cell": tuple(entry.name for entry in entries)} if entries else {}
        self.axes |= self.varied
        if (count := math.prod(map(len, self.axes.values()))) > MOST_CELLS:
            raise InputError(
                f"the cells times the varied values make {count:,} cells, over the limit of"
                f" {MOST_CELLS:,}; split the study"
            )
        entries = with_beats(entries)
        self.labels = {
            name: tuple(entry.labels.get(name, "") for entry in entries)
            for name in dict.fromkeys(name for entry in entries for name in entry.labels)
        }
        self.members: list[Member] = []
        self._entries: list[dict[str, Any]] = []
        self._faults: list[str] = []
        for entry in entries:
            try:
                keys = cell_keys(entry, common)
                keys = as_given(Cell.checked({**common, **keys}), keys)
            except InputError as error:
                self._faults.append(f"{entry.place}, {entry.name!r}: {error}")
                continue
            self._entries.append({"name": entry.name, **keys, "labels": entry.labels})
            self._add({**common, **keys}, {"cell": entry.name}, entry.place)
        if not entries:
            self._add(common, {}, "")

    def _add(self, keys: Mapping[str, Any], at: dict[str, Any], row: str) -> None:
        for values in itertools.product(*self.varied.values()):
            varied = dict(zip(self.varied, values, strict=True))
            scale = varied.get("body_scale", 1)
            cell = Cell.checked({**keys, **{n: x for n, x in varied.items() if n != "body_scale"}})
            changed = {*varied, *(("body", "base") if "body_scale" in varied else ())}
            kept = {
                n: tuple(key for key in getattr(cell, n) if key not in changed) for n in REMARKS
            }
            cell = replace(cell, **kept)  # type: ignore[arg-type]
            member = Member(cell, at | varied, row)
            try:
                self.members.append(member._replace(cell=_scaled(cell, scale)))
            except InputError as error:
                self._faults.append(fault_of(member, str(error)))

    @cached_property
    def identities(self) -> list[str]:
        return [identity(member.cell) for member in self.members]

    def check_each(self, check: Callable[[Cell], Any]) -> None:
        """Refuse the study if any cell is bad, and name all that are."""
        faults = list(self._faults)
        for member in self.members:
            try:
                check(member.cell)
            except InputError as error:
                if not self.axes:
                    raise
                faults.append(fault_of(member, str(error)))
        refuse_cells(faults)

    def given(self) -> dict[str, Any]:
        """The arguments `cells` and `vary` that make this population with no file."""
        parts = {"cells": self._entries, "vary": self.varied}
        return {name: part for name, part in parts.items() if part}

    def stored(self) -> dict[str, Any]:
        return _as_json(self.given())

    def differences(self, other: "Population") -> list[str]:
        """How the list of cells differs from the other's."""
        mine, theirs = (
            {entry["name"]: entry for entry in map(_as_json, population._entries)}
            for population in (self, other)
        )
        changes = {
            "new": [name for name in mine if name not in theirs],
            "left out": [name for name in theirs if name not in mine],
            "changed": [name for name in mine if mine[name] != theirs.get(name, mine[name])],
        }
        said = [f"{_some(names)} {change}" for change, names in changes.items() if names]
        if not said and list(mine) != list(theirs):
            said = ["in another order"]
        return [f"cells: {', '.join(said)}"] if said else []


def as_given(cell: Cell, keys: Mapping[str, Any]) -> dict[str, Any]:
    """These keys of a checked cell, in a form that `Cell.checked` reads again with no file."""
    given = {name: plain(getattr(cell, name)) for name in keys if name not in ("beat", "length")}
    if "beat" in keys:
        given["beat"] = cell.beat.unstretched()
    return given | ({"length": cell.beat.length} if "length" in keys else {})


def _as_json(value: Any) -> Any:
    if isinstance(value, SampledBeat):
        return key_checks.packed(value)
    if isinstance(value, dict):
        return {name: _as_json(item) for name, item in value.items()}
    return [_as_json(item) for item in value] if isinstance(value, list) else plain(value)


def _some(names: list[str]) -> str:
    more = f" and {len(names) - 3:,} more" if len(names) > 3 else ""
    return ", ".join(map(repr, names[:3])) + more


def _varied(name: str, values: Any) -> tuple[Any, ...]:
    if name not in VARIED and (home := home_of(name)):
        mend = "list it under [[cells]]" if home == "cell" else f"it belongs to [{home}]"
        raise InputError(f"[vary] {name}: only a number of [cell] can be varied; {mend}")
    v.checked("[vary]", lambda key: v.refuse_unknown([key], VARIED), name)
    return v.checked(f"[vary] {name}", v.axis(VARIED[name]), values)


def _scaled(cell: Cell, scale: float) -> Cell:
    if scale == 1:
        return cell
    names = ["base", "body" if cell.body else "intact_body"]
    # Rounded, so that 1.1 × 3.3 is the 3.63 that one would write for this cell alone.
    pairs: Any = {n: tuple(float(f"{scale * x:.12g}") for x in getattr(cell, n)) for n in names}
    v.checked("[vary] body_scale", key_checks.spheroid, pairs[names[1]])
    return replace(cell, **pairs)


def fault_of(member: Member, fault: str) -> str:
    return ", ".join(filter(None, (member.row, member.title))) + f": {fault}"


def refuse_cells(faults: list[str]) -> None:
    if faults:
        more = [f"and {len(faults) - FAULTS_NAMED:,} more"] * (len(faults) > FAULTS_NAMED)
        count = "1 cell is" if len(faults) == 1 else f"{len(faults):,} cells are"
        raise InputError("\n  ".join([f"{count} bad:", *faults[:FAULTS_NAMED], *more]))


def identity(cell: Cell, *more: Any) -> str:
    """Equal for cells that give equal results, whatever they are called."""
    keys = {n: x.digest if n == "beat" else plain(x) for n, x in cell.values().items()}
    kept = {name: keys[name] for name in cell.stored_names() if name not in REMARKS}
    return hashlib.sha256(json.dumps([kept, *more], sort_keys=True).encode()).hexdigest()[:20]


def solved_for(cell: Cell) -> Cell:
    """The cell without the keys that only rescale Γ or leave it alone: they need no new solve."""
    names = ("period", "viscosity", "kappa", "recorded", *REMARKS)
    return replace(cell, **{name: getattr(Cell, name) for name in names})


def table_name(cell: Cell, table: TableKeys) -> str:
    return identity(solved_for(cell), table.stored())
