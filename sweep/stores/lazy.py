"""A store's variables as dask arrays that check each chunk as they read it."""

import itertools
import math

import dask.array
import numpy as np

from sweep.layouts.layout import Layout
from sweep.stores.files import DamagedChunk
from sweep.stores.store import Store

POINTS_IN_A_DASK_CHUNK = 1_000_000


def lazy_arrays(store: Store, intact: np.ndarray) -> dict[str, dask.array.Array]:
    """Each variable; batches that are not `intact` read as its fill value."""
    layout = store.layout
    if not layout.grid:
        arrays = store.read_batch(()) if intact else store.blank_batch(())
        return {name: dask.array.from_array(values) for name, values in arrays.items()}
    chunks = _several_batches(layout)
    return {
        name: dask.array.from_array(
            _CheckedArray(store, name, intact),
            chunks=chunks,
            name=False,
            fancy=False,
            meta=np.empty((0,) * len(layout.grid), variable.dtype),
        )
        for name, variable in layout.variables.items()
    }


def _several_batches(layout: Layout) -> tuple[int, ...]:
    """The sides of a dask chunk: whole batches, joined along the last axes first."""
    room = max(1, POINTS_IN_A_DASK_CHUNK // math.prod(layout.batch))
    sides: list[int] = []
    for side, count in zip(layout.batch[::-1], layout.batch_counts[::-1], strict=True):
        sides.insert(0, side * min(count, room))
        room //= min(count, room)
    return tuple(sides)


class _CheckedArray:
    """One variable of a sweep, for dask to take slices of."""

    def __init__(self, store: Store, name: str, intact: np.ndarray) -> None:
        self._store, self._name, self._intact = store, name, intact
        self.shape = store.layout.shape(name)
        self.ndim = len(self.shape)
        self.dtype = np.dtype(store.layout.variables[name].dtype)

    def __getitem__(self, key: tuple[slice | int, ...]) -> np.ndarray:
        key = key + (slice(None),) * (self.ndim - len(key))
        wanted = [range(n)[part] for n, part in zip(self.shape, key, strict=True)]
        axes = [range(part, part + 1) if isinstance(part, int) else part for part in wanted]
        shape = [len(part) for part in wanted if isinstance(part, range)]
        if not all(axes):
            return np.empty(shape, self.dtype)
        box = self._box([(min(axis[0], axis[-1]), max(axis[0], axis[-1]) + 1) for axis in axes])
        return box[tuple(slice(None, None, axis.step) for axis in axes)].reshape(shape)

    def _box(self, spans: list[tuple[int, int]]) -> np.ndarray:
        """The values from start to stop on each axis."""
        store, layout = self._store, self._store.layout
        fill = layout.variables[self._name].fill
        box = np.full([stop - start for start, stop in spans], fill, self.dtype)
        pieces = [_pieces(*span, side) for span, side in zip(spans, layout.batch, strict=True)]
        try:
            for piece in itertools.product(*pieces):
                index, in_box, in_chunk = zip(*piece, strict=True)
                if self._intact[index]:
                    box[in_box] = store.read_chunk(self._name, index)[in_chunk]
        except (FileNotFoundError, DamagedChunk):
            raise OSError(
                f"{store.chunk_path(self._name, index)} was damaged after the store was"
                f" opened; open it again, or mend it with {store.finishing_command()}"
            ) from None
        finally:
            store.check_unchanged()
        return box


def _pieces(start: int, stop: int, side: int) -> list[tuple[int, slice, slice]]:
    """Each batch that start:stop meets on an axis, and the overlap in the span and the batch."""
    pieces = []
    for batch in range(start // side, (stop - 1) // side + 1):
        origin = batch * side
        low, high = max(start, origin), min(stop, origin + side)
        pieces.append((batch, slice(low - start, high - start), slice(low - origin, high - origin)))
    return pieces
