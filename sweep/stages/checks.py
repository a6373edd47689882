"""Checking every cell of a study before any long work."""

from sweep.console.errors import InputError, noting_warnings
from sweep.parallel.team import Team
from sweep.physics.cell_checks import check_cell
from sweep.stages.shelving import Job, by_body, divide
from sweep.stores.reading import warn_of_each
from sweep.studies.population import fault_of, refuse_cells, solved_for
from sweep.studies.study import Study

TITLES_NAMED = 5


def table_jobs(study: Study) -> list[Job]:
    """One for each table. Members that share a solve share a job."""
    members = dict(zip(study.table_names, study.members, strict=True))
    return [Job(name, solved_for(member.cell), study.table) for name, member in members.items()]


def checked_jobs(study: Study, jobs: list[Job], team: Team) -> list[Job]:
    """Collective. The jobs with their warnings. Bad cells are all refused at once, by name."""
    alone, shared = divide(by_body(jobs), team.size)
    mine: dict[str, list[str] | InputError] = {}
    for job in alone[team.rank] + shared[team.rank : team.rank + 1]:
        try:
            mine[job.name] = noting_warnings(check_cell, job.cell, job.table.interaction)[1]
        except InputError as error:
            mine[job.name] = error
    found = {name: outcome for part in team.from_each(mine) for name, outcome in part.items()}
    warned = {name: said for name, said in found.items() if isinstance(said, list)}
    if len(warned) < len(found):
        faults = {name: str(error) for name, error in found.items() if name not in warned}
        team.from_leader(lambda: _refuse(study, faults))
    if team.leads:
        warn_of_each(titled(study, warned))
    return [job._replace(warned=warned[job.name]) for job in jobs]


def _refuse(study: Study, faults: dict[str, str]) -> None:
    if not study.population.axes:
        raise InputError(*faults.values())
    pairs = zip(study.members, study.table_names, strict=True)
    refuse_cells([fault_of(member, faults[name]) for member, name in pairs if name in faults])


def check_members(study: Study) -> None:
    checked_jobs(study, table_jobs(study), Team())


def titled(study: Study, said: dict[str, list[str]]) -> list[str]:
    """What was said of each table, once for each text, behind the names of its cells."""
    titles: dict[str, list[str]] = {}
    for member, name in zip(study.members, study.table_names, strict=True):
        for text in said.get(name, []):
            titles.setdefault(text, []).append(member.title)
    if not study.population.axes:
        return list(titles)
    return [
        "; ".join(names[:TITLES_NAMED])
        + (f" and {len(names) - TITLES_NAMED:,} more" if len(names) > TITLES_NAMED else "")
        + f": {text}"
        for text, names in titles.items()
    ]
