"""Finding a store, and reading what is done of it."""

from collections import Counter
from pathlib import Path

import numpy as np

from sweep.console.errors import InputError, warn
from sweep.layouts.layout import STATUS, Arrays
from sweep.stores.creating import standing
from sweep.stores.files import DamagedChunk
from sweep.stores.kinds import KINDS, Folder, Kind
from sweep.stores.store import METADATA, Store, kind_at, outdated
from sweep.stores.survey import Survey, survey

WARNINGS_REPEATED = 20
MORE_WARNINGS = "more warnings: the report has each cell's"


def store_paths(place: Folder) -> dict[str, Path]:
    """Where each kind is kept, given a results folder or the path of one of its stores."""
    place = Path(place).expanduser()
    own = {kind.name: place} if (kind := kind_at(place)) else {}
    folder = place.parent if (place / METADATA).exists() else place
    return {name: standing(kind.path(folder)) for name, kind in KINDS.items()} | own


def find_store(place: Folder, kind: Kind) -> Store:
    if not (path := store_paths(place)[kind.name]).exists():
        raise InputError(
            f"there is no {path}; make it with python -m {kind.command}, or name the folder"
            " that holds it"
        )
    return Store(path, kind)


def survey_for_reading(store: Store) -> Survey:
    """The survey of a sweep, with a warning if a part of it is not there."""
    found = survey(store)
    if not found.all_done:
        mend = store.finishing_command() + " --overwrite" * store.is_outdated
        warn(f"{shortfall(store, found)}; they read as pending. Finish them with {mend}")
    repeat_warnings(store)
    return found


def shortfall(store: Store, found: Survey) -> str:
    """How much of a store is not there, in words."""
    layout = store.layout
    damaged = layout.points_in(found.damaged)
    left = layout.points - found.points_done - damaged
    counts = [f"{n:,} are {state}" for n, state in ((left, "left"), (damaged, "damaged")) if n]
    if not counts:
        return f"{store.path} lacks its {', '.join(found.extras_to_do) or 'check of accuracy'}"
    return f"of the {layout.points:,} points of {store.path}, {' and '.join(counts)}"


def repeat_warnings(store: Store) -> None:
    """For one who uses a finished store, and may not have seen them when it was made."""
    if store.is_outdated:
        warn(
            f"{store.path} {outdated(store)}; redo it with {store.finishing_command()} --overwrite"
        )
    warn_of_each(store.attrs.get("warnings", "").splitlines())


def warn_of_each(messages: list[str]) -> None:
    for message in messages[:WARNINGS_REPEATED]:
        warn(message)
    if len(messages) > WARNINGS_REPEATED:
        warn(f"{len(messages) - WARNINGS_REPEATED:,} {MORE_WARNINGS}")


def read_finished_table(store: Store) -> Arrays:
    try:
        if store.complete:
            return store.read_whole()
    except (FileNotFoundError, DamagedChunk):
        pass
    raise InputError(
        f"the table is not finished: {shortfall(store, survey(store))}; finish it with"
        f" {store.finishing_command()}"
    )


def count_statuses(store: Store, intact: np.ndarray | None = None) -> Counter[int]:
    """The number of points with each code. Only the batches in `intact` are read, if given."""
    counts: Counter[int] = Counter()
    for index in store.layout.batches():
        if intact is None or intact[index]:
            counts.update(dict(enumerate(np.bincount(store.read_chunk(STATUS, index).ravel()))))
    return counts
