"""Filling the friction table, by one process or by a team of ranks."""

import math
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from kernels.coordinates import mirrored
from sweep.console.errors import StudyWarning
from sweep.console.progress import Progress
from sweep.parallel import signals
from sweep.parallel.compiling import notice_if_compiling
from sweep.parallel.team import Team, Transfer
from sweep.physics import accuracy, friction
from sweep.physics.body import octant_centres
from sweep.physics.cell import check_cell
from sweep.results.opening import read_table, repeat_warnings
from sweep.stages.schedule import Shape, Step, Task, plan, tasks_for
from sweep.stores.claim import claim
from sweep.stores.layout import Index, Layout, layout_of
from sweep.stores.store import Folder, Store, new_attrs
from sweep.studies.study import Study

Arrays = dict[str, np.ndarray]


def tabulate_in_memory(study: Study) -> tuple[Layout, Arrays, dict[str, Any]]:
    """The table's layout, arrays and attributes."""
    layout, team = layout_of("friction", study), Team()
    _, warned = _noting_warnings(check_cell, study)
    arrays = {name: np.full(layout.shape(name), np.nan) for name in layout.variables}

    def keep(index: Index, batch: Arrays) -> None:
        for name, values in batch.items():
            arrays[name][layout.region(index)] = values

    with threadpool_limits(1):
        solver = friction.CellSolver(study, team.share)
        list(_run(plan(tasks_for(layout, layout.batches()), 1), solver, study, team, keep))
        if layout.extras:
            arrays["gamma_intact"] = solver.drive_table(team.share)
        direct = accuracy.direct_solves(solver, team.share)
        verdict = _assess(study, arrays, direct, warned)
    return layout, arrays, new_attrs("friction", study, layout) | verdict | {"complete": 1}


def tabulate(study: Study, out: Folder, overwrite: bool, team: Team) -> tuple[Store, int]:
    """Make what is missing of the store. Returns it, and how many configurations that was."""
    with ExitStack() as stack:

        def take_store() -> tuple[Store, list[Index], list[str], list[str]]:
            store, found = stack.enter_context(claim(out, "friction", study, overwrite))
            warned: list[str] = []
            if store.complete:
                repeat_warnings(store)
            else:
                _, warned = _noting_warnings(check_cell, study)
            if not (store.complete and found.all_done):
                with notice_if_compiling():
                    friction.warm_up()  # the other ranks then load the kernels from the cache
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
    octant = team.from_leader(lambda: octant_centres(study.cell))  # it was fitted for the checks
    solver = friction.CellSolver(study, team.share, octant)
    with ExitStack() as stack:
        if team.leads:
            before = layout.points - _points_in(layout, batches)
            progress = stack.enter_context(
                Progress("friction table", layout.points, "configurations", before)
            )
        start = time.monotonic()
        for step in _run(steps, solver, study, team, write):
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
            store.mark_complete(_assess(study, read_table(store), direct, warned))


def _assess(study: Study, table: Arrays, direct: np.ndarray, warned: list[str]) -> dict[str, Any]:
    """The attributes of a finished table: its errors, and every warning about it."""
    arrays = table["gamma"], table["clearance"]
    errors, more = _noting_warnings(accuracy.assess, study, *arrays, direct)
    return errors | {"warnings": "\n".join(warned + more)}


def _noting_warnings(function: Callable[..., Any], *arguments: Any) -> tuple[Any, list[str]]:
    """The function's result, and the text of the `StudyWarning`s that it issues."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", StudyWarning)
        result = function(*arguments)
    for warning in caught:
        warnings.warn(warning.message, stacklevel=2)
    return result, [str(warning.message) for warning in caught if warning.category is StudyWarning]


def _run(
    steps: list[Step], solver: Any, study: Study, team: Team, write: Callable[[Index, Arrays], None]
) -> Iterator[Step]:
    """Do this rank's part of each step, and yield the step once every rank has done its own."""
    phi, psi = study.table.phi, study.table.psi
    shapes: dict[Shape, np.ndarray] = {}
    for number, step in enumerate(steps):
        sends: list[Transfer] = []
        receives: list[Transfer] = []
        for shape, maker in step.makers.items():
            if maker == team.rank:
                shapes[shape] = solver.shape(phi[shape[0]], psi[shape[1]])
                sends += [(user, shapes[shape]) for user in step.users[shape] if user != maker]
            elif team.rank in step.users[shape]:
                shapes[shape] = np.empty(solver.shape_size)
                receives.append((maker, shapes[shape]))
        team.exchange(sends, receives)
        del sends, receives
        if number:  # the exchange was a meeting, so the step before needs none of its own
            yield steps[number - 1]
        for task in step.tasks.get(team.rank, []):
            signals.check()
            gamma, clearance = _solve(task, solver, shapes)
            write(task.index, {"gamma": gamma[:, :, None], "clearance": clearance[:, :, None]})
            if not task.is_own_mirror:
                gamma, clearance = mirrored(gamma).swapaxes(0, 1), clearance.T
                write(task.mirror, {"gamma": gamma[:, :, None], "clearance": clearance[:, :, None]})
        for shape in step.expired.get(team.rank, []):
            del shapes[shape]
    team.meet()
    yield from steps[-1:]


def _solve(
    task: Task, solver: Any, shapes: dict[Shape, np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """Γ (lefts, rights, 6, 6) and the clearance (lefts, rights) of one batch."""
    clearance = np.empty((len(task.lefts), len(task.rights)))
    gamma = np.empty((*clearance.shape, 6, 6))
    for i, left in enumerate(task.lefts):
        for j, right in enumerate(task.rights):
            if task.is_own_mirror and j < i:
                gamma[i, j], clearance[i, j] = mirrored(gamma[j, i]), clearance[j, i]
            else:
                gamma[i, j], clearance[i, j] = solver.pair(shapes[left], shapes[right])
    return gamma, clearance


def _points_in(layout: Layout, batches: Iterable[Index]) -> int:
    return sum(math.prod(layout.extent(index)) for index in batches)
