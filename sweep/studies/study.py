"""A study: the cell, the grid of its friction table, and the landscape to sweep."""

import json
import math
import os
import re
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from sweep.console.errors import InputError, warn
from sweep.sheets.sheet import read_text
from sweep.studies.beat import Beat
from sweep.studies.sections import SECTIONS, Cell, Landscape, Slurm, Table, build_section, home_of
from sweep.studies.values import refuse_unknown

STORED_SECTIONS = ("cell", "table", "landscape")
ISOLATED_PAIR_KAPPA = 10.0
MAX_FILE_BYTES = 10_000_000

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
        given = self._given
        # Some defaults follow from other keys.
        isolated = given["cell"].get("body") is False
        self.cell = build_section(
            Cell, {"kappa": ISOLATED_PAIR_KAPPA if isolated else 0.0} | given["cell"]
        )
        self.table = build_section(Table, ({"psi": 0} if isolated else {}) | given["table"])
        rigid = len(self.table.psi) == 1
        self.landscape = build_section(
            Landscape, ({"kbar": math.inf} if rigid else {}) | given["landscape"]
        )
        self.slurm = build_section(Slurm, given["slurm"])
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
        sections = {name: getattr(self, name) for name in STORED_SECTIONS}
        return {
            name: {field.name: _plain(getattr(section, field.name)) for field in fields(section)}
            for name, section in sections.items()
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
