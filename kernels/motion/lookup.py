"""Fast lookup in a table: a B-spline, which reads four nodes along each axis instead of all.

In a phase it is the periodic cubic through the trigonometric interpolant on a finer grid. In any
other coordinate it is the not-a-knot spline itself.
"""

from typing import Any

import numpy as np
from scipy.interpolate import BSpline, make_interp_spline

from kernels.lanes.control import Record, loop
from kernels.lanes.duals import value_of
from kernels.lanes.memory import Memory, Stencil
from kernels.lanes.values import floor, maximum, minimum, polynomial

# An array `grid` says how a table is laid out; if CLAMPED is 1, a run may go on beyond it. After
# these numbers come the pieces of the bounded axes: a start, an end, two spares, and four cubics.
PHASES, LOW, HIGH, CLAMPED, _STRIDES, _PIECES, _PIECE = 0, 1, 2, 3, 4, 8, 20


def fine_phases(phases: int) -> np.ndarray:
    return np.linspace(0, 2 * np.pi, int(np.clip(3 * phases, 96, 192)), endpoint=False)


def periodic_coefficients(values: np.ndarray) -> np.ndarray:
    """Of the periodic cubic B-spline along the first axis, with the ends wrapped: N + 3 for N."""
    n = len(values)
    blur = (2 + np.cos(2 * np.pi * np.fft.rfftfreq(n))) / 3
    return np.fft.irfft(np.fft.rfft(values.T) / blur, n).T[np.arange(-1, n + 2) % n]


def bounded_spline(knots: np.ndarray) -> BSpline:
    """The cubic B-spline whose coefficients, (at least 4, knots), are each knot's part."""
    spline = make_interp_spline(knots, np.eye(len(knots)), min(3, len(knots) - 1))
    if len(knots) > 3:
        return spline
    more = np.linspace(knots[0], knots[-1], 4)
    return make_interp_spline(more, spline(more))


def aligned(values: np.ndarray, dtype: type = np.float64) -> np.ndarray:
    """A copy that starts on a cache line, where vectors load fastest, with room after its end."""
    room: np.ndarray = np.zeros(values.size + 32, dtype)
    copy = room[-room.ctypes.data % 64 // room.itemsize :][: values.size].reshape(values.shape)
    copy[...] = values
    return copy


def grid_of(nodes: np.ndarray, knots: np.ndarray | None) -> np.ndarray:
    """For nodes (N + 3, N + 3, any bounded axes, numbers), where those axes have these knots."""
    grid = np.zeros(_PIECES)
    grid[PHASES] = len(nodes) - 3
    grid[_STRIDES:][: nodes.ndim - 1] = np.array(nodes.strides[:-1]) // 8
    if knots is None:
        return grid
    grid[[LOW, HIGH]] = knots[0], knots[-1]
    t = bounded_spline(knots).t
    basis, starts = BSpline(t, np.eye(len(t) - 4), 3), t[3:-4]
    for n, (start, end) in enumerate(zip(starts, [*starts[1:], np.inf], strict=True)):
        cubics = [
            basis(start, p)[n : n + 4] / factorial for p, factorial in enumerate((1, 1, 2, 6))
        ]
        grid = np.concatenate([grid, [start, end, 0, 0], *cubics])
    return grid


def phase_stencil(grid: Memory, axis: int, phi: Any) -> Stencil:
    n, turns = grid[PHASES], value_of(phi) / (2 * np.pi)
    x = (turns - floor(turns)) * n
    node = minimum(maximum(floor(x), 0.0), n - 1)  # NaN must not become an index
    t, scale = x - node, n / (2 * np.pi)
    u = 1 - t
    weights = u * u * u / 6, 2 / 3 - t * t * (1 - t / 2), 2 / 3 - u * u * (1 - u / 2), t * t * t / 6
    slopes = -u * u / 2, t * (1.5 * t - 2), u * (2 - 1.5 * u), t * t / 2
    return Stencil(phi, node, grid.integer(_STRIDES + axis), weights, [scale * s for s in slopes])


def bounded_stencil(grid: Memory, axis: int, coordinate: Any) -> Stencil:
    """The coordinate is clamped to the knots: the caller must check that it is within them."""
    x = minimum(maximum(value_of(coordinate), grid[LOW]), grid[HIGH])
    found = Record([("piece", float)])
    with loop(lambda: x >= grid[_PIECES + 1 + _PIECE * found.piece]):
        found.piece += 1
    row = np.array(grid.row(_PIECES + _PIECE * found.piece, _PIECE))
    t, c = x - row[0], row[4:].reshape(4, 4)
    weights, slopes = polynomial(c, t), polynomial([c[1], c[2] * 2, c[3] * 3], t)
    return Stencil(coordinate, found.piece, grid.integer(_STRIDES + axis), weights, slopes)
