"""Filling the landscape's store from a finished friction table."""

import math
import shlex
import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING

from sweep.console.errors import InputError, warn
from sweep.console.progress import Progress
from sweep.results.opening import repeat_warnings
from sweep.results.outcomes import REMEDIES, count_statuses
from sweep.stages.batch import read_for_workers
from sweep.stores.claim import claim
from sweep.stores.store import INPUTS, Folder, Store, store_path
from sweep.studies.study import Study

if TYPE_CHECKING:
    from distributed import Client

# Starts or joins a cluster, given the number of batches to run.
Connect = Callable[[int], AbstractContextManager["Client"]]

SECONDS_BETWEEN_COSTS = 5.0


def fill_landscape(
    study: Study, out: Folder, overwrite: bool, connect: Connect
) -> tuple[Store, int]:
    """Make what is missing of the store. Returns it, and how many points that was."""
    friction = matching_table(study, out)
    table = read_for_workers(friction)
    with claim(out, "landscape", study, overwrite) as (store, found):
        repeat_warnings(friction)
        layout, batches = store.layout, found.to_do()
        before = layout.points_in(found.done)
        if batches:
            from sweep.parallel.dispatch import dispatching

            with (
                connect(len(batches)) as client,
                dispatching(client, table) as dispatcher,
                Progress("landscape", layout.points, "points", before) as progress,
            ):
                spent, recorded_at = 0.0, -math.inf
                for index, arrays, seconds in dispatcher.run(study, layout, batches):
                    store.write_batch(index, arrays)
                    progress.advance(math.prod(layout.extent(index)))
                    spent += seconds
                    if time.monotonic() - recorded_at > SECONDS_BETWEEN_COSTS:
                        store.record_cost(spent, progress.done - before)
                        recorded_at = time.monotonic()
                store.record_cost(spent, progress.done - before)
        if not store.complete:
            store.mark_complete({})
        return store, layout.points - before


def warn_of_lost_points(store: Store) -> None:
    counts = count_statuses(store)
    for status in ("left_table", "failed"):
        if counts[status]:
            warn(f"{counts[status]:,} points have the status {status}; {REMEDIES[status]}")


def matching_table(study: Study, out: Folder) -> Store:
    path = store_path(out, "friction")
    if not path.exists():
        raise InputError(
            f"there is no {path}; make it first, with the same study:"
            f" python -m sweep.precompute [STUDY] --out {shlex.quote(str(path.parent))}"
        )
    store = Store(path, "friction")
    if differences := study.differences(store.study, INPUTS["friction"]):
        raise InputError(
            f"the study does not match the table {path} (this study against the table's:"
            f" {'; '.join(differences)}); give the study that the table was made from, or make"
            " this study's table with python -m sweep.precompute"
        )
    return store
