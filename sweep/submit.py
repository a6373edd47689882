"""Submit a study's stages and its report to SLURM, each waiting for the one before."""

import argparse
import shlex
import shutil
from pathlib import Path
from typing import TYPE_CHECKING

from sweep.console.arguments import positive, stage_parser
from sweep.console.cli import as_typed, run
from sweep.console.errors import InputError, warn

if TYPE_CHECKING:
    from sweep.studies.study import Study

SLURM_KEYS = ("partition", "account", "time", "nodes", "tasks")


def _parse() -> argparse.Namespace:
    parser = stage_parser(
        "sweep.submit", __doc__, "replace a store that was made from other inputs"
    )
    parser.add_argument(
        "--dry-run",
        action="store_true",
        help="check, print the commands and their cost, but submit nothing",
    )
    slurm = parser.add_argument_group("SLURM", "These take the place of the study's [slurm] keys.")
    slurm.add_argument("--partition", metavar="NAME", help="the queue")
    slurm.add_argument("--account", metavar="NAME", help="the project that is charged")
    slurm.add_argument("--time", metavar="HH:MM:SS", help="the wall time of each job")
    slurm.add_argument("--nodes", type=positive, metavar="N", help="nodes for each stage")
    slurm.add_argument("--tasks", type=positive, metavar="N", help="cores, over all the nodes")
    return parser.parse_args()


def _warn_of_memory(study: "Study", memory: int | None) -> None:
    """No refusal, since some partitions give a job whole nodes whatever it asks for."""
    from sweep.stages.crew import check_memory

    try:
        if memory:
            check_memory(study, memory)
    except InputError as error:
        warn(f"in the job as it is asked for, {error}. SBATCH_MEM_PER_CPU sets a job's memory")


def main() -> None:
    arguments = _parse()
    from sweep.studies.study_file import load_study

    flags = {key: value for key in SLURM_KEYS if (value := getattr(arguments, key)) is not None}
    study = load_study(arguments.study).replace(slurm=flags)

    from sweep.slurm import chain, work
    from sweep.slurm.partition import within_limits
    from sweep.slurm.sbatch import require_slurm
    from sweep.slurm.site import ask_the_site, srun_types
    from sweep.stages.checks import check_members

    out = Path(arguments.out).expanduser().absolute()
    if not arguments.dry_run:
        require_slurm("use --dry-run to see the commands")
    stages, site = work.stages_to_run(study, out, arguments.overwrite), ask_the_site()
    given = None if arguments.study is None else Path(arguments.study).absolute()
    jobs = chain.plan_jobs(stages, given, out, study.slurm, site)
    if chain.needs_mpi(jobs) and shutil.which("sbatch"):  # a laptop's MPI says nothing
        site.check_mpi([] if arguments.dry_run else srun_types())
    slurm = study.slurm
    if not arguments.dry_run:
        chain.check_with_slurm(jobs, slurm)
        slurm = within_limits(slurm)
    chain.warn_of_short_time(slurm)
    if chain.TABLE_STAGE in stages:
        _warn_of_memory(study, chain.memory_of_a_node(jobs[0]))
        check_members(study)
    if arguments.dry_run:
        print(*(f"# {line}" for line in work.describe_cost(stages)), sep="\n")
        print(chain.as_shell(jobs, out))
        return
    jobs = chain.plan_jobs(stages, chain.freeze(study, out / "logs"), out, slurm, site)
    numbers = dict(zip((job.stage for job in jobs), chain.submit(jobs), strict=True))
    for stage in (*work.stages_of(study), "report"):
        print(f"{stage}: " + (f"job {numbers[stage]}" if stage in numbers else "already done"))
    print(f"Logs go to {out / 'logs'}, and the maps to {out / 'report'}.")
    print(f"Follow it with: {as_typed('sweep.status')} {shlex.quote(arguments.out)}")


if __name__ == "__main__":
    run(main)
