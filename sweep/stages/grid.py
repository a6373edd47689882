"""Filling the store of a sweeping stage from finished friction tables, through dask."""

import math
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from kernels.motion.status import LEFT_TABLE
from sweep.console.errors import InputError, warn
from sweep.console.progress import Progress
from sweep.layouts.layout import STATUS, Index, Layout
from sweep.parallel.remote import Connect
from sweep.stages.boxes import Stage, build_model, compute_box, range_of_box
from sweep.stages.ranges import Range, advice, widest
from sweep.stages.sources import Sources
from sweep.stores.claim import claim
from sweep.stores.filling import Box, Filler, boxes
from sweep.stores.kinds import Folder
from sweep.stores.reading import count_statuses, repeat_warnings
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
        computed, failed = 0, set(sources.failed)
        left = stage.tells_range and count_statuses(store, found.intact)[LEFT_TABLE]
        if not found.all_done or (left and not store.complete):
            from sweep.parallel.dispatch import dispatching

            points = store.layout.points - found.points_done
            tasks = max(-(-points // points_in_a_box(stage, study, points)), len(found.to_do()), 1)
            with connect(tasks) as client, dispatching(client, stage.warm_up) as dispatcher:
                computed = _compute(stage, store, found, sources, failed, dispatcher)
                said = _ranges(stage, store, sources, dispatcher) if stage.tells_range else []
            done = found.points_done + computed == store.layout.points
            store.mark_complete({"warnings": "\n".join(said)}, done)
        elif not store.complete:
            store.mark_complete({"warnings": ""})
        repeat_warnings(store)
        return Filled(store, computed, len(failed))


def _compute(
    stage: Stage, store: Store, found: Survey, sources: Sources, failed: set[int], dispatcher: Any
) -> int:
    """Returns the number of points computed, and adds to `failed`."""
    study, layout, filler = store.study, store.layout, Filler(store, found)
    room = points_in_a_box(stage, study, layout.points - found.points_done)
    pieces = (
        piece
        for index in found.to_do()
        for piece in pieces_of(study, layout, index, filler.pending(index), room)
        if piece.member not in failed
    )
    work = calls(stage, study, layout, sources.tables, pieces)
    with Progress(stage.kind.name, layout.points, "points", found.points_done) as progress:
        spent, recorded_at = 0.0, -math.inf
        try:
            for piece, arrays, seconds in dispatcher.run(work):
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


def _ranges(stage: Stage, store: Store, sources: Sources, dispatcher: Any) -> list[str]:
    """For each cell whose runs left its table, the range that would hold them."""
    study, layout = store.study, store.layout
    room = points_in_a_box(stage, study, layout.points)
    pieces = (
        piece
        for index in layout.batches()
        if store.is_good(STATUS, index)
        if (left := store.read_chunk(STATUS, index) == LEFT_TABLE).any()
        for piece in pieces_of(study, layout, index, left, room)
    )
    counts: Counter[int] = Counter()
    needs: dict[int, Range | None] = {}
    work = calls(stage, study, layout, sources.tables, pieces, range_of_box)
    for (member, _, box), needed, _ in dispatcher.run(work):
        counts[member] += math.prod(map(len, box))
        needs[member] = widest([needed, needs.get(member)])
    return [
        ": ".join(filter(None, [study.members[n].title, advice(counts[n], needed, study.table)]))
        for n in sorted(needs)
        if (needed := needs[n])
    ]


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
    function: Callable[..., Any] = compute_box,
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
        yield Call(piece, function, model(piece.member), (values, stage.together, fixed))
