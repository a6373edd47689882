"""Submit the table, the landscape and the report to SLURM, each waiting for the one before."""

import argparse
import shlex
from pathlib import Path

from sweep.console.arguments import positive, stage_parser
from sweep.console.cli import run

SLURM_KEYS = ("partition", "account", "time", "nodes", "tasks")


def _parse() -> argparse.Namespace:
    parser = stage_parser(
        "sweep.submit", __doc__, "replace a store that was made from other inputs"
    )
    parser.add_argument(
        "--dry-run", action="store_true", help="check and print the commands, but submit nothing"
    )
    slurm = parser.add_argument_group("SLURM", "These take the place of the study's [slurm] keys.")
    slurm.add_argument("--partition", metavar="NAME", help="the queue")
    slurm.add_argument("--account", metavar="NAME", help="the project that is charged")
    slurm.add_argument("--time", metavar="HH:MM:SS", help="the wall time of each job")
    slurm.add_argument("--nodes", type=positive, metavar="N", help="nodes for each stage")
    slurm.add_argument("--tasks", type=positive, metavar="N", help="cores, over all the nodes")
    return parser.parse_args()


def main() -> None:
    arguments = _parse()
    from sweep.studies.study_file import load_study

    flags = {key: value for key in SLURM_KEYS if (value := getattr(arguments, key)) is not None}
    study = load_study(arguments.study).replace(slurm=flags)

    from sweep.physics.cell_checks import check_cell
    from sweep.slurm import chain
    from sweep.slurm.sbatch import require_slurm

    out = Path(arguments.out).expanduser().absolute()
    stages = chain.stages_to_run(study, out, arguments.overwrite)
    given = None if arguments.study is None else Path(arguments.study).absolute()
    jobs = chain.plan_jobs(stages, given, out, study.slurm)
    check_cell(study.cell, study.table.interaction)
    if arguments.dry_run:
        print(chain.as_shell(jobs, out))
        return
    require_slurm("use --dry-run to see the commands")
    chain.check_with_slurm(jobs)
    jobs = chain.plan_jobs(stages, chain.freeze(study, out / "logs"), out, study.slurm)
    numbers = dict(zip((job.stage for job in jobs), chain.submit(jobs), strict=True))
    for stage in (*chain.STAGES, "report"):
        print(f"{stage}: " + (f"job {numbers[stage]}" if stage in numbers else "already done"))
    print(f"Logs go to {out / 'logs'}, and the maps to {out / 'report'}.")
    print(f"Follow it with: python -m sweep.status {shlex.quote(arguments.out)}")


if __name__ == "__main__":
    run(main)
