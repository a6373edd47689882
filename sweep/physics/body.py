"""The shell of spheres that has the drag of the study's spheroid."""

from functools import lru_cache

import numpy as np

from kernels.stokes import shell
from kernels.stokes.body import AXIAL, Body
from sweep.console.errors import InputError
from sweep.studies.sections import Cell

# The shell is fitted at one order, so that changing [table] order does not move the spheres.
FIT_ORDER = 3
DRAG_TOLERANCE = 1e-5


def octant_centres(cell: Cell) -> np.ndarray:
    """The centres (body_spheres / 8, 3) with x, y, z > 0, in µm; none for an isolated pair."""
    if cell.body is None:
        return np.empty((0, 3))
    short, long = np.divide(cell.body, cell.radius)
    return cell.radius * _fitted_octant(cell.body_spheres // 8, short, long)


def body_centres(cell: Cell) -> np.ndarray:
    """The centres (body_spheres, 3) of the body's spheres, in µm."""
    return shell.whole_shell(octant_centres(cell))


@lru_cache(maxsize=16)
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
