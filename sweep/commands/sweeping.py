"""Running a sweeping stage, from a script or a command line, on the workers that it is given."""

import argparse
import sys
from contextlib import AbstractContextManager, nullcontext
from typing import TYPE_CHECKING

from sweep.console.arguments import positive, stage_parser
from sweep.console.cli import SOME_FAILED
from sweep.console.errors import InputError, warn
from sweep.parallel.launch import joined_team
from sweep.parallel.nursery import Nursery

if TYPE_CHECKING:
    import xarray
    from distributed import Client

    from sweep.parallel.remote import Connect
    from sweep.parallel.team import Team
    from sweep.stores.kinds import Folder
    from sweep.studies.study import Study

CORES_IN_A_JOB = 4


def compute(
    name: str,
    study: "Study | Folder | None",
    out: "Folder",
    workers: int | None,
    client: "Client | None",
    overwrite: bool,
) -> "xarray.Dataset":
    from sweep.results.opening import lazy_dataset
    from sweep.results.summary import warn_of_lost_points
    from sweep.stages.boxes import STAGES
    from sweep.stages.grid import fill_grid
    from sweep.stores.reading import count_statuses
    from sweep.stores.survey import survey
    from sweep.studies.study import Study
    from sweep.studies.study_file import load_study

    if client is not None and workers is not None:
        raise InputError("give either workers or client: a client has its own workers")
    if workers is not None and workers < 1:
        raise InputError(f"workers: {workers} is too few; give 1 or more")
    study = study if isinstance(study, Study) else load_study(study)
    filled = fill_grid(
        STAGES[name],
        study,
        out,
        overwrite,
        lambda n: (
            _local(STAGES[name].warm_up, workers, n) if client is None else nullcontext(client)
        ),
    )
    store, intact = filled.store, survey(filled.store).intact
    warn_of_lost_points(store, count_statuses(store, intact))
    return lazy_dataset(store, intact)


def _local(warm_up: str, workers: int | None, tasks: int) -> AbstractContextManager["Client"]:
    from sweep.parallel.workers import local_client

    return local_client(workers, tasks, Nursery(warm_up))


def _parse(name: str, description: str | None) -> argparse.Namespace:
    parser = stage_parser(f"sweep.{name}", description)
    parser.set_defaults(stage=name, exit_status=0)
    parser.epilog = "Under srun or mpirun, with 3 ranks or more, the ranks become the dask cluster."
    parser.add_argument(
        "--workers",
        type=positive,
        metavar="N",
        help=f"cores to use (default: all); with --jobs, in each job (default: {CORES_IN_A_JOB})",
    )
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "--scheduler", metavar="ADDRESS", help="use a running dask cluster: its address or file"
    )
    where.add_argument(
        "--jobs",
        type=positive,
        metavar="N",
        help="keep N SLURM jobs of workers in the queue, set by the study's [slurm]",
    )
    parser.add_argument(
        "--interface", metavar="NAME", help="the network between nodes, such as ib0"
    )
    arguments = parser.parse_args()
    if arguments.scheduler is not None and arguments.workers:
        parser.error("--scheduler brings its own workers; leave out --workers")
    return arguments


def _run_alone(arguments: argparse.Namespace, study: "Study") -> None:
    if arguments.interface and not arguments.jobs:
        warn("--interface is for --jobs, srun and mpirun, and has no effect here")
    if arguments.scheduler is not None:
        from sweep.parallel.remote import scheduler_client

        with scheduler_client(arguments.scheduler) as client:
            _fill(arguments, study, lambda _: nullcontext(client))
    elif arguments.jobs:
        from sweep.slurm.elastic import elastic_workers

        cores = arguments.workers or CORES_IN_A_JOB
        start = elastic_workers(
            study.slurm, arguments.out, arguments.jobs, cores, arguments.interface
        )
        _fill(arguments, study, start)
    else:
        from sweep.stages.boxes import STAGES

        with Nursery(STAGES[arguments.stage].warm_up) as nursery:  # it gets ready meanwhile
            from sweep.parallel.workers import local_client

            _fill(arguments, study, lambda tasks: local_client(arguments.workers, tasks, nursery))


def _run_as_ranks(arguments: argparse.Namespace, study: "Study", team: "Team") -> None:
    from sweep.parallel.remote import run_on_ranks

    if arguments.scheduler is not None or arguments.jobs or arguments.workers:
        raise InputError(
            "under srun or mpirun the ranks are the workers; leave out --workers, --scheduler and"
            " --jobs, or run it without the launcher"
        )
    run_on_ranks(team, arguments.interface, lambda connect: _fill(arguments, study, connect))


def _fill(arguments: argparse.Namespace, study: "Study", connect: "Connect") -> None:
    from sweep.results.summary import describe_statuses
    from sweep.stages.boxes import STAGES
    from sweep.stages.grid import fill_grid
    from sweep.stores.reading import count_statuses
    from sweep.stores.survey import survey

    stage = STAGES[arguments.stage]
    store, computed, failed = fill_grid(stage, study, arguments.out, arguments.overwrite, connect)
    found = survey(store)
    kept = found.points_done - computed
    done = f"{computed:,} computed now" + f", {kept:,} kept" * bool(kept)
    done = done if computed or failed else "all were there already"
    print(f"{store.path}: {store.layout.points:,} points, {done}")
    print(describe_statuses(store.kind, count_statuses(store, found.intact)), flush=True)
    if failed:
        left = store.layout.points - found.points_done
        print(f"error: {failed:,} cell(s) failed, so {left:,} points are left", file=sys.stderr)
        arguments.exit_status = SOME_FAILED


def command(name: str, description: str | None) -> int:
    arguments = _parse(name, description)
    with joined_team(needs_no_ranks=bool(arguments.jobs or arguments.scheduler)) as team:
        from sweep.studies.study_file import load_study

        study = team.from_leader(lambda: load_study(arguments.study))
        if team.size > 1:
            _run_as_ranks(arguments, study, team)
        else:
            _run_alone(arguments, study)
    return arguments.exit_status
