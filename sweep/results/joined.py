"""The tables of many cells, joined as lazy arrays with the cells' dimensions in front."""

import json
from dataclasses import replace
from functools import partial
from typing import Any

import dask.array
import numpy as np

from sweep.layouts.grid import TABLE
from sweep.layouts.layout import Layout, Variable, axis_array
from sweep.layouts.table import table_layout
from sweep.physics.table import resampled
from sweep.quantities.table import WARNINGS
from sweep.stores.shelf import Shelf, rescaled
from sweep.stores.store import Store


def joined_tables(index: Store, facts: dict[str, np.ndarray]) -> tuple[Layout, dict[str, Any]]:
    """Tables with fewer phases are interpolated to the finest grid. A failed one is NaN."""
    study, own, shelf = index.study, index.layout, Shelf(index.path.parent)
    names, failures = own.labels[TABLE].texts, json.loads(index.attrs["failures"])
    heads = {name: shelf.read(name, ()) for name in set(names) - set(failures)}
    layouts = [head.layout for head in heads.values()] or [table_layout(study.cell, study.table)]
    finest = max(layouts, key=lambda layout: layout.points)
    variables = {name: v for layout in layouts for name, v in layout.arrays.items()}
    said = [failures.get(name) or heads[name].attrs["warnings"] for name in names]
    arrays: dict[str, Any] = facts | {"warnings": axis_array(said).reshape(own.grid_shape)}
    members = [
        None if name in failures else (name, member.cell.viscosity, member.cell.kappa)
        for name, member in zip(names, study.members, strict=True)
    ]
    for name, variable in variables.items():
        shape = tuple(len(finest.axes[dim]) for dim in variable.dims)
        read = partial(_block, shelf, members, own.grid_shape, name, shape)
        arrays[name] = dask.array.map_blocks(
            lambda block_id, read=read: read(block_id),
            chunks=(*((1,) * n for n in own.grid_shape), *((n,) for n in shape)),
            meta=np.empty((0,) * (len(own.grid) + len(shape))),
        )
    joined = {name: v._replace(dims=own.grid + v.dims) for name, v in variables.items()}
    return replace(
        own,
        axes=own.axes | finest.axes,
        axis_attrs=own.axis_attrs | finest.axis_attrs,
        variables=joined | own.variables | {"warnings": Variable(own.grid, "O", WARNINGS.attrs)},
    ), arrays


def _block(
    shelf: Shelf,
    members: list[tuple[str, float, float] | None],
    grid: tuple[int, ...],
    variable: str,
    shape: tuple[int, ...],
    block: tuple[int, ...],
) -> np.ndarray:
    values = np.full(shape, np.nan)
    if member := members[np.ravel_multi_index(block[: len(grid)], grid)]:
        name, viscosity, kappa = member
        arrays = rescaled(shelf.read(name, [variable]).arrays, viscosity, kappa)
        if variable == "clearance":  # it has corners, so it takes the nearest phase's value
            count = len(arrays[variable])
            nearest = np.round(np.arange(shape[0]) * count / shape[0]).astype(int) % count
            values = arrays[variable][nearest][:, nearest]
        elif variable in arrays:
            values = resampled(arrays[variable], shape[0])
    return values.reshape((1,) * len(grid) + shape)
