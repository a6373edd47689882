"""The table, the landscape and the report as a chain of SLURM jobs."""

import hashlib
import shlex
import subprocess
from dataclasses import dataclass
from pathlib import Path

import tomli_w

from sweep.console.errors import InputError
from sweep.slurm.sbatch import JOBS, common_options, job_environment, sbatch
from sweep.stores.claim import inspect
from sweep.stores.creating import check_space
from sweep.stores.files import cannot_write, write_whole
from sweep.stores.kinds import KINDS
from sweep.stores.lock import writer_of
from sweep.stores.survey import survey
from sweep.studies.sections import SlurmKeys
from sweep.studies.study import Study

STAGES = {kind.command.removeprefix("sweep."): kind for kind in KINDS.values()}
TASKS_ON_A_NODE = 8


@dataclass(frozen=True)
class Job:
    stage: str
    options: list[str]
    arguments: list[str]

    def words(self, after: str | None) -> list[str]:
        """sbatch's arguments. Without the second option, a failure would leave the rest queued."""
        chained = [f"--dependency=afterok:{after}", "--kill-on-invalid-dep=yes"] if after else []
        return [*self.options, *chained, str(JOBS / f"{self.stage}.sbatch"), *self.arguments]


def stages_to_run(study: Study, out: Path, overwrite: bool) -> dict[str, bool]:
    """The stages that are not finished, each with whether it must replace its store."""
    stages = {}
    for stage, kind in STAGES.items():
        path = kind.path(out)
        if writer := writer_of(path):
            raise InputError(f"another run is writing {path} ({writer}); wait for it, or stop it")
        try:
            store, replace = inspect(path, kind, study, overwrite=False), False
        except InputError:
            if not overwrite:
                raise
            store, replace = inspect(path, kind, study, overwrite=True), True
        if store is None:
            check_space(path, kind.layout(study))
        elif store.complete and (found := survey(store)).all_done and not found.damaged_files:
            continue
        stages[stage] = replace
    return stages


def plan_jobs(
    stages: dict[str, bool], study_file: Path | None, out: Path, slurm: SlurmKeys
) -> list[Job]:
    size = _size_options(slurm)
    inputs = [*([str(study_file)] if study_file else []), "--out", str(out)]

    def options(stage: str) -> list[str]:
        return common_options(slurm, out / "logs" / f"{stage}-%j.log")

    jobs = [
        Job(stage, options(stage) + size, inputs + ["--overwrite"] * replace)
        for stage, replace in stages.items()
    ]
    return [*jobs, Job("report", options("report"), [str(out)])]


def _size_options(slurm: SlurmKeys) -> list[str]:
    if slurm.nodes is None:
        return [] if slurm.tasks is None else [f"--ntasks={slurm.tasks}"]
    tasks = slurm.tasks or slurm.nodes * TASKS_ON_A_NODE
    if tasks < slurm.nodes:
        raise InputError(
            f"tasks: {tasks} cannot fill {slurm.nodes} nodes; tasks is the total, over all nodes"
        )
    return [f"--nodes={slurm.nodes}", f"--ntasks={tasks}"]


def as_shell(jobs: list[Job], out: Path) -> str:
    """The chain as shell commands."""
    lines = [f"export {name}={shlex.quote(value)}" for name, value in job_environment().items()]
    lines.append(shlex.join(["mkdir", "-p", str(out / "logs")]))
    for number, job in enumerate(jobs):
        command = f"sbatch --parsable {shlex.join(job.words('0' if number else None))}"
        command = command.replace("--dependency=afterok:0", '--dependency="afterok:${job%;*}"', 1)
        lines.append(f"job=$({command})")
    return "\n".join(lines)


def check_with_slurm(jobs: list[Job]) -> None:
    for job in jobs:
        sbatch(["--test-only", *job.words(None)])


def submit(jobs: list[Job]) -> list[str]:
    """The jobs' numbers. If one is refused, those before it are cancelled."""
    numbers: list[str] = []
    try:
        for job in jobs:
            numbers.append(sbatch(job.words(numbers[-1] if numbers else None), job_environment()))
    except BaseException:
        if numbers:
            subprocess.run(["scancel", *numbers], check=False)
        raise
    return numbers


def freeze(study: Study, logs: Path) -> Path:
    """Write the resolved study, so that editing its files does not change a queued job."""
    text = tomli_w.dumps(study.to_dict()).encode()
    path = logs / f"study-{hashlib.sha256(text).hexdigest()[:8]}.toml"
    try:
        logs.mkdir(parents=True, exist_ok=True)
        write_whole(path, text, durable=True)
    except OSError as error:
        raise InputError(cannot_write(logs, error) if error.errno else str(error)) from None
    return path
