"""The stage of the tables: all that a study needs, for one cell or for many."""

import json
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sweep.console.errors import InputError
from sweep.layouts.table import table_layout
from sweep.parallel.team import Team
from sweep.physics.error_bars import companions
from sweep.quantities.table import TABLE_FACTS
from sweep.stages.checks import checked_jobs, table_jobs, titled
from sweep.stages.shelving import Job, shelve, with_warnings
from sweep.stages.tabulate import InMemory, InStore, make_table
from sweep.stores.claim import claim, inspect
from sweep.stores.creating import check_room
from sweep.stores.kinds import FRICTION, Folder
from sweep.stores.reading import repeat_warnings, warn_of_each
from sweep.stores.shelf import Shelf, WholeTable, companion_name, shelved_names, table_of
from sweep.stores.store import Store, new_attrs
from sweep.stores.survey import Survey, survey
from sweep.studies.study import Study


class Outcome(NamedTuple):
    store: Store
    computed: int  # configurations of one cell's table, or tables of many cells
    companions: int = 0
    failed: int = 0  # cells


def table_in_memory(study: Study) -> WholeTable:
    (job,) = checked_jobs(study, table_jobs(study), Team())
    place = InMemory()
    verdict = make_table(study.cell, study.table, Team(), place)
    warn_of_each(verdict["warnings"].splitlines())
    attrs = new_attrs(FRICTION, study, place.layout) | with_warnings(verdict, job.warned)
    return WholeTable(place.layout, place.whole(), attrs | {"complete": 1})


def fill_tables(study: Study, out: Folder, overwrite: bool, team: Team) -> Outcome:
    """Collective. Make what is missing."""
    path = FRICTION.path(out)
    shelf, many = Shelf(path.parent), bool(study.population.axes)
    jobs = {job.name: job for job in table_jobs(study)}

    def look() -> tuple[list[str], bool]:
        """The tables that will be made, and whether anything at all will be."""
        store = inspect(path, FRICTION, study, overwrite)
        if many:
            missing = [name for name in jobs if overwrite or not shelf.holds(name)]
        else:
            missing = [] if store and store.complete else list(jobs)
        if more := many * len(missing) + 4 * study.landscape.errors * len(missing):
            size = more * table_layout(study.cell, study.table).nbytes
            check_room(shelf.path, "its tables", size, more + 1)
        return missing, not (store and tables_are_finished(store, study))

    missing, unfinished = team.from_leader(look)
    checked = checked_jobs(study, [jobs[name] for name in missing], team)
    with ExitStack() as stack:

        def take() -> tuple[Store, Survey, set[str]]:
            store, found = stack.enter_context(claim(out, FRICTION, study, overwrite, unfinished))
            return store, found, {name for name in missing if many and not shelf.holds(name)}

        store, found, to_shelve = team.from_leader(take)
        if many:
            failures = shelve([j for j in checked if j.name in to_shelve], shelf, team, "cells")
            computed = len(to_shelve) - len(failures)
        else:
            warned = checked[0].warned if checked else ()
            (store, computed), failures = _fill_own(store, found, warned, team), {}
        made = 0
        for wave in team.from_leader(lambda: _missing_companions(store, study)):
            lost = shelve(wave, shelf, team, "error bars")
            failures |= {table_of(name): f"for its error bars: {why}" for name, why in lost.items()}
            made += len(wave) - len(lost)
        if failures and not many:
            raise InputError(*failures.values())
        if many and team.leads:
            _close_index(store, study, failures, unfinished, checked)
    failed = sum(name in failures for name in study.table_names)
    return Outcome(store, computed, made, failed)


def _fill_own(store: Store, found: Survey, warned: Sequence[str], team: Team) -> tuple[Store, int]:
    """The table of a study's one cell."""
    place, study = InStore(store, found), store.study
    if store.complete and team.leads:
        repeat_warnings(store)
    if not (store.complete and found.all_done):
        table = place.resumed(study.table)
        if store.complete:  # it is only being mended, so "auto" has ended
            table = replace(table, phases=int(table.phases))
        verdict = make_table(study.cell, table, team, place)
        if team.leads and not store.complete:
            warn_of_each(verdict["warnings"].splitlines())
            place.store.mark_complete(with_warnings(verdict, warned))
    return place.store, place.computed


def _close_index(
    store: Store, study: Study, failures: dict[str, str], changed: bool, checked: list[Job]
) -> None:
    shelf, names = Shelf(store.path.parent), study.table_names
    facts = {name: shelf.verdict(name) for name in set(names) if shelf.file(name).exists()}
    said = {name: attrs["warnings"].splitlines() for name, attrs in facts.items()}
    failures = {name: f"its table failed: {why}" for name, why in failures.items()}
    for name, why in failures.items():
        said[name] = [why]
    told = {job.name: job.warned for job in checked}
    warn_of_each(titled(study, {n: [x for x in said[n] if x not in told.get(n, ())] for n in said}))
    if changed:
        arrays = {
            fact: np.reshape(
                [facts.get(name, {}).get(fact, np.nan) for name in names], store.layout.grid_shape
            )
            for fact in TABLE_FACTS
        }
        store.write_batch(next(store.layout.batches()), arrays)
        warnings = "\n".join(titled(study, said))
        store.mark_complete({"warnings": warnings, "failures": json.dumps(failures)})


def _missing_companions(store: Store, study: Study) -> list[list[Job]]:
    """Those of the finished tables, in waves of about equal cost."""
    if not study.landscape.errors:
        return []
    shelf = Shelf(store.path.parent)
    waves: dict[str, list[Job]] = {}
    for job in table_jobs(study):
        if not study.population.axes:
            layout = store.layout
        elif shelf.holds(job.name):
            layout = shelf.read(job.name, ()).layout
        else:
            continue
        table = replace(job.table, phases=len(layout.axes["phi_l"]))
        for change, companion in companions(job.cell, table).items():
            if not shelf.holds(name := companion_name(job.name, change)):
                waves.setdefault(change, []).append(Job(name, companion.cell, companion.table))
    return list(waves.values())


def tables_are_finished(store: Store, study: Study) -> bool:
    """Whether the stage has nothing to do, given the study's own friction store."""
    if not (store.complete and (found := survey(store)).all_done and not found.damaged_files):
        return False
    shelf = Shelf(store.path.parent)
    return all(map(shelf.holds, shelved_names(study))) and not _missing_companions(store, study)
