"""A study: its cells, the grid of their friction tables, and what to sweep."""

import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any

from sweep.console.errors import InputError
from sweep.studies import cross_checks, ensemble_size
from sweep.studies.keys import Grid, plain
from sweep.studies.population import Member, Population, as_given, table_name
from sweep.studies.sections import (
    REMARKS,
    SECTIONS,
    Cell,
    EnsembleKeys,
    LandscapeKeys,
    SlurmKeys,
    TableKeys,
    home_of,
)
from sweep.studies.values import Auto, refuse_unknown

STORED_SECTIONS = ("cell", "table", "landscape", "ensemble")

Keys = Mapping[str, Any] | None


class Study:
    """A checked study. Each argument holds the keys of that section of a study file.

    `cells` is a list of such dicts, or the path of a table of cells.

    >>> Study(table={"order": 1}, landscape={"k": [0, 2000, math.inf]}).landscape.k
    (0.0, 2000.0, inf)
    """

    def __init__(
        self,
        cell: Keys = None,
        table: Keys = None,
        landscape: Keys = None,
        slurm: Keys = None,
        *,
        ensemble: Keys = None,
        cells: Any = None,
        vary: Keys = None,
    ) -> None:
        sections = {"cell": cell, "table": table, "landscape": landscape, "slurm": slurm}
        sections |= {"ensemble": ensemble, "vary": vary}
        given = {name: _section(name, keys) for name, keys in sections.items()}
        self.has_ensemble = ensemble is not None
        self.cell = Cell.checked(given["cell"])
        given["cell"] = as_given(self.cell, given["cell"])  # a copy need not find the beat's file
        self.population = Population(given["cell"], cells, given.pop("vary"))
        # Some defaults follow from other keys.
        self.table = TableKeys.checked(given["table"])
        if len(self.table.amplitude) > 1 or any(m.cell.body is None for m in self.members):
            self.table = TableKeys.checked({"psi": 0} | given["table"])
        following: dict[str, Any] = {"kbar": math.inf} if len(self.table.psi) == 1 else {}
        if cross_checks.flow_key(LandscapeKeys.checked(given["landscape"])):
            following["translation"] = False
        self.landscape = LandscapeKeys.checked(following | given["landscape"])
        self.ensemble = EnsembleKeys.checked(given["ensemble"])
        self.slurm = SlurmKeys.checked(given["slurm"])
        self._given: dict[str, Any] = given | self.population.given()
        if not self.has_ensemble:
            del self._given["ensemble"]
        self._check_across_keys()

    def _check_across_keys(self) -> None:
        grids: list[Grid] = [self.landscape, self.ensemble]

        def check(cell: Cell) -> None:
            cross_checks.check_cell_against(cell, self.table, grids)
            cross_checks.check_geometry(cell)

        self.population.check_each(check)
        cross_checks.check_table(self.table)
        for grid in grids:
            cross_checks.check_grid(self.table, grid)
        ensemble_size.check_size(self.ensemble, len(self.members))

    @property
    def members(self) -> list[Member]:
        return self.population.members

    @cached_property
    def table_names(self) -> tuple[str, ...]:
        """For each member. Those that share a solve have the same name."""
        return tuple(table_name(member.cell, self.table) for member in self.members)

    def replace(
        self,
        cell: Keys = None,
        table: Keys = None,
        landscape: Keys = None,
        slurm: Keys = None,
        *,
        ensemble: Keys = None,
        cells: Any = None,
        vary: Keys = None,
    ) -> "Study":
        """A copy with these keys changed. Keys that were never given keep following the rest."""
        changes = {"cell": cell, "table": table, "landscape": landscape, "slurm": slurm}
        changes |= {"ensemble": ensemble, "vary": vary}
        merged = {n: self._given.get(n, {}) | dict(k) for n, k in changes.items() if k is not None}
        return Study(**self._given | merged | ({} if cells is None else {"cells": cells}))

    def alone(self, member: Member) -> "Study":
        """The study of one of its cells."""
        names = [name for name in self._given if name in SECTIONS and name not in ("cell", "table")]
        return Study.of(member.cell, self.table, **{name: self._given[name] for name in names})

    @classmethod
    def of(cls, cell: Cell, table: TableKeys, **sections: Any) -> "Study":
        return cls(as_given(cell, dict.fromkeys(cell.stored_names())), table.stored(), **sections)

    def to_dict(self) -> dict[str, Any]:
        """Every key that bears on a result, the beats included, as strict JSON values."""
        names = [name for name in STORED_SECTIONS if name != "ensemble" or self.has_ensemble]
        sections = {name: getattr(self, name).stored() for name in names}
        if self.population.axes:  # a default, such as a pair's kappa, must follow each cell
            sections["cell"] = {name: plain(value) for name, value in self._given["cell"].items()}
        return sections | self.population.stored()

    @classmethod
    def from_dict(cls, sections: Mapping[str, Any]) -> "Study":
        for key in sections:
            if key not in SECTIONS and (home := home_of(key)):
                raise InputError(f"{key!r} stands outside any section; put it under [{home}]")
        refuse_unknown(sections, [*SECTIONS, "cells", "vary"])
        return cls(**sections)

    def differences(self, other: "Study", sections: Iterable[str] = STORED_SECTIONS) -> list[str]:
        """One line for each key that differs: this study's value, then the other's.

        "cell" stands for the list of cells and the varied keys too.
        """
        lines = []
        for name in sections:
            lines += _contrasts(name, getattr(self, name).values(), getattr(other, name).values())
            if name == "cell":
                lines += self.population.differences(other.population)
                lines += _contrasts("vary", self.population.varied, other.population.varied)
                if not lines and self.population.identities != other.population.identities:
                    lines.append(
                        "[cell]: a key is given in one, and follows each cell in the other"
                    )
        return lines

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Study) and not self.differences(other)

    def __hash__(self) -> int:
        return hash((self.table, self.landscape))

    def __repr__(self) -> str:
        many = f", {len(self.members):,} cells" if self.population.axes else ""
        return f"Study({self.cell}, {self.table}, {self.landscape}{many})"


