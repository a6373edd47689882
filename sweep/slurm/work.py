"""What is left to do of a study in a results folder, and what that will cost."""

from pathlib import Path
from typing import NamedTuple

from sweep.console.errors import InputError
from sweep.stages.tables import tables_are_finished
from sweep.stores.claim import inspect
from sweep.stores.creating import check_space
from sweep.stores.kinds import FRICTION, KINDS, Kind
from sweep.stores.lock import writer_of
from sweep.stores.survey import survey
from sweep.studies.study import Study


class Work(NamedTuple):
    replace: bool  # its store, which was made from other inputs
    points: int  # in the stage's own unit; what a store that grows will keep is counted too
    core_hours: float


def stages_of(study: Study) -> dict[str, Kind]:
    """By the name of the command, in order."""
    return {k.command.removeprefix("sweep."): k for k in KINDS.values() if k.wanted(study)}


def stages_to_run(study: Study, out: Path, overwrite: bool) -> dict[str, Work]:
    """Those that are not finished. Whatever would refuse to start is refused here."""
    left = {name: _work(study, kind, out, overwrite) for name, kind in stages_of(study).items()}
    return {name: work for name, work in left.items() if work}


def _work(study: Study, kind: Kind, out: Path, overwrite: bool) -> Work | None:
    path = kind.path(out)
    if writer := writer_of(path):
        raise InputError(f"another run is writing {path} ({writer}); wait for it, or stop it")
    try:
        store, replace = inspect(path, kind, study, overwrite=False), False
    except InputError:
        if not overwrite:
            raise
        store, replace = inspect(path, kind, study, overwrite=True), True
    pace = kind.pace(study)
    if store is None:
        check_space(path, layout := kind.layout(study))
        return Work(replace, layout.points, layout.points * pace / 3600)
    found = survey(store)
    finished = store.complete and found.all_done and not found.damaged_files
    if tables_are_finished(store, study) if kind == FRICTION else finished:
        return None
    points = store.layout.points - found.points_done
    return Work(replace, points, points * (store.seconds_per_point() or pace) / 3600)


def describe_cost(stages: dict[str, Work]) -> list[str]:
    def hours(amount: float) -> str:
        if amount < 1e-3:
            return "under 0.001 core-hours"
        return f"about {amount:{',.0f' if amount >= 10 else '.2g'}} core-hours"

    lines = [f"{name}: {hours(work.core_hours)}" for name, work in stages.items()]
    return [*lines, f"in all: {hours(sum(work.core_hours for work in stages.values()))}"]
