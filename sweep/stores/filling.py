"""Writing a sweep's points as they come. A batch is large, so it is written again as it fills."""

import math
import time
from collections.abc import Iterator

import numpy as np

from sweep.layouts.layout import STATUS, Arrays, Index, box_sides
from sweep.stores.store import Store
from sweep.stores.survey import Survey

SECONDS_BETWEEN_WRITES = 10.0

# The points at every combination of these places on each axis of a batch.
Box = tuple[np.ndarray, ...]


class Filler:
    """For the holder of the store's lock."""

    def __init__(self, store: Store, found: Survey) -> None:
        self._store, self._intact = store, found.intact.copy()
        self._held: dict[Index, Arrays] = {}
        self._written_at = -math.inf
        for index in map(tuple, np.argwhere(found.damaged).tolist()):
            # Or a kill in its next writing could leave the old statuses beside blank values.
            store.chunk_path(STATUS, index).unlink(missing_ok=True)

    def pending(self, index: Index) -> np.ndarray:
        if self._intact[index]:
            return np.asarray(self._store.read_chunk(STATUS, index) == 0)
        return np.ones(self._store.layout.extent(index), bool)

    def put(self, index: Index, box: Box, arrays: Arrays) -> None:
        if index not in self._held:
            read = self._store.read_batch if self._intact[index] else self._store.blank_batch
            self._held[index] = read(index)
        held = self._held[index]
        for name, values in held.items():  # the status last, in case a signal comes
            values[np.ix_(*box)] = arrays[name]
        if held[STATUS].all():
            self._write(index)
        if time.monotonic() - self._written_at > SECONDS_BETWEEN_WRITES:
            self.flush()

    def flush(self) -> None:
        for index in list(self._held):
            self._write(index)
        self._written_at = time.monotonic()

    def _write(self, index: Index) -> None:
        # An earlier version of a chunk has a good checksum, so a power cut must not bring it back.
        self._store.write_batch(index, self._held[index], durable=bool(self._intact[index]))
        self._intact[index] = True
        del self._held[index]


def boxes(pending: np.ndarray, room: int, leading: int) -> Iterator[Box]:
    """Boxes of at most `room` points that cover `pending`, one place wide on `leading` axes."""
    for place in np.ndindex(*pending.shape[:leading]):
        for box in _cover(pending[place]):
            sides = box_sides(tuple(map(len, box)), room)
            counts = [-(-len(axis) // side) for axis, side in zip(box, sides, strict=True)]
            for corner in np.ndindex(*counts):
                parts = zip(box, corner, sides, strict=True)
                inner = (axis[n * side : (n + 1) * side] for axis, n, side in parts)
                yield (*(np.array([n]) for n in place), *inner)


def _cover(mask: np.ndarray) -> Iterator[Box]:
    """Places on the first axis that have the same points left go together."""
    if mask.all():
        yield tuple(np.arange(length) for length in mask.shape)
    elif mask.any():
        alike: dict[bytes, list[int]] = {}
        for place, rest in enumerate(mask):
            alike.setdefault(rest.tobytes(), []).append(place)
        for places in alike.values():
            yield from ((np.array(places), *box) for box in _cover(mask[places[0]]))
