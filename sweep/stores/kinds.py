"""The kinds of store, in the order in which they are made. One machinery serves them all."""

import math
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from sweep.quantities.landscape import LANDSCAPE_VARIABLES
from sweep.quantities.quantity import Quantity
from sweep.stores.layout import Layout, Variable, axis_array, even_side
from sweep.stores.table_layout import table_layout
from sweep.studies.sections import QUANTITIES
from sweep.studies.study import Study

Folder = str | os.PathLike[str]

# Enough work to hide the cost of a dask task and of its files.
POINTS_IN_A_BATCH = 200
# Larger grids get larger batches, to spare the file system.
MOST_BATCHES = 10_000
# But a batch is what a killed job loses, so its points times their beats are bounded.
MOST_BEATS_IN_A_BATCH = 1_000_000


class Kind(NamedTuple):
    name: str
    command: str  # makes it
    inputs: tuple[str, ...]  # the sections of a study that it depends on
    unit: str
    pace: float  # typical core-seconds for a unit, until a run has measured its own
    layout: Callable[[Study], Layout]  # of a new store

    def path(self, folder: Folder) -> Path:
        return Path(folder).expanduser() / f"{self.name}.zarr"

    def __reduce__(self) -> tuple[Any, ...]:
        """It goes to other ranks by name, since a lambda cannot be pickled."""
        return _named, (self.name,)


def _named(name: str) -> Kind:
    return KINDS[name]


def grid_layout(grid: Any, variables: Mapping[str, Quantity]) -> Layout:
    """A batch takes whole axes from the last one on, since points along those share work."""
    axes = {name: axis_array(values) for name, values in grid.axes().items()}
    room = max(POINTS_IN_A_BATCH, math.prod(map(len, axes.values())) // MOST_BATCHES)
    room = min(room, MOST_BEATS_IN_A_BATCH // grid.beats)
    sides: list[int] = []
    for values in reversed(axes.values()):
        sides.insert(0, even_side(len(values), room))
        room = max(1, room // sides[0])
    arrays = {name: Variable.of(quantity, tuple(axes)) for name, quantity in variables.items()}
    return Layout(axes, {n: QUANTITIES[n].attrs for n in axes}, tuple(axes), tuple(sides), arrays)


FRICTION = Kind(
    "friction",
    "sweep.precompute",
    ("cell", "table"),
    "configurations",
    1.5e-3,
    lambda study: table_layout(study.cell, study.table),
)
LANDSCAPE = Kind(
    "landscape",
    "sweep.landscape",
    (*FRICTION.inputs, "landscape"),
    "points",
    3e-3,
    lambda study: grid_layout(study.landscape, LANDSCAPE_VARIABLES),
)
KINDS = {kind.name: kind for kind in (FRICTION, LANDSCAPE)}
