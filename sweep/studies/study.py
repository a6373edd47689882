"""A study: the cell, the grid of its friction table, and the landscape to sweep."""

import json
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from sweep.console.errors import InputError
from sweep.studies.beat import Beat
from sweep.studies.sections import SECTIONS, Cell, LandscapeKeys, SlurmKeys, TableKeys, home_of
from sweep.studies.values import refuse_unknown

STORED_SECTIONS = ("cell", "table", "landscape")
ISOLATED_PAIR_KAPPA = 10.0

Keys = Mapping[str, Any] | None


class Study:
    """A checked study. Each argument holds the keys of that section of a study file.

    >>> Study(table={"order": 1}, landscape={"k": [0, 2000, math.inf]}).landscape.k
    (0.0, 2000.0, inf)
    """

    def __init__(
        self, cell: Keys = None, table: Keys = None, landscape: Keys = None, slurm: Keys = None
    ) -> None:
        self._given: dict[str, dict[str, Any]] = {}
        for name, keys in zip(SECTIONS, (cell, table, landscape, slurm), strict=True):
            if keys is not None and not isinstance(keys, Mapping):
                raise InputError(f"{name} must be a section: write [{name}], then its keys")
            self._given[name] = dict(keys or {})
            for key in self._given[name]:
                if key not in SECTIONS[name].declared() and (home := home_of(key)):
                    raise InputError(f"[{name}] has no key {key!r}; move it to [{home}]")
        given = self._given
        # Some defaults follow from other keys.
        isolated = given["cell"].get("body") is False
        self.cell = Cell.checked({"kappa": ISOLATED_PAIR_KAPPA * isolated} | given["cell"])
        self.table = TableKeys.checked(({"psi": 0} if isolated else {}) | given["table"])
        rigid = {"kbar": math.inf} if len(self.table.psi) == 1 else {}
        self.landscape = LandscapeKeys.checked(rigid | given["landscape"])
        self.slurm = SlurmKeys.checked(given["slurm"])
        if "beat" in given["cell"]:
            given["cell"]["beat"] = self.cell.beat.to_dict()  # a copy need not find the file
        self._check_across_keys()

    def _check_across_keys(self) -> None:
        cell, rigid = self.cell, len(self.table.psi) == 1
        if cell.body is None and not rigid:
            raise InputError(
                "[table] psi: an isolated pair has no body to pivot against; leave psi out"
                " (its spring is k)"
            )
        if rigid and math.isfinite(self.landscape.kbar[0]):
            mend = "give [table] psi a range" if cell.body else "use k for an isolated pair"
            raise InputError(
                f"[landscape] kbar: {self.landscape.kbar[0]:g} lets the base pivot, but the table"
                f" is for a rigid base (psi = 0); write kbar = inf, or {mend}"
            )
        key = "body" if cell.body else "intact_body"
        short, long = cell.body or cell.intact_body
        if short < 3 * cell.radius:
            raise InputError(
                f"[cell] {key}: {short:g} µm is too small for spheres of radius {cell.radius:g};"
                " give the semi-axes in µm, or a smaller radius"
            )
        # Measured bases scatter about the outline, so one sphere's radius of slack is allowed.
        x, y = cell.base
        if math.hypot(x / (short - cell.radius), y / (long - cell.radius)) < 1:
            surface = long * math.sqrt(1 - (x / short) ** 2)
            raise InputError(
                f"[cell] base: [{x:g}, {y:g}] is inside the body, [{short:g}, {long:g}]; move it"
                f" to the surface, [{x:g}, {surface:.2f}], or correct {key}"
            )

    def replace(
        self, cell: Keys = None, table: Keys = None, landscape: Keys = None, slurm: Keys = None
    ) -> "Study":
        """A copy with these keys changed. Keys that were never given keep following the rest."""
        changes = dict(zip(SECTIONS, (cell, table, landscape, slurm), strict=True))
        return Study(**{name: self._given[name] | dict(changes[name] or {}) for name in SECTIONS})

    def to_dict(self) -> dict[str, dict[str, Any]]:
        """Every key that bears on a result, the beat included, as strict JSON values."""
        return {
            name: {key: _plain(value) for key, value in getattr(self, name).values().items()}
            for name in STORED_SECTIONS
        }

    @classmethod
    def from_dict(cls, sections: Mapping[str, Any]) -> "Study":
        for key in sections:
            if key not in SECTIONS and (home := home_of(key)):
                raise InputError(f"{key!r} stands outside any section; put it under [{home}]")
        refuse_unknown(sections, SECTIONS)
        return cls(**sections)

    def differences(self, other: "Study", sections: Iterable[str] = STORED_SECTIONS) -> list[str]:
        """One line for each key that differs: this study's value, then the other's."""
        mine, theirs = self.to_dict(), other.to_dict()
        return [
            f"[{name}] {key}: "
            + ("another beat" if key == "beat" else _contrast(value, theirs[name][key]))
            for name in sections
            for key, value in mine[name].items()
            if value != theirs[name][key]
        ]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Study) and not self.differences(other)

    def __hash__(self) -> int:
        return hash((self.table, self.landscape))

    def __repr__(self) -> str:
        return f"Study({self.cell}, {self.table}, {self.landscape})"


def _plain(value: Any) -> Any:
    if isinstance(value, Beat):
        return value.to_dict()
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    if value is None:
        return False
    return "inf" if value == np.inf else value


def _contrast(*values: Any) -> str:
    def brief(value: Any) -> str:
        if isinstance(value, list) and len(value) > 8:
            return f"{len(value)} values from {value[0]} to {value[-1]}"
        return json.dumps(value).replace('"', "")

    mine, theirs = map(brief, values)
    return f"{mine} against {theirs}" if mine != theirs else f"other {mine}"


def study_of(dataset: Any) -> Study:
    """The study that a friction table, a landscape or a trajectory was made from."""
    if "study" not in getattr(dataset, "attrs", {}):
        raise InputError("this is not a result of chlamysweep: it has no 'study' attribute")
    return Study.from_dict(json.loads(dataset.attrs["study"]))
