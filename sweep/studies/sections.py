"""The sections of a study: their keys, defaults and limits."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Annotated, Any, TypeVar

import numpy as np

from sweep.console.errors import InputError
from sweep.studies import values as v
from sweep.studies.beat import Beat, FittedBeat, beat_from_dict
from sweep.studies.beat_file import read_beat

Section = TypeVar("Section")
Axis = tuple[float, ...]


def _beat(value: Any) -> Beat:
    if isinstance(value, Mapping):
        return beat_from_dict(value)
    return read_beat(Path(value if isinstance(value, os.PathLike) else v.text(value)))


def _spheroid(value: Any) -> tuple[float, float]:
    short, long = v.pair(v.number(0.5, 50, "µm"), "short, long")(value)
    if short > long:
        raise InputError(f"the short semi-axis comes first; write [{long:g}, {short:g}]")
    return short, long


def _body(value: Any) -> tuple[float, float] | None:
    return None if value is False else _spheroid(value)


def _base(value: Any) -> tuple[float, float]:
    x, y = v.pair(v.number(-100, 100, "µm"), "x, y")(value)
    if x < 0:
        raise InputError(f"this is the right flagellum's base, at x ≥ 0; write [{-x:g}, {y:g}]")
    return x, y


def _body_spheres(value: Any) -> int:
    count = v.integer(32, 1024)(value)
    if count % 8:
        raise InputError(f"{count} cannot fill eight octants alike; give a multiple of 8")
    return count


def _psi(value: Any) -> Axis:
    psi = v.axis(v.number(-1.6, 1.6, "rad"))(value)
    if not np.allclose(psi, np.negative(psi[::-1]), rtol=0, atol=1e-9):
        widest = max(map(abs, psi))
        raise InputError(
            "the base pivots both ways, so the grid must be symmetric about 0; write"
            f" {{ from = {-widest:g}, to = {widest:g}, points = 7 }}, or 0 for a rigid base"
        )
    if len(psi) > 201 or np.any(np.diff(psi) < 1e-3):
        raise InputError("give at most 201 values, at least 0.001 rad apart")
    return tuple((a - b) / 2 for a, b in zip(psi, reversed(psi), strict=True))


def _wall_time(value: Any) -> str:
    return value if isinstance(value, str) else str(v.integer(1, 10**7)(value))


@dataclass(frozen=True)
class Cell:
    """Lengths in µm, times in ms. `body` is None for an isolated flagellar pair."""

    beat: Annotated[Beat, _beat] = FittedBeat()
    reverse: Annotated[bool, v.flag] = False
    body: Annotated[tuple[float, float] | None, _body] = (3.3, 4.0)
    base: Annotated[tuple[float, float], _base] = (0.7, 3.9)
    period: Annotated[float, v.number(0.5, 1e4, "ms")] = 30.0
    viscosity: Annotated[float, v.number(0.01, 1e5, "pN·ms/µm² (water is 1)")] = 1.0
    radius: Annotated[float, v.number(0.02, 2, "µm")] = 0.25
    beads: Annotated[int, v.integer(2, 64)] = 14
    body_spheres: Annotated[int, _body_spheres] = 272
    kappa: Annotated[float, v.number(0, 1e6, "pN·µm·ms")] = 0.0
    intact_body: Annotated[tuple[float, float], _spheroid] = (3.3, 4.0)


@dataclass(frozen=True)
class Table:
    order: Annotated[int, v.integer(1, 4)] = 3
    phases: Annotated[int, v.integer(4, 512)] = 24
    psi: Annotated[Axis, _psi] = _psi({"from": -0.3, "to": 0.3, "points": 7})
    interaction: Annotated[bool, v.flag] = True

    @property
    def phi(self) -> np.ndarray:
        """The grid of φL, and of φR."""
        return 2 * np.pi * np.arange(self.phases) / self.phases


_stiffnesses = v.axis(v.stiffness)
_mismatches = v.axis(v.number(-1.9, 1.9, "(a fraction of the frequency, not per cent)"))


@dataclass(frozen=True)
class Landscape:
    translation: Annotated[tuple[bool, ...], v.axis(v.flag)] = (False, True)
    k: Annotated[Axis, _stiffnesses] = _stiffnesses(
        [0, {"from": 10, "to": 1e5, "points": 13, "log": True}, math.inf]
    )
    kbar: Annotated[Axis, _stiffnesses] = _stiffnesses(
        [{"from": 1e3, "to": 1e6, "points": 7, "log": True}, math.inf]
    )
    mismatch: Annotated[Axis, _mismatches] = _mismatches({"from": -0.2, "to": 0.2, "points": 9})
    delta0: Annotated[Axis, v.axis(v.number(-6.2832, 6.2832, "rad"))] = (-1.5, 0.01, 0.75, 1.5, 3.0)
    beats: Annotated[int, v.integer(1, 100_000)] = 50
    tolerance: Annotated[float, v.number(1e-11, 1e-3)] = 1e-6


@dataclass(frozen=True)
class Slurm:
    partition: Annotated[str | None, v.text] = None
    account: Annotated[str | None, v.text] = None
    time: Annotated[str | None, _wall_time] = None
    nodes: Annotated[int | None, v.integer(1, 100_000)] = None
    tasks: Annotated[int | None, v.integer(1, 1_000_000)] = None


SECTIONS: dict[str, type] = {"cell": Cell, "table": Table, "landscape": Landscape, "slurm": Slurm}


def home_of(key: str) -> str | None:
    """The section that has this key."""
    return next((name for name, kind in SECTIONS.items() if key in kind.__annotations__), None)


def build_section(kind: type[Section], given: Mapping[str, Any]) -> Section:
    """Check each given key with the function in its annotation."""
    name = kind.__name__.lower()
    checks = {field.name: field.type.__metadata__[0] for field in fields(kind)}  # type: ignore[arg-type, union-attr]
    values = {}
    for key, value in given.items():
        if key not in checks and (home := home_of(key)):
            raise InputError(f"[{name}] has no key {key!r}; move it to [{home}]")
        try:
            v.refuse_unknown([key], checks)
            values[key] = checks[key](value)
        except InputError as error:
            where = f"[{name}] {key}" if key in checks else f"[{name}]"
            raise InputError(f"{where}: {error}") from None
    return kind(**values)
