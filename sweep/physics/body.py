"""The shell of spheres that has the drag of the study's spheroid."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from kernels.stokes import shell
from kernels.stokes.body import AXIAL, Body, Share, serial
from sweep.console.errors import InputError
from sweep.studies.sections import Cell, TableKeys

# The shell is fitted at one order, so that changing [table] order does not move the spheres.
FIT_ORDER = 3
DRAG_TOLERANCE = 1e-5


class BodyKey(NamedTuple):
    """All that the body's shell and its factors depend on."""

    semi_axes: tuple[float, float]
    spheres: int
    radius: float
    order: int
    chamber: float


def body_key(cell: Cell, table: TableKeys) -> BodyKey:
    """Cells with one key share a body. An isolated pair has that of the cell that drives it."""
    semi_axes = cell.body or cell.intact_body
    return BodyKey(semi_axes, cell.body_spheres, cell.radius, table.order, cell.chamber)


def shared_body(key: BodyKey, share: Share = serial) -> Body:
    """The last body keeps its factors, so cells in a row that have one key factorise it once."""
    short, long = np.divide(key.semi_axes, key.radius)
    (octant,) = share(lambda _: _fitted_octant(key.spheres // 8, short, long), [None])
    return _last_body(key, tuple(octant.ravel()))


@lru_cache(maxsize=1)
def _last_body(key: BodyKey, octant: tuple[float, ...]) -> Body:
    return Body(np.reshape(octant, (-1, 3)), key.order, key.chamber / 2 / key.radius)


def octant_centres(cell: Cell) -> np.ndarray:
    """The centres (body_spheres / 8, 3) with x, y, z > 0, in µm; none for an isolated pair."""
    if cell.body is None:
        return np.empty((0, 3))
    short, long = np.divide(cell.body, cell.radius)
    return cell.radius * _fitted_octant(cell.body_spheres // 8, short, long)


def body_centres(cell: Cell) -> np.ndarray:
    """The centres (body_spheres, 3) of the body's spheres, in µm."""
    return shell.whole_shell(octant_centres(cell))


@lru_cache(maxsize=4096)
def _fitted_octant(count: int, short: float, long: float) -> np.ndarray:
    """Centres on the spheroid drag too much: move them in until the axial drag is Perrin's."""
    surface = shell.spread_octant(count, short, long)
    wanted = shell.perrin_drags(short, long)[AXIAL]

    def excess(depth: float) -> float:
        return (
            Body(shell.moved_inward(surface, short, long, depth), FIT_ORDER).drag(AXIAL) / wanted
            - 1
        )

    depth, slope = 0.5, -0.8 / np.cbrt(short**2 * long)
    error = excess(depth)
    for _ in range(12):
        step = -error / slope
        depth += step
        if not -0.25 * short < depth < 1.5:
            break
        previous, error = error, excess(depth)
        if abs(error) < DRAG_TOLERANCE:
            return shell.moved_inward(surface, short, long, depth)
        slope = (error - previous) / step
    raise InputError(
        f"[cell] body: {8 * count} spheres make too open a shell for a body {2 * long:.0f} sphere"
        " radii long; check that body holds semi-axes in µm, or raise body_spheres"
    )
