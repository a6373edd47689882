"""Many tables: ranks divide them first, and share a table's grid only if some are left over."""

from collections.abc import Sequence
from contextlib import nullcontext
from typing import NamedTuple, TypeVar

from numpy.linalg import LinAlgError

from sweep.console.errors import InputError
from sweep.console.progress import Progress
from sweep.parallel.team import Team
from sweep.physics.body import body_key
from sweep.stages.tabulate import InMemory, make_table
from sweep.stores.shelf import Shelf
from sweep.studies.sections import Cell, TableKeys
from sweep.studies.study import Study

Item = TypeVar("Item")


class Job(NamedTuple):
    name: str  # on the shelf
    cell: Cell
    table: TableKeys
    warned: Sequence[str] = ()  # of the cell


def by_body(jobs: list[Job]) -> list[Job]:
    """A rank that takes a stretch of these factorises each of its bodies once."""
    return sorted(jobs, key=lambda job: body_key(job.cell, job.table))


def divide(jobs: list[Item], ranks: int) -> tuple[list[list[Item]], list[Item]]:
    """The jobs that each rank does alone, and the rest, which groups of ranks then share."""
    each = len(jobs) // ranks
    return [jobs[rank * each : (rank + 1) * each] for rank in range(ranks)], jobs[ranks * each :]


def shelve(jobs: list[Job], shelf: Shelf, team: Team, label: str) -> dict[str, str]:
    """Collective. Make the tables; returns why each that has none failed."""
    if not jobs:
        return {}
    alone, shared = divide(by_body(jobs), team.size)
    failures = {}
    with Progress(label, len(jobs), "tables") if team.leads else nullcontext() as progress:
        for job in alone[team.rank]:
            try:
                _make(job, shelf, Team())
            except InputError as error:
                failures[job.name] = str(error)
            if progress:  # the other ranks keep about the same pace
                progress.advance(team.size)
        failures = {name: why for part in team.from_each(failures) for name, why in part.items()}
        if shared:
            results = team.in_groups(len(shared), lambda n, crew: _make(shared[n], shelf, crew))
            failures |= {
                job.name: str(why) for job, why in zip(shared, results, strict=True) if why
            }
            if progress:
                progress.advance(len(shared))
    return failures


def _make(job: Job, shelf: Shelf, team: Team) -> None:
    place = InMemory()
    try:
        verdict = with_warnings(make_table(job.cell, job.table, team, place), job.warned)
    except LinAlgError as error:  # it is this cell's alone
        raise InputError(f"its equations cannot be solved ({error}); check its keys") from None
    if team.leads:
        shelf.write(job.name, Study.of(job.cell, job.table), place.layout, place.whole(), verdict)


def with_warnings(verdict: dict, warned: Sequence[str]) -> dict:
    return verdict | {"warnings": "\n".join([*warned, *verdict["warnings"].splitlines()])}
