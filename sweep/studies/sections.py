"""The sections of a study, and every key."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from math import inf
from pathlib import Path
from typing import Any

import numpy as np

from sweep.console.errors import InputError
from sweep.quantities.quantity import Quantity as Q
from sweep.studies import values as v
from sweep.studies.beat import Beat, FittedBeat
from sweep.studies.beat_file import beat_from_dict, read_beat
from sweep.studies.keys import Grid, Section, key

Axis = tuple[float, ...]
Pair = tuple[float, float]


def _beat(value: Any) -> Beat:
    if isinstance(value, Mapping):
        return beat_from_dict(value)
    return read_beat(Path(value if isinstance(value, os.PathLike) else v.text(value)))


def _spheroid(value: Any) -> Pair:
    short, long = v.pair(v.number(0.5, 50, "µm"), "short, long")(value)
    if short > long:
        raise InputError(f"the short semi-axis comes first; write [{long:g}, {short:g}]")
    return short, long


def _body(value: Any) -> Pair | None:
    return None if value is False else _spheroid(value)


def _base(value: Any) -> Pair:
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
class Cell(Section):
    """Lengths in µm, times in ms. `body` is None for an isolated flagellar pair."""

    section = "cell"
    beat: Beat = key(
        FittedBeat().to_dict(), _beat, Q("beat"), "columns phase, s, theta", example="my_cell.csv"
    )
    reverse: bool = key(False, v.flag, Q("play the beat backward"))
    body: Pair | None = key(
        [3.3, 4.0], _body, Q("semi-axes, short and long", "um"), "false for an isolated pair"
    )
    base: Pair = key([0.7, 3.9], _base, Q("start of the right flagellum", "um"))
    period: float = key(30.0, v.number(0.5, 1e4, "ms"), Q("period", "ms", "T"))
    viscosity: float = key(
        1.0, v.number(0.01, 1e5, "pN·ms/µm² (water is 1)"), Q("viscosity", "pN ms/um2")
    )
    radius: float = key(0.25, v.number(0.02, 2, "µm"), Q("radius of a sphere", "um"))
    beads: int = key(14, v.integer(2, 64), Q("spheres in a flagellum"))
    body_spheres: int = key(272, _body_spheres, Q("spheres in the body"), "a multiple of 8")
    kappa: float = key(
        0.0, v.number(0, 1e6, "pN·µm·ms"), Q("internal friction", "pN um ms", "κ"), example=10.0
    )
    intact_body: Pair = key(
        [3.3, 4.0], _spheroid, Q("body that drives an isolated pair", "um"), example=[3.3, 4.0]
    )


@dataclass(frozen=True)
class TableKeys(Section):
    section = "table"
    order: int = key(3, v.integer(1, 4), Q("order of the multipole expansion"), "1 to 4")
    phases: int = key(24, v.integer(4, 512), Q("grid points in each phase"))
    psi: Axis = key(
        {"from": -0.3, "to": 0.3, "points": 7},
        _psi,
        Q("basal pivot", "rad", "ψ"),
        "0 for a rigid base (then kbar = inf)",
    )
    interaction: bool = key(True, v.flag, Q("each flagellum feels the other's flow"))

    @property
    def phi(self) -> np.ndarray:
        """The grid of φL, and of φR."""
        return 2 * np.pi * np.arange(self.phases) / self.phases


@dataclass(frozen=True)
class LandscapeKeys(Grid):
    section = "landscape"
    translation: tuple[bool, ...] = key([False, True], v.axis(v.flag), Q("translation"))
    k: Axis = key(
        [0, {"from": 10, "to": 1e5, "points": 13, "log": True}, inf],
        v.axis(v.stiffness),
        Q("clamp stiffness", "pN um/rad", "k", "log"),
    )
    kbar: Axis = key(
        [{"from": 1e3, "to": 1e6, "points": 7, "log": True}, inf],
        v.axis(v.stiffness),
        Q("basal stiffness", "pN um/rad", "k̄", "log"),
    )
    mismatch: Axis = key(
        {"from": -0.2, "to": 0.2, "points": 9},
        v.axis(v.number(-1.9, 1.9, "(a fraction of the frequency, not per cent)")),
        Q("frequency mismatch", symbol="ε"),
        "(ωL − ωR)/ω₀",
    )
    delta0: Axis = key(
        [-1.5, 0.01, 0.75, 1.5, 3.0],
        v.axis(v.number(-6.2832, 6.2832, "rad")),
        Q("initial phase difference", "rad", "δ₀"),
    )
    beats: int = key(50, v.integer(1, 100_000), Q("length of a run"))
    tolerance: float = key(1e-6, v.number(1e-11, 1e-3), Q("tolerance of the integrator"))


@dataclass(frozen=True)
class SlurmKeys(Section):
    section = "slurm"
    partition: str | None = key(None, v.text, Q("the queue"), example="compute")
    account: str | None = key(None, v.text, Q("the project that is charged"), example="my-lab")
    time: str | None = key(None, _wall_time, Q("the wall time of each job"), example="00:30:00")
    nodes: int | None = key(None, v.integer(1, 100_000), Q("nodes for each stage"), example=1)
    tasks: int | None = key(None, v.integer(1, 10**6), Q("cores, over all the nodes"), example=16)


SECTIONS = {kind.section: kind for kind in (Cell, TableKeys, LandscapeKeys, SlurmKeys)}
# What each key stands for, and so each axis of a result.
QUANTITIES = {name: k.quantity for s in SECTIONS.values() for name, k in s.declared().items()}


def home_of(name: str) -> str | None:
    """The section that has this key."""
    return next((section for section, kind in SECTIONS.items() if name in kind.declared()), None)
