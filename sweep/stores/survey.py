"""Which batches of a store are done, left or damaged, found by reading every chunk."""

import math
from dataclasses import dataclass

import numpy as np

from sweep.layouts.layout import STATUS, Index
from sweep.stores.frame import frame_faults
from sweep.stores.store import Store


@dataclass
class Survey:
    """The arrays have an entry for each batch. One that is `intact` may hold pending points."""

    intact: np.ndarray
    done: np.ndarray
    damaged: np.ndarray
    points_done: int
    damaged_files: list[str]
    extras_to_do: list[str]

    @property
    def all_done(self) -> bool:
        return bool(self.done.all()) and not self.extras_to_do

    def to_do(self) -> list[Index]:
        return [tuple(index) for index in np.argwhere(~self.done).tolist()]


def survey(store: Store) -> Survey:
    layout = store.layout
    intact, done, damaged = (np.zeros(layout.batch_counts, bool) for _ in range(3))
    files, points = [], 0
    # The marker first, or a batch that is being written now could look damaged.
    listed = {name: store.listing(name) for name in reversed(layout.variables)}
    for index in layout.batches():
        missing = [name for name in listed if store.chunk_name(name, index) not in listed[name]]
        corrupt = [name for name in listed if not (name in missing or store.is_good(name, index))]
        if not missing and not corrupt:
            size = math.prod(layout.extent(index))
            has_status = STATUS in layout.variables
            count = np.count_nonzero(store.read_chunk(STATUS, index)) if has_status else size
            intact[index], done[index], points = True, count == size, points + int(count)
        # The marker is written last: with it in place, what is missing was deleted.
        lost = corrupt + (missing if store.complete or store.marker not in missing else [])
        damaged[index] = bool(lost)
        files += [f"{name}/{store.chunk_name(name, index)}" for name in lost]
    extras = [name for name in layout.extras if not store.is_good(name)]
    files += [
        f"{name}/{store.chunk_name(name)}"
        for name in extras
        if store.complete or store.chunk_path(name).exists()
    ]
    return Survey(
        intact, done, damaged, points, files + list(frame_faults(store.path, layout)), extras
    )
