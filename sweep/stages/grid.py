"""Filling the store of a sweeping stage from finished friction tables, through dask."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from sweep.console.errors import InputError, warn
from sweep.console.progress import Progress
from sweep.layouts.layout import Index, Layout
from sweep.parallel.remote import Connect
from sweep.stages.boxes import Stage, build_model, compute_box
from sweep.stages.sources import Sources
from sweep.stores.claim import claim
from sweep.stores.filling import Box, Filler, boxes
from sweep.stores.kinds import Folder
from sweep.stores.reading import repeat_warnings
from sweep.stores.store import Store
from sweep.stores.survey import Survey
from sweep.studies.study import Study

SECONDS_BETWEEN_COSTS = 5.0
# A box is one dask task. It has enough work to hide the task's cost, and is what a kill loses.
SECONDS_FOR_A_BOX = 3.0
POINTS_IN_A_BOX = 200
BOXES_OF_A_LARGE_GRID = 2000


class Filled(NamedTuple):
    store: Store
    computed: int  # points, in this run
    failed: int  # cells, whose points stay pending


class Piece(NamedTuple):
    member: int
    batch: Index
    box: Box


def fill_grid(stage: Stage, study: Study, out: Folder, overwrite: bool, connect: Connect) -> Filled:
    """Make what is missing of the store."""
    keys = getattr(study, stage.kind.name).values()
    sources = Sources(study, out, keys.get("errors", False))
    with claim(out, stage.kind, study, overwrite) as (store, found):
        repeat_warnings(sources.store)
        repeat_warnings(store)
        computed, failed = 0, set(sources.failed)
        if not found.all_done:
            computed = _compute(stage, store, found, sources, failed, connect)
        if not store.complete and found.points_done + computed == store.layout.points:
            store.mark_complete({})
        return Filled(store, computed, len(failed))


def _compute(
    stage: Stage, store: Store, found: Survey, sources: Sources, failed: set[int], connect: Connect
) -> int:
    """Returns the number of points computed, and adds to `failed`."""
    from sweep.parallel.dispatch import dispatching

    study, layout, filler = store.study, store.layout, Filler(store, found)
    room = points_in_a_box(stage, study, layout.points - found.points_done)
    pieces = (
        piece
        for index in found.to_do()
        for piece in pieces_of(study, layout, index, filler.pending(index), room)
        if piece.member not in failed
    )
    tasks = max(-(-(layout.points - found.points_done) // room), len(found.to_do()))
    with (
        connect(tasks) as client,
        dispatching(client, stage.warm_up) as dispatcher,
        Progress(stage.kind.name, layout.points, "points", found.points_done) as progress,
    ):
        spent, recorded_at = 0.0, -math.inf
        try:
            for piece, arrays, seconds in dispatcher.run(
                calls(stage, study, layout, sources.tables, pieces)
            ):
                if isinstance(arrays, InputError):
                    _note_failure(study, piece.member, arrays, failed)
                    continue
                filler.put(piece.batch, piece.box, arrays)
                progress.advance(math.prod(map(len, piece.box)))
                spent += seconds
                if time.monotonic() - recorded_at > SECONDS_BETWEEN_COSTS:
                    store.record_cost(spent, progress.done - found.points_done)
                    recorded_at = time.monotonic()
        except BaseException:
            with suppress(OSError):  # the first error is the one to tell
                filler.flush()
            raise
        filler.flush()
        store.record_cost(spent, progress.done - found.points_done)
    return progress.done - found.points_done


def _note_failure(study: Study, member: int, error: InputError, failed: set[int]) -> None:
    if not study.population.axes:
        raise error
    if member not in failed:
        failed.add(member)
        warn(f"{study.members[member].title}: its points stay pending: {error}")


def points_in_a_box(stage: Stage, study: Study, points: int) -> int:
    affordable = max(1, int(SECONDS_FOR_A_BOX / stage.kind.pace(study)))
    return min(affordable, max(POINTS_IN_A_BOX, points // BOXES_OF_A_LARGE_GRID))


def pieces_of(
    study: Study, layout: Layout, index: Index, pending: np.ndarray, room: int
) -> Iterator[Piece]:
    """The pending points of a batch, in boxes of one member each."""
    shape = [len(axis) for axis in study.population.axes.values()]
    for box in boxes(pending, room, len(shape)):
        member = 0
        for length, part, places in zip(shape, layout.region(index), box, strict=False):
            member = member * length + part.start + int(places[0])
        yield Piece(member, index, box)


def calls(
    stage: Stage,
    study: Study,
    layout: Layout,
    tables: Callable[[int], Any],
    pieces: Iterator[Piece],
) -> Iterator[Any]:
    from sweep.parallel.dispatch import Call

    model = lru_cache(1)(lambda member: partial(build_model, stage.model, tables(member)))
    keys = getattr(study, stage.kind.name).values()
    fixed = {name: value for name, value in keys.items() if name not in (*layout.grid, "errors")}
    for piece in pieces:
        parts = zip(layout.grid, layout.region(piece.batch), piece.box, strict=True)
        values = {
            name: layout.axes[name][part][places] for name, part, places in parts if name in keys
        }
        yield Call(piece, compute_box, model(piece.member), (values, stage.together, fixed))
