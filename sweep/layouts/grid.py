"""The layouts over a study's cells: that of a sweep, and the index of their tables."""

import re
from collections.abc import Mapping
from dataclasses import replace

from sweep.layouts.layout import Label, Layout, Variable, axis_array, box_sides
from sweep.quantities.quantity import Quantity
from sweep.quantities.table import COORDINATES, MATRIX_AXES, TABLE_FACTS
from sweep.studies.keys import Grid
from sweep.studies.sections import QUANTITIES
from sweep.studies.study import Study

# Batches grow from the least size until a store has few files, or they are costly to write again.
LEAST_BATCH, LARGEST_BATCH = 200, 200_000
MOST_FILES = 3000
TABLE = "table"


def grid_layout(study: Study, keys: Grid | None, variables: Mapping[str, Quantity]) -> Layout:
    """The axes of the population, and then those of the section."""
    values = study.population.axes | (keys.axes() if keys else {})
    axes = {name: axis_array(axis) for name, axis in values.items()}
    attrs = {name: QUANTITIES[name].attrs for name in axes}
    labels = {}
    taken = {*QUANTITIES, *COORDINATES, *MATRIX_AXES, *TABLE_FACTS, *variables, *_OTHER_NAMES}
    for written, texts in study.population.labels.items():
        name = _label_name(written, taken)
        labels[name], attrs[name] = Label(("cell",), list(texts)), Quantity(written).attrs
        taken.add(name.casefold())
    arrays = {name: Variable.of(quantity, tuple(axes)) for name, quantity in variables.items()}
    shape, room = tuple(map(len, axes.values())), LEAST_BATCH
    layout = Layout(axes, attrs, tuple(axes), box_sides(shape, room), arrays, labels=labels)
    while layout.files > MOST_FILES and room < LARGEST_BATCH:
        room += room // 4
        layout = replace(layout, batch=box_sides(shape, room))
    return layout


_OTHER_NAMES = (TABLE, "status", "gamma", "gamma_intact", "clearance", "warnings")


def _label_name(written: str, taken: set[str]) -> str:
    """A label's own name if it can name a folder and is free; its `long_name` is as written."""
    name = re.sub(r"[^\w-]+", "_", written).strip("_")[:50] or "label"
    while name.casefold() in taken:
        name += "_label"
    return name


def index_layout(study: Study) -> Layout:
    """For each of many cells, the name of its table's file and the outcome of its check."""
    layout = grid_layout(study, None, TABLE_FACTS)
    return replace(
        layout,
        batch=layout.grid_shape,
        axis_attrs=layout.axis_attrs | {TABLE: Quantity("name of the table in tables/").attrs},
        labels=layout.labels | {TABLE: Label(layout.grid, list(study.table_names))},
    )