def _section(name: str, keys: Any) -> dict[str, Any]:
    if keys is not None and not isinstance(keys, Mapping):
        raise InputError(f"{name} must be a section: write [{name}], then its keys")
    for key in keys or {}:
        if key == "cells":
            raise InputError(f"[{name}] has no key 'cells'; move it above the first section")
        if name in SECTIONS and key not in SECTIONS[name].declared() and (home := home_of(key)):
            raise InputError(f"[{name}] has no key {key!r}; move it to [{home}]")
    return dict(keys or {})


def _contrasts(section: str, mine: Mapping[str, Any], theirs: Mapping[str, Any]) -> list[str]:
    def brief(value: Any) -> str:
        if isinstance(value, list) and len(value) > 8:
            return f"{len(value)} values from {value[0]} to {value[-1]}"
        return json.dumps(value).replace('"', "")

    lines = []
    for key in {**mine, **theirs}:
        this, that = plain(mine.get(key)), plain(theirs.get(key))
        if this == that or key in REMARKS:
            continue
        is_axis = section != "cell" and isinstance(this, list) and isinstance(that, list)
        if is_axis and all(value in that for value in this) and len(this) < len(that):
            dropped = [value for value in that if value not in this]
            lines.append(f"[{section}] {key}: leaves out {brief(dropped).strip('[]')}")
            continue
        this, that = (brief(x) if x is not False or key in _FLAGS else "none" for x in (this, that))
        contrast = f"{this} against {that}" if this != that else f"other {this}"
        lines.append(f"[{section}] {key}: {'another beat' if key == 'beat' else contrast}")
    return lines


_FLAGS = {
    name
    for section in SECTIONS.values()
    for name, key in section.declared().items()
    if isinstance(key.default, bool) or name == "body"
}


@lru_cache(maxsize=4)
def stored_study(text: str) -> Study:
    return Study.from_dict(json.loads(text))


def study_of(dataset: Any) -> Study:
    """The study that a result was made from; if one of many cells is selected, that cell's."""
    if "study" not in getattr(dataset, "attrs", {}):
        raise InputError("this is not a result of chlamysweep: it has no 'study' attribute")
    study = stored_study(dataset.attrs["study"])
    axes, coords = study.population.axes, getattr(dataset, "coords", {})
    if axes and all(name in coords and coords[name].size == 1 for name in axes):
        at = {name: coords[name].item() for name in axes}
        study = study.alone(next(member for member in study.members if member.at == at))
    if isinstance(study.table.phases, Auto) and "phi_l" in coords and coords["phi_l"].size > 1:
        study = study.replace()
        study.table = replace(study.table, phases=Auto(coords["phi_l"].size))
    return study
