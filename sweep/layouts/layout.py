"""What arrays a store holds, and how its grid is cut into batches. A store records its own."""

import json
import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sweep.quantities.quantity import Quantity

Index = tuple[int, ...]
Arrays = dict[str, np.ndarray]
# The last variable of a sweep. A point is computed if it is not 0.
STATUS = "status"


class Variable(NamedTuple):
    dims: tuple[str, ...]
    dtype: str
    attrs: dict[str, Any]

    @classmethod
    def of(cls, quantity: Quantity, dims: tuple[str, ...]) -> "Variable":
        return cls(dims, "int8" if quantity.flags else "<f8", quantity.attrs)

    @property
    def fill(self) -> float:
        """What a value reads as until it is computed: NaN, or the first flag."""
        return 0 if "flag_values" in self.attrs else math.nan


class Label(NamedTuple):
    dims: tuple[str, ...]
    texts: list[str]  # in C order


@dataclass(frozen=True)
class Layout:
    """A batch is a box of the grid, `batch` points a side: one chunk of each of `variables`.

    They are written in order, so the last marks what is finished. Each of `extras` is one chunk.
    `labels` are further coordinates, of text; `axis_attrs` covers them too.
    """

    axes: Arrays
    axis_attrs: dict[str, dict[str, Any]]
    grid: tuple[str, ...]
    batch: tuple[int, ...]
    variables: dict[str, Variable]
    extras: dict[str, Variable] = field(default_factory=dict)
    labels: dict[str, Label] = field(default_factory=dict)

    def to_json(self) -> str:
        axes = {name: values.tolist() for name, values in self.axes.items()}
        return json.dumps(asdict(self) | {"axes": axes})

    @classmethod
    def from_json(cls, text: str) -> "Layout":
        parts = json.loads(text)
        for group in parts["variables"], parts["extras"]:
            group.update({n: Variable(tuple(dims), *rest) for n, (dims, *rest) in group.items()})
        parts["labels"] = {n: Label(tuple(dims), x) for n, (dims, x) in parts["labels"].items()}
        axes = {name: axis_array(values) for name, values in parts["axes"].items()}
        return cls(**parts | {"axes": axes} | {n: tuple(parts[n]) for n in ("grid", "batch")})

    @cached_property
    def arrays(self) -> dict[str, Variable]:
        return self.variables | self.extras

    @cached_property
    def coordinates(self) -> dict[str, tuple[tuple[str, ...], np.ndarray]]:
        """The dimensions and values of each axis and label."""
        found: dict[str, Any] = {name: ((name,), values) for name, values in self.axes.items()}
        for name, (dims, texts) in self.labels.items():
            found[name] = dims, axis_array(texts).reshape([len(self.axes[dim]) for dim in dims])
        return found

    @property
    def files(self) -> int:
        """Of a finished store, with its folders."""
        chunks = math.prod(self.batch_counts) * len(self.variables) + len(self.extras)
        return chunks + 2 * len(self.arrays) + 3 * (len(self.axes) + len(self.labels)) + 3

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
        return sum(self._bytes(name, self.shape(name)) for name in self.arrays)

    @cached_property
    def chunk_bytes(self) -> dict[str, int]:
        return {name: self._bytes(name, self.chunk_shape(name)) for name in self.arrays}

    def _bytes(self, name: str, shape: tuple[int, ...]) -> int:
        return math.prod(shape) * np.dtype(self.arrays[name].dtype).itemsize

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


def axis_array(values: Any) -> np.ndarray:
    return np.array(values, dtype=object if isinstance(values[0], str) else None)


def box_sides(shape: tuple[int, ...], room: int) -> tuple[int, ...]:
    """A box of at most `room` points. It takes whole axes from the last one on."""
    sides: list[int] = []
    for length in reversed(shape):
        sides.insert(0, even_side(length, room))
        room = room // length or 1
    return tuple(sides)


def even_side(length: int, most: int) -> int:
    """The side that cuts `length` into the fewest pieces of at most `most`, and evenly."""
    return math.ceil(length / math.ceil(length / most))
