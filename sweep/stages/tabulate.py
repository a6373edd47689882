"""Making one friction table, by one process or by a team of ranks, in memory or in a store."""

import math
import time
from collections.abc import Iterable
from contextlib import nullcontext
from dataclasses import replace
from typing import Any, Protocol

import numpy as np
from threadpoolctl import threadpool_limits

from sweep.console.errors import noting_warnings
from sweep.console.progress import Progress
from sweep.layouts.layout import Arrays, Index, Layout
from sweep.layouts.table import table_layout
from sweep.parallel.team import Team
from sweep.physics import accuracy
from sweep.physics.friction import CellSolver, in_fluid
from sweep.stages.pairing import run_steps
from sweep.stages.schedule import plan, tasks_for
from sweep.stores.creating import create
from sweep.stores.store import Store
from sweep.stores.survey import Survey, survey
from sweep.studies.key_checks import AUTO_PHASES
from sweep.studies.sections import Cell, TableKeys
from sweep.studies.values import Auto


class Place(Protocol):
    """Where a table is kept while it is made."""

    def fill(self, solver: CellSolver, team: Team) -> None:
        """Collective. Make what is missing of the solver's table, in place of a coarser one."""

    def whole(self) -> Arrays:
        """For the leader."""


def make_table(cell: Cell, table: TableKeys, team: Team, place: Place) -> dict[str, Any]:
    """Collective. Returns the table's errors and its warnings, which it does not issue."""
    with threadpool_limits(1):
        solver = CellSolver(cell, table, team.share)
        while True:
            place.fill(solver, team)
            direct = accuracy.direct_solves(solver, team.share)
            verdict = team.from_leader(lambda: _assess(solver, place.whole(), direct))  # noqa: B023
            if not (phases := _more_phases(solver.table.phases, verdict)):
                return verdict
            solver = solver.with_phases(phases)


def _assess(solver: CellSolver, arrays: Arrays, direct: np.ndarray) -> dict[str, Any]:
    """Without the internal friction, so that it holds for every cell that shares the solve."""
    gamma, direct = (in_fluid(g, 1, -solver.cell.kappa) for g in (arrays["gamma"], direct))
    errors, warned = noting_warnings(
        accuracy.assess, solver.cell, solver.table, gamma, arrays["clearance"], direct
    )
    return errors | {"phases": int(solver.table.phases), "warnings": "\n".join(warned)}


def _more_phases(phases: int, verdict: dict[str, Any]) -> Auto | None:
    limit = accuracy.INTERPOLATION_LIMIT
    to_blame = verdict["interpolation_error"] > limit and verdict["phase_error"] > limit / 2
    more = [Auto(count) for count in AUTO_PHASES if count > phases]
    return more[0] if isinstance(phases, Auto) and to_blame and more else None


class InMemory:
    layout: Layout

    def fill(self, solver: CellSolver, team: Team) -> None:
        self.layout = layout = table_layout(solver.cell, solver.table)
        mine: dict[Index, Arrays] = {}
        steps = plan(tasks_for(layout, layout.batches()), team.size)
        for _ in run_steps(steps, solver, team, mine.__setitem__):
            pass
        self._arrays = {name: np.full(layout.shape(name), np.nan) for name in layout.variables}
        for part in team.from_each(mine):
            for index, batch in part.items():
                for name, values in batch.items():
                    self._arrays[name][layout.region(index)] = values
        if layout.extras:
            self._arrays["gamma_intact"] = solver.drive_table(team.share)

    def whole(self) -> Arrays:
        return self._arrays


class InStore:
    """Every rank writes its own batches, so a kill loses little. The leader holds the lock."""

    def __init__(self, store: Store, found: Survey) -> None:
        self.store, self._found, self.computed = store, found, 0

    def resumed(self, table: TableKeys) -> TableKeys:
        """With the number of phases that "auto" had come to."""
        return replace(table, phases=type(table.phases)(len(self.store.layout.axes["phi_l"])))

    def fill(self, solver: CellSolver, team: Team) -> None:
        if solver.table != self.resumed(solver.table):
            self.store, self._found = team.from_leader(lambda: self._finer(solver))
        store, layout, wanted = self.store, self.store.layout, set(self._found.to_do())

        def write(index: Index, batch: Arrays) -> None:
            if index in wanted:
                store.write_batch(index, batch)

        self.computed = _points_in(layout, wanted)
        before, start = layout.points - self.computed, time.monotonic()
        shown = team.leads and Progress("friction table", layout.points, "configurations", before)
        with shown or nullcontext() as progress:
            for step in run_steps(plan(tasks_for(layout, wanted), team.size), solver, team, write):
                if progress:
                    tasks = [task for own in step.tasks.values() for task in own]
                    made = {index for task in tasks for index in (task.index, task.mirror)} & wanted
                    progress.advance(_points_in(layout, made))
                    spent = (time.monotonic() - start) * team.size
                    store.record_cost(spent, progress.done - before)
        if self._found.extras_to_do:
            intact = solver.drive_table(team.share)
            team.from_leader(lambda: store.write_chunk("gamma_intact", intact))

    def _finer(self, solver: CellSolver) -> tuple[Store, Survey]:
        old = self.store
        store = create(old.path, old.kind, old.study, table_layout(solver.cell, solver.table))
        return store, survey(store)

    def whole(self) -> Arrays:
        return self.store.read_whole()


def _points_in(layout: Layout, batches: Iterable[Index]) -> int:
    return sum(math.prod(layout.extent(index)) for index in batches)
