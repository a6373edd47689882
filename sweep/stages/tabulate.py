"""Filling the friction table, by one process or by a team of ranks."""

import math
import time
import warnings
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from sweep.console.errors import StudyWarning
from sweep.console.progress import Progress
from sweep.parallel.team import Team
from sweep.physics import accuracy, friction
from sweep.physics.cell_checks import check_cell, check_chamber
from sweep.stages.pairing import run_steps
from sweep.stages.schedule import plan, tasks_for
from sweep.stores.claim import claim
from sweep.stores.kinds import FRICTION, Folder
from sweep.stores.layout import Arrays, Index, Layout
from sweep.stores.reading import read_whole, repeat_warnings
from sweep.stores.store import Store, new_attrs
from sweep.studies.study import Study


def tabulate_in_memory(study: Study) -> tuple[Layout, Arrays, dict[str, Any]]:
    """The table's layout, arrays and attributes."""
    layout, team = FRICTION.layout(study), Team()
    _, warned = _noting_warnings(check_cell, study.cell, study.table.interaction)
    arrays = {name: np.full(layout.shape(name), np.nan) for name in layout.variables}

    def keep(index: Index, batch: Arrays) -> None:
        for name, values in batch.items():
            arrays[name][layout.region(index)] = values

    with threadpool_limits(1):
        solver = friction.CellSolver(study.cell, study.table, team.share)
        list(run_steps(plan(tasks_for(layout, layout.batches()), 1), solver, team, keep))
        if layout.extras:
            arrays["gamma_intact"] = solver.drive_table(team.share)
        direct = accuracy.direct_solves(solver, team.share)
        verdict = _assess(study, arrays, direct, warned)
    return layout, arrays, new_attrs(FRICTION, study, layout) | verdict | {"complete": 1}


def tabulate(study: Study, out: Folder, overwrite: bool, team: Team) -> tuple[Store, int]:
    """Make what is missing of the store. Returns it, and how many configurations that was."""
    with ExitStack() as stack:

        def take_store() -> tuple[Store, list[Index], list[str], list[str]]:
            check_chamber(study.cell)
            store, found = stack.enter_context(claim(out, FRICTION, study, overwrite))
            warned: list[str] = []
            if store.complete:
                repeat_warnings(store)
            else:
                _, warned = _noting_warnings(check_cell, study.cell, study.table.interaction)
            return store, found.to_do(), found.extras_to_do, warned

        store, batches, extras, warned = team.from_leader(take_store)
        if batches or extras or not store.complete:
            with threadpool_limits(1):
                _fill(store, batches, extras, warned, team)
        return store, _points_in(store.layout, batches)


def _fill(
    store: Store, batches: list[Index], extras: list[str], warned: list[str], team: Team
) -> None:
    study, layout, wanted = store.study, store.layout, set(batches)

    def write(index: Index, batch: Arrays) -> None:
        if index in wanted:
            store.write_batch(index, batch)

    steps = plan(tasks_for(layout, batches), team.size)
    solver = friction.CellSolver(study.cell, study.table, team.share)
    with ExitStack() as stack:
        if team.leads:
            before = layout.points - _points_in(layout, batches)
            progress = stack.enter_context(
                Progress("friction table", layout.points, "configurations", before)
            )
        start = time.monotonic()
        for step in run_steps(steps, solver, team, write):
            if team.leads:
                tasks = [task for own in step.tasks.values() for task in own]
                made = {index for task in tasks for index in (task.index, task.mirror)} & wanted
                progress.advance(_points_in(layout, made))
                store.record_cost((time.monotonic() - start) * team.size, progress.done - before)
    if extras:
        intact = solver.drive_table(team.share)
        team.from_leader(lambda: store.write_chunk("gamma_intact", intact))
    if not store.complete:
        direct = accuracy.direct_solves(solver, team.share)
        del solver
        if team.leads:
            store.mark_complete(_assess(study, read_whole(store), direct, warned))


def _assess(study: Study, table: Arrays, direct: np.ndarray, warned: list[str]) -> dict[str, Any]:
    """The attributes of a finished table: its errors, and every warning about it."""
    arrays = table["gamma"], table["clearance"]
    errors, more = _noting_warnings(accuracy.assess, study.cell, study.table, *arrays, direct)
    return errors | {"warnings": "\n".join(warned + more)}


def _noting_warnings(function: Callable[..., Any], *arguments: Any) -> tuple[Any, list[str]]:
    """The function's result, and the text of the `StudyWarning`s that it issues."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", StudyWarning)
        result = function(*arguments)
    for warning in caught:
        warnings.warn(warning.message, stacklevel=2)
    return result, [str(warning.message) for warning in caught if warning.category is StudyWarning]


def _points_in(layout: Layout, batches: Iterable[Index]) -> int:
    return sum(math.prod(layout.extent(index)) for index in batches)
