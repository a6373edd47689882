"""Which batches of a store are done, left or damaged, found by reading every chunk."""

from dataclasses import dataclass

import numpy as np

from sweep.stores.frame import frame_faults
from sweep.stores.layout import Index
from sweep.stores.store import Store


@dataclass
class Survey:
    """`done` and `damaged` hold a flag for each batch; a batch that is neither is left."""

    done: np.ndarray
    damaged: np.ndarray
    damaged_files: list[str]
    extras_to_do: list[str]

    @property
    def all_done(self) -> bool:
        return bool(self.done.all()) and not self.extras_to_do

    def to_do(self) -> list[Index]:
        return [tuple(index) for index in np.argwhere(~self.done).tolist()]


def survey(store: Store) -> Survey:
    layout = store.layout
    done, damaged = np.zeros((2, *layout.batch_counts), bool)
    files = []
    # The marker first, or a batch that is being written now could look damaged.
    listed = {name: store.listing(name) for name in reversed(layout.variables)}
    for index in layout.batches():
        missing = [name for name in listed if store.chunk_name(name, index) not in listed[name]]
        corrupt = [name for name in listed if not (name in missing or store.is_good(name, index))]
        done[index] = not missing and not corrupt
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
    return Survey(done, damaged, files + list(frame_faults(store.path, layout)), extras)
