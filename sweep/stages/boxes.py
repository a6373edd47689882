"""A sweeping stage is a function from a box of its grid to arrays."""

import pkgutil
from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from sweep.console.errors import InputError
from sweep.layouts.layout import Arrays
from sweep.physics.error_bars import WithErrorBars
from sweep.physics.table import FrictionTable
from sweep.stages.ranges import Range, widest
from sweep.stores.kinds import ENSEMBLE, LANDSCAPE, Kind


class Stage(NamedTuple):
    """Code is named and not imported, since only the workers need its kernels."""

    kind: Kind
    model: str  # a class, made from a `FrictionTable`; its `points` takes the stage's keys by name
    warm_up: str  # a function that compiles the model's kernels
    together: tuple[str, ...]  # the last axes, which `points` takes whole
    tells_range: bool = False  # whether the model has `range_needed`, with the same arguments


STAGES = {
    "landscape": Stage(
        LANDSCAPE,
        "sweep.physics.dynamics:Dynamics",
        "sweep.physics.dynamics:warm_up",
        ("mismatch", "delta0"),
        tells_range=True,
    ),
    "ensemble": Stage(
        ENSEMBLE,
        "sweep.physics.ensemble:Ensemble",
        "sweep.physics.ensemble:warm_up",
        ("mismatch", "quality", "flow_amplitude", "flow_frequency", "flow_angle"),
    ),
}


def build_model(model: str, tables: list[FrictionTable]) -> Any:
    """From a table and its companions, if any. A refusal is returned: it fails this cell alone."""
    try:
        own, *others = map(pkgutil.resolve_name(model), tables)
    except InputError as error:
        return error
    return WithErrorBars(own, others) if others else own


def compute_box(
    model: Any, box: Arrays, together: tuple[str, ...], fixed: dict[str, Any]
) -> Arrays | InputError:
    """Every variable over these values of each axis; `fixed` holds the keys that are no axis."""
    if isinstance(model, InputError):
        return model
    try:
        planes = [model.points(**keys) for keys in _planes(box, together, fixed)]
    except InputError as error:
        return error
    shape = [len(values) for values in box.values()]
    return {name: np.reshape([plane[name] for plane in planes], shape) for name in planes[0]}


def range_of_box(
    model: Any, box: Arrays, together: tuple[str, ...], fixed: dict[str, Any]
) -> Range | None:
    """What the table would need for these points."""
    return widest(model.range_needed(**keys) for keys in _planes(box, together, fixed))


def _planes(box: Arrays, together: tuple[str, ...], fixed: dict[str, Any]) -> Iterator[dict]:
    outer = {name: values.tolist() for name, values in box.items() if name not in together}
    for values in product(*outer.values()):
        yield fixed | box | dict(zip(outer, values, strict=True))
