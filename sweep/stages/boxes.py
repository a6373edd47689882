"""A sweeping stage is a function from a box of its grid to arrays."""

import pkgutil
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from sweep.stores.kinds import LANDSCAPE, Kind
from sweep.stores.layout import Arrays


class Stage(NamedTuple):
    """Code is named and not imported, since only the workers need its kernels."""

    kind: Kind
    model: str  # a class, made from a `FrictionTable`; its `points` takes the stage's keys by name
    warm_up: str  # a function that compiles the model's kernels
    together: tuple[str, ...]  # the last axes, which `points` takes whole


STAGES = {
    "landscape": Stage(
        LANDSCAPE,
        "sweep.physics.dynamics:Dynamics",
        "sweep.physics.dynamics:warm_up",
        ("mismatch", "delta0"),
    ),
}


def build_model(model: str, table: Any) -> Any:
    return pkgutil.resolve_name(model)(table)


def compute_box(
    model: Any, box: Arrays, together: tuple[str, ...], fixed: dict[str, Any]
) -> Arrays:
    """Every variable over these values of each axis; `fixed` holds the keys that are no axis."""
    outer = {name: values.tolist() for name, values in box.items() if name not in together}
    planes = [
        model.points(**fixed | box | dict(zip(outer, values, strict=True)))
        for values in product(*outer.values())
    ]
    shape = [len(values) for values in box.values()]
    return {name: np.reshape([plane[name] for plane in planes], shape) for name in planes[0]}
