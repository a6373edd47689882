"""A study's stages and its report as a chain of SLURM jobs."""

import hashlib
import json
import os
import re
import shlex
from dataclasses import dataclass
from pathlib import Path

import tomli_w

from sweep.console.cli import GO_ON
from sweep.console.errors import InputError, warn
from sweep.slurm.environment import JOBS, job_settings, of_the_outer_job
from sweep.slurm.sbatch import common_options, minutes, sbatch, scancel
from sweep.slurm.site import Site
from sweep.slurm.work import Work
from sweep.stores.files import cannot_write, write_whole
from sweep.studies.sections import SlurmKeys
from sweep.studies.study import Study

TABLE_STAGE = "precompute"
TASKS_ON_A_NODE = 8
# SLURM tells a job to stop up to this many minutes before its wall time.
WARNED_MINUTES = 2
# Cells that failed must not cancel the stages of the others.
_CHAIN_SETTINGS = {GO_ON: "1"}


@dataclass(frozen=True)
class Job:
    stage: str
    options: list[str]
    arguments: list[str]

    def words(self, after: str | None) -> list[str]:
        """sbatch's arguments. Without the second option, a failure would leave the rest queued."""
        chained = [f"--dependency=afterok:{after}", "--kill-on-invalid-dep=yes"] if after else []
        return [*self.options, *chained, str(JOBS / f"{self.stage}.sbatch"), *self.arguments]


def plan_jobs(
    stages: dict[str, Work], study_file: Path | None, out: Path, slurm: SlurmKeys, site: Site
) -> list[Job]:
    inputs = [*([str(study_file)] if study_file else []), "--out", str(out)]

    def options(stage: str) -> list[str]:
        return common_options(slurm, out / "logs" / f"{stage}-%j.log")

    jobs = [
        Job(name, options(name) + _size(name, slurm, site), inputs + ["--overwrite"] * work.replace)
        for name, work in stages.items()
    ]
    return [*jobs, Job("report", options("report"), [str(out)])]


def _size(stage: str, slurm: SlurmKeys, site: Site) -> list[str]:
    if slurm.nodes is None:
        # Left to itself, SLURM may spread the tasks over nodes that could not work together.
        one_node = stage != TABLE_STAGE and not (site.dask_mpi and site.library)
        return ["--nodes=1"] * one_node + [f"--ntasks={slurm.tasks}"] * bool(slurm.tasks)
    tasks = slurm.tasks or slurm.nodes * TASKS_ON_A_NODE
    if tasks < slurm.nodes:
        raise InputError(
            f"tasks: {tasks} cannot fill {slurm.nodes} nodes; tasks is the total, over all nodes"
        )
    if stage != TABLE_STAGE and slurm.nodes > 1 and tasks > 2 and not site.dask_mpi:
        raise InputError(
            f"nodes: the {stage} on {slurm.nodes} nodes needs dask-mpi, from the extra `cluster`:"
            " pip install dask-mpi, or give --nodes 1"
        )
    return [f"--nodes={slurm.nodes}", f"--ntasks={tasks}"]


def needs_mpi(jobs: list[Job]) -> bool:
    """Whether srun may have to start several ranks for one of them."""
    return any(
        "--ntasks=1" not in job.options
        if job.stage == TABLE_STAGE
        else not {"--nodes=1", "--ntasks=1", "--ntasks=2"} & set(job.options)
        for job in jobs[:-1]
    )


def warn_of_short_time(slurm: SlurmKeys) -> None:
    if slurm.time is not None and 0 < minutes(slurm.time) <= WARNED_MINUTES:
        warn(
            f"time: a job is told to stop up to {WARNED_MINUTES} minutes before its wall time, so"
            f" with {slurm.time} it may never get to work; give five minutes or more"
        )


def as_shell(jobs: list[Job], out: Path) -> str:
    """The chain as shell commands."""
    settings = job_settings() | _CHAIN_SETTINGS
    lines = [f"export {name}={shlex.quote(value)}" for name, value in settings.items()]
    lines.append(shlex.join(["mkdir", "-p", str(out / "logs")]))
    unset = [word for name in of_the_outer_job() for word in ("-u", name)]
    start = [*(["env", *unset] if unset else []), "sbatch", "--parsable"]
    for number, job in enumerate(jobs):
        command = shlex.join([*start, *job.words("0" if number else None)])
        command = command.replace("--dependency=afterok:0", '--dependency="afterok:${job%;*}"', 1)
        lines.append(f"job=$({command})")
    return "\n".join(lines)


def check_with_slurm(jobs: list[Job], slurm: SlurmKeys) -> None:
    for job in jobs:
        try:
            sbatch(["--test-only", *job.words(None)])
        except InputError as refusal:
            if slurm.nodes is None and "--nodes=1" in job.options:
                why = (
                    f"Without dask-mpi (the extra `cluster`) and MPI, the {job.stage} has one node"
                )
                raise InputError(f"{refusal}. {why}") from None
            raise


def submit(jobs: list[Job]) -> list[str]:
    """The jobs' numbers. If one is refused, those before it are cancelled."""
    numbers: list[str] = []
    try:
        for job in jobs:
            words = job.words(numbers[-1] if numbers else None)
            numbers.append(sbatch(words, settings=_CHAIN_SETTINGS))
    except BaseException:
        scancel(numbers)
        raise
    return numbers


def freeze(study: Study, logs: Path) -> Path:
    """Write the resolved study, so that editing its files does not change a queued job."""
    # The beats of a thousand cells would take minutes to read as TOML.
    dumps, suffix = (json.dumps, "json") if study.population.axes else (tomli_w.dumps, "toml")
    text = dumps(study.to_dict()).encode()
    path = logs / f"study-{hashlib.sha256(text).hexdigest()[:8]}.{suffix}"
    try:
        logs.mkdir(parents=True, exist_ok=True)
        write_whole(path, text, durable=True)
    except OSError as error:
        raise InputError(cannot_write(logs, error) if error.errno else str(error)) from None
    return path


def memory_of_a_node(job: Job) -> int | None:
    """The most bytes that the job asks for on one node, by its script and the user's variables."""
    asked = " ".join([(JOBS / f"{job.stage}.sbatch").read_text(), *job.options])
    last = dict(re.findall(r"(?<!\S)--(mem-per-cpu|mem|ntasks|nodes)=(\w+)", asked))
    whole = os.environ.get("SBATCH_MEM_PER_NODE", last.get("mem"))
    each = whole or os.environ.get("SBATCH_MEM_PER_CPU", last.get("mem-per-cpu", ""))
    if not (size := re.fullmatch(r"([1-9]\d*)([KMGT]?)B?", each.upper())):
        return None
    cpus = 1 if whole else int(last.get("ntasks", 1)) - int(last.get("nodes", 1)) + 1
    return cpus * int(size[1]) * 1024 ** (1 + "KMGT".index(size[2] or "M"))
