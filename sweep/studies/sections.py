"""The sections of a study, and every key."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from math import inf
from typing import Any, Self

import numpy as np

from sweep.console.errors import InputError
from sweep.quantities.quantity import Quantity as Q
from sweep.studies import key_checks as check
from sweep.studies import values as v
from sweep.studies.beat import Beat, FittedBeat
from sweep.studies.beat_file import LENGTH_RANGE
from sweep.studies.key_checks import Axis, Pair
from sweep.studies.keys import Grid, Section, field_of, key

ISOLATED_PAIR_KAPPA = 10.0
# These keys of [cell] tell a reader where the values came from, and change no result.
REMARKS = ("measured", "assumed")


def _cell_keys(value: Any) -> tuple[str, ...]:
    if not isinstance(value, list | tuple):
        raise InputError(f'{value!r} is not a list of keys, such as ["beat", "period"]')
    for name in value:
        v.refuse_unknown([v.text(name)], Cell.declared())
    return tuple(value)


@dataclass(frozen=True)
class Cell(Section):
    """Lengths in µm, times in ms. `body` is None for an isolated flagellar pair."""

    section = "cell"
    beat: Beat = key(
        FittedBeat().to_dict(),
        check.beat,
        Q("beat"),
        "columns phase, s, theta",
        example="my_cell.csv",
    )
    reverse: bool = key(False, v.flag, Q("play the beat backward"))
    body: Pair | None = key(
        [3.3, 4.0], check.body, Q("semi-axes, short and long", "um"), "false for an isolated pair"
    )
    base: Pair = key([0.7, 3.9], check.base, Q("start of the right flagellum", "um"))
    period: float = key(30.0, v.number(0.5, 1e4, "ms"), Q("period", "ms", "T"))
    viscosity: float = key(
        1.0, v.number(0.01, 1e5, "pN·ms/µm² (water is 1)"), Q("viscosity", "pN ms/um2")
    )
    radius: float = key(0.25, v.number(0.02, 2, "µm"), Q("radius of a sphere", "um"))
    beads: int = key(14, v.integer(2, 64), Q("spheres in a flagellum"))
    body_spheres: int = key(272, check.body_spheres, Q("spheres in the body"), "a multiple of 8")
    kappa: float = key(
        0.0, v.number(0, 1e6, "pN·µm·ms"), Q("internal friction", "pN um ms", "κ"), example=10.0
    )
    intact_body: Pair = key(
        [3.3, 4.0], check.spheroid, Q("body that drives an isolated pair", "um"), example=[3.3, 4.0]
    )
    length: float | None = key(
        None,
        v.number(*LENGTH_RANGE, "µm"),
        Q("flagellar length", "um", "L"),
        "stretches the beat; default: its own",
        example=10.0,
        optional=True,
    )
    recorded: str = key(
        "free",
        v.choice("free", "held"),
        Q("how the cell was kept when its beat was filmed"),
        'or "held"',
        optional=True,
    )
    chamber: float = key(
        inf,
        v.or_inf(v.number(1, 1e5, "µm, or inf for open water")),
        Q("distance between two walls", "um", scale="log"),
        optional=True,
    )
    measured: tuple[str, ...] = key(
        [],
        _cell_keys,
        Q("keys that were measured"),
        "for the report",
        example=["beat"],
        optional=True,
    )
    assumed: tuple[str, ...] = key(
        [], _cell_keys, Q("keys that were assumed"), "likewise", example=["body"], optional=True
    )

    @classmethod
    def checked(cls, given: Mapping[str, Any]) -> Self:
        isolated = given.get("body") is False
        cell = super().checked({"kappa": ISOLATED_PAIR_KAPPA * isolated} | dict(given))
        if cell.length is None or cell.length == cell.beat.length:
            return replace(cell, length=None)
        return replace(cell, beat=cell.beat.stretched(cell.length))


@dataclass(frozen=True)
class TableKeys(Section):
    section = "table"
    order: int = key(3, v.integer(1, 4), Q("order of the multipole expansion"), "1 to 4")
    phases: int = key(24, check.phases, Q("grid points in each phase"), 'or "auto"')
    psi: Axis = key(
        {"from": -0.3, "to": 0.3, "points": 7},
        check.psi,
        Q("basal pivot", "rad", "ψ"),
        "0 for a rigid base (then kbar = inf)",
    )
    interaction: bool = key(True, v.flag, Q("each flagellum feels the other's flow"))
    amplitude: Axis = key(
        1,
        check.amplitude,
        Q("amplitude", symbol="A"),
        "for flagella that yield; psi is then 0",
        example={"from": 0.8, "to": 1.2, "points": 5},
        optional=True,
    )

    @property
    def phi(self) -> np.ndarray:
        """The grid of φL, and of φR."""
        return 2 * np.pi * np.arange(self.phases) / self.phases

    @property
    def grids(self) -> tuple[Axis, ...]:
        """The table's axes after the two phases: ψ, then AL and AR if they have a range."""
        return (self.psi, *[self.amplitude] * 2) if len(self.amplitude) > 1 else (self.psi,)


