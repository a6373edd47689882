"""The kinds of store, in the order in which they are made. One machinery serves them all."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from sweep.layouts.grid import grid_layout, index_layout
from sweep.layouts.layout import Layout
from sweep.layouts.table import table_layout
from sweep.quantities.ensemble import ENSEMBLE_STATUSES, ENSEMBLE_VARIABLES
from sweep.quantities.landscape import ERROR_BARS, LANDSCAPE_VARIABLES
from sweep.quantities.statuses import STATUSES, Status
from sweep.studies.ensemble_size import seconds_for_a_point
from sweep.studies.study import Study

Folder = str | os.PathLike[str]


class Kind(NamedTuple):
    name: str
    command: str  # makes it
    inputs: tuple[str, ...]  # the sections of a study that it depends on
    unit: str
    pace: Callable[[Study], float]  # core-seconds for a unit, until a run has measured its own
    layout: Callable[[Study], Layout]  # of a new store
    statuses: Mapping[int, Status] = {}
    wanted: Callable[[Study], bool] = lambda study: True

    def path(self, folder: Folder) -> Path:
        return Path(folder).expanduser() / f"{self.name}.zarr"

    def __reduce__(self) -> tuple[Any, ...]:
        """It goes to other ranks by name, since a lambda cannot be pickled."""
        return _named, (self.name,)


def _named(name: str) -> Kind:
    return KINDS[name]


def _friction_layout(study: Study) -> Layout:
    return index_layout(study) if study.population.axes else table_layout(study.cell, study.table)


def _friction_pace(study: Study) -> float:
    """For a configuration; or for a cell, if there are many."""
    pace = 1.5e-3 * (1 + 5 * study.landscape.errors)
    if not study.population.axes:
        return pace
    solved = len(set(study.table_names))
    return pace * table_layout(study.cell, study.table).points * solved / len(study.members)


def _landscape_layout(study: Study) -> Layout:
    variables = (ERROR_BARS if study.landscape.errors else {}) | LANDSCAPE_VARIABLES
    return grid_layout(study, study.landscape, variables)


def _landscape_pace(study: Study) -> float:
    keys = study.landscape
    free_amplitudes = any(keys.listed("amplitude_time"))
    return 7e-4 * (1 + keys.beats / 50) * (1 + 4 * free_amplitudes) * (1 + keys.errors)


FRICTION = Kind(
    "friction",
    "sweep.precompute",
    ("cell", "table"),
    "configurations",
    _friction_pace,
    _friction_layout,
)
LANDSCAPE = Kind(
    "landscape",
    "sweep.landscape",
    (*FRICTION.inputs, "landscape"),
    "points",
    _landscape_pace,
    _landscape_layout,
    STATUSES,
)
ENSEMBLE = Kind(
    "ensemble",
    "sweep.ensemble",
    (*FRICTION.inputs, "ensemble"),
    "points",
    lambda study: seconds_for_a_point(study.ensemble),
    lambda study: grid_layout(study, study.ensemble, ENSEMBLE_VARIABLES),
    ENSEMBLE_STATUSES,
    wanted=lambda study: study.has_ensemble,
)
KINDS = {kind.name: kind for kind in (FRICTION, LANDSCAPE, ENSEMBLE)}
