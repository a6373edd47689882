"""Filling the store of a sweeping stage from a finished friction table, through dask."""

import math
import shlex
import time
from collections.abc import Iterator
from functools import partial
from typing import Any

from sweep.console.errors import InputError
from sweep.console.progress import Progress
from sweep.parallel.remote import Connect
from sweep.physics.table import FrictionTable
from sweep.stages.boxes import Stage, build_model, compute_box
from sweep.stores.claim import claim
from sweep.stores.kinds import FRICTION, Folder
from sweep.stores.layout import Index, Layout
from sweep.stores.reading import read_finished_table, repeat_warnings
from sweep.stores.store import Store
from sweep.studies.study import Study

SECONDS_BETWEEN_COSTS = 5.0


def fill_grid(
    stage: Stage, study: Study, out: Folder, overwrite: bool, connect: Connect
) -> tuple[Store, int]:
    """Make what is missing of the store. Returns it, and how many points that was."""
    friction = matching_table(study, out)
    table = FrictionTable.from_arrays(
        study.cell, friction.layout.axes | read_finished_table(friction)
    )
    with claim(out, stage.kind, study, overwrite) as (store, found):
        repeat_warnings(friction)
        layout, batches = store.layout, found.to_do()
        before = layout.points_in(found.done)
        if batches:
            from sweep.parallel.dispatch import dispatching

            keys = getattr(study, stage.kind.name).values()
            with (
                connect(len(batches)) as client,
                dispatching(client, stage.warm_up) as dispatcher,
                Progress(stage.kind.name, layout.points, "points", before) as progress,
            ):
                spent, recorded_at = 0.0, -math.inf
                work = calls(stage, table, keys, layout, batches)
                for index, arrays, seconds in dispatcher.run(work):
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


def calls(
    stage: Stage, table: FrictionTable, keys: dict[str, Any], layout: Layout, batches: list[Index]
) -> Iterator[Any]:
    from sweep.parallel.dispatch import Call

    model = partial(build_model, stage.model, table)
    fixed = {name: value for name, value in keys.items() if name not in (*layout.grid, "errors")}
    for index in batches:
        parts = zip(layout.grid, layout.region(index), strict=True)
        box = {name: layout.axes[name][part] for name, part in parts}
        yield Call(index, compute_box, model, (box, stage.together, fixed))


def matching_table(study: Study, out: Folder) -> Store:
    path = FRICTION.path(out)
    if not path.exists():
        raise InputError(
            f"there is no {path}; make it first, with the same study:"
            f" python -m sweep.precompute [STUDY] --out {shlex.quote(str(path.parent))}"
        )
    store = Store(path, FRICTION)
    if differences := study.differences(store.study, FRICTION.inputs):
        raise InputError(
            f"the study does not match the table {path} (this study against the table's:"
            f" {'; '.join(differences)}); give the study that the table was made from, or make"
            " this study's table with python -m sweep.precompute"
        )
    return store