def _optional(default: float, element: v.Check, quantity: Q, note: str = "") -> Any:
    """A key of the model that is an axis only if it is given a list or a range."""
    return key(default, v.optional_axis(element), quantity, note, optional=True)


_MISMATCH = v.number(-1.9, 1.9, "(a fraction of the frequency, not per cent)")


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
    efficiency: float | Axis = _optional(
        1.0, v.number(1e-3, 1, "(a fraction, not per cent)"), Q("efficiency", symbol="η")
    )
    amplitude_time: float | Axis = _optional(
        0.0,
        v.number(0, 1e5, "ms"),
        Q("relaxation time of the amplitude", "ms", "τ"),
        "0 holds it",
    )
    basal_spring: float | Axis = _optional(
        0.0, v.number(0, 1e4, "pN·µm"), Q("basal spring", "pN um", "kb")
    )
    basal_lag: float | Axis = _optional(
        0.4, v.number(-6.2832, 6.2832, "rad"), Q("phase lag of the basal spring", "rad")
    )
    flow: float | Axis = _optional(
        0.0, v.number(-50, 50, "µm/ms (mm/s)"), Q("steady head-on flow", "um/ms", "u")
    )
    mismatch: Axis = key(
        {"from": -0.2, "to": 0.2, "points": 9},
        v.axis(_MISMATCH),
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
    errors: bool = key(False, v.flag, Q("error bars on both rates"), optional=True)


def _as_in_landscape(name: str, default: Any = None, element: v.Check | None = None) -> Any:
    """The landscape's key; with a `default`, as one that need not be an axis."""
    declared = LandscapeKeys.declared()[name]
    if element:
        declared = declared._replace(default=default, check=v.optional_axis(element))
    return field_of(declared)


@dataclass(frozen=True)
class EnsembleKeys(Grid):
    section = "ensemble"
    translation: bool | tuple[bool, ...] = _as_in_landscape("translation", False, v.flag)
    k: float | Axis = _as_in_landscape("k", inf, v.stiffness)
    kbar: float | Axis = _as_in_landscape("kbar", inf, v.stiffness)
    efficiency: float | Axis = _as_in_landscape("efficiency")
    amplitude_time: float | Axis = _as_in_landscape("amplitude_time")
    basal_spring: float | Axis = _as_in_landscape("basal_spring")
    basal_lag: float | Axis = _as_in_landscape("basal_lag")
    flow: float | Axis = _as_in_landscape("flow")
    mismatch: float | Axis = _as_in_landscape("mismatch", 0.0, _MISMATCH)
    quality: float | Axis = _optional(
        inf,
        v.or_inf(v.number(1, 1e12, "or inf for no noise")),
        Q("quality factor", scale="log"),
        "inf has no noise",
    )
    flow_amplitude: float | Axis = _optional(
        0.0, v.number(0, 50, "µm/ms (mm/s)"), Q("amplitude of the oscillating flow", "um/ms")
    )
    flow_frequency: float | Axis = _optional(
        1.0, v.number(0.01, 10, "(in units of 1/T, not Hz)"), Q("flow frequency, in units of 1/T")
    )
    flow_angle: float | Axis = _optional(
        0.0, v.number(-6.2832, 6.2832, "rad"), Q("direction of the flow", "rad"), "0 is head-on"
    )
    beats: int = key(2000, v.integer(1, 10**8), Q("periods in each run"))
    runs: int = key(8, v.integer(1, 4096), Q("runs at each point"))
    seed: int = key(0, v.integer(0, 2**53), Q("seed of the noise"))


@dataclass(frozen=True)
class SlurmKeys(Section):
    section = "slurm"
    partition: str | None = key(None, v.text, Q("the queue"), example="compute")
    account: str | None = key(None, v.text, Q("the project that is charged"), example="my-lab")
    time: str | None = key(
        None, check.wall_time, Q("the wall time of each job"), example="00:30:00"
    )
    nodes: int | None = key(None, v.integer(1, 100_000), Q("nodes for each stage"), example=1)
    tasks: int | None = key(None, v.integer(1, 10**6), Q("cores, over all the nodes"), example=16)


SECTIONS = {s.section: s for s in (Cell, TableKeys, LandscapeKeys, EnsembleKeys, SlurmKeys)}
# What each key stands for, and so each axis of a result.
QUANTITIES = {
    name: k.quantity for s in reversed(SECTIONS.values()) for name, k in s.declared().items()
} | {"cell": Q("cell"), "body_scale": Q("scale of the body and the base")}


def home_of(name: str) -> str | None:
    """The section that has this key."""
    return next((section for section, kind in SECTIONS.items() if name in kind.declared()), None)
