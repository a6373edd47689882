"""What arrays a study's store holds, and how its grid is cut into batches."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from sweep.quantities import variables
from sweep.quantities.variables import Variable
from sweep.studies.study import Study

Index = tuple[int, ...]

# Small enough that 64 ranks share the default table evenly.
PHASES_IN_A_BATCH = 6
# Enough work to hide the cost of a dask task and of nine files.
POINTS_IN_A_BATCH = 200
# Larger landscapes get larger batches, to spare the file system.
MOST_BATCHES = 10_000
# But a batch is what a killed job loses, so its points times their beats are bounded.
MOST_BEATS_IN_A_BATCH = 1_000_000


@dataclass(frozen=True)
class Layout:
    """A batch is a box of the grid, `batch` points a side: one chunk of each of `variables`.

    Each of `extras` is a single chunk.
    """

    axes: dict[str, np.ndarray]
    grid: tuple[str, ...]
    batch: tuple[int, ...]
    variables: dict[str, Variable]
    extras: dict[str, Variable] = field(default_factory=dict)

    @cached_property
    def arrays(self) -> dict[str, Variable]:
        return self.variables | self.extras

    @cached_property
    def grid_shape(self) -> tuple[int, ...]:
        return tuple(len(self.axes[name]) for name in self.grid)

    @cached_property
    def batch_counts(self) -> tuple[int, ...]:
        return tuple(-(-n // side) for n, side in zip(self.grid_shape, self.batch, strict=True))

    @property
    def points(self) -> int:
        return math.prod(self.grid_shape)

    @property
    def nbytes(self) -> int:
        return sum(
            math.prod(self.shape(name)) * np.dtype(variable.dtype).itemsize
            for name, variable in self.arrays.items()
        )

    @cached_property
    def chunk_bytes(self) -> dict[str, int]:
        return {
            name: math.prod(self.chunk_shape(name)) * np.dtype(variable.dtype).itemsize
            for name, variable in self.arrays.items()
        }

    def shape(self, name: str) -> tuple[int, ...]:
        return tuple(len(self.axes[dim]) for dim in self.arrays[name].dims)

    def chunk_shape(self, name: str) -> tuple[int, ...]:
        shape = self.shape(name)
        return shape if name in self.extras else self.batch + shape[len(self.grid) :]

    def batches(self) -> Iterator[Index]:
        return np.ndindex(*self.batch_counts)

    def region(self, index: Index) -> tuple[slice, ...]:
        """The batch's part of the grid; the last one along an axis may be short."""
        return tuple(
            slice(i * side, min((i + 1) * side, n))
            for i, side, n in zip(index, self.batch, self.grid_shape, strict=True)
        )

    def extent(self, index: Index) -> tuple[int, ...]:
        return tuple(part.stop - part.start for part in self.region(index))

    def points_in(self, chosen: np.ndarray) -> int:
        """The points in the batches where `chosen`, of shape `batch_counts`, is true."""
        return sum(math.prod(self.extent(tuple(index))) for index in np.argwhere(chosen).tolist())


def layout_of(kind: str, study: Study, batch: tuple[int, ...] | None = None) -> Layout:
    """The layout of a "friction" or "landscape" store. An existing store keeps its own `batch`."""
    if kind == "landscape":
        grid = variables.LANDSCAPE_GRID
        axes = {name: np.array(getattr(study.landscape, name)) for name in grid}
        batch = batch or _landscape_batch(
            [len(axis) for axis in axes.values()], study.landscape.beats
        )
        return Layout(axes, grid, batch, variables.LANDSCAPE_VARIABLES)
    table, names = study.table, np.array(variables.COORDINATES, dtype=object)
    side = _even_side(table.phases, PHASES_IN_A_BATCH)
    return Layout(
        {
            "phi_l": table.phi,
            "phi_r": table.phi,
            "psi": np.array(table.psi),
            "i": names,
            "j": names,
        },
        variables.FRICTION_GRID,
        batch or (side, side, 1),
        variables.FRICTION_VARIABLES,
        {"gamma_intact": variables.GAMMA_INTACT} if study.cell.body is None else {},
    )


def _landscape_batch(shape: list[int], beats: int) -> tuple[int, ...]:
    """Whole axes from the last one on, since points along mismatch and delta0 share work."""
    room = max(POINTS_IN_A_BATCH, math.prod(shape) // MOST_BATCHES)
    room = min(room, MOST_BEATS_IN_A_BATCH // beats)
    sides: list[int] = []
    for length in reversed(shape):
        sides.insert(0, _even_side(length, room))
        room = max(1, room // sides[0])
    return tuple(sides)


def _even_side(length: int, most: int) -> int:
    return math.ceil(length / math.ceil(length / most))
