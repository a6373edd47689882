"""Calling sbatch. What users wrote goes as arguments, never through a shell or into a script."""

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

from sweep.console.errors import InputError
from sweep.studies.sections import SlurmKeys

JOBS = Path(__file__).resolve().parents[2] / "jobs"

_TIME = re.compile(r"(\d+-)?\d+(:\d+){0,2}|(?i:unlimited|infinite)")


def job_environment() -> dict[str, str]:
    """What the job scripts need to find themselves and this Python."""
    return {"CHLAMYSWEEP_JOBS": str(JOBS), "CHLAMYSWEEP_PYTHON": sys.executable}


def common_options(slurm: SlurmKeys, log: Path) -> list[str]:
    """The options that every job takes from [slurm]. `log` may have %j in its own name."""
    if slurm.time is not None and not _TIME.fullmatch(slurm.time):
        raise InputError(
            f"time: SLURM cannot read {slurm.time!r}; write minutes, HOURS:MM:SS or DAYS-HOURS"
        )
    chosen = {"partition": slurm.partition, "account": slurm.account, "time": slurm.time}
    return [
        *(f"--{key}={value}" for key, value in chosen.items() if value is not None),
        f"--output={_log_pattern(log)}",
        "--export=ALL",
    ]


def _log_pattern(log: Path) -> str:
    folder = str(log.absolute().parent)
    if "\\" in folder:  # a backslash turns all of SLURM's % patterns off
        return os.path.join(folder.replace("\\", "\\\\"), log.name.replace("-%j", ""))
    return os.path.join(folder.replace("%", "%%"), log.name)


def require_slurm(otherwise: str) -> None:
    if shutil.which("sbatch") is None:
        raise InputError(f"sbatch is not on this machine; log in to the cluster, or {otherwise}")


def sbatch(arguments: Sequence[str], environment: Mapping[str, str] | None = None) -> str:
    """Submit, and return the job's number."""
    done = subprocess.run(
        ["sbatch", "--parsable", *arguments],
        env={**os.environ, **(environment or {})},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        errors="replace",
    )
    if done.returncode:
        reason = "; ".join(line.removeprefix("sbatch: ") for line in done.stderr.splitlines())
        raise InputError(
            f"SLURM refused the job ({reason}); check partition, account, time, nodes and tasks"
            " (sinfo lists the partitions and their limits)"
        )
    return done.stdout.strip().split(";")[0]


def any_queued(jobs: Sequence[str]) -> bool:
    """Whether any of these jobs is pending or running; true too if SLURM does not answer."""
    command = ["squeue", "--noheader", "--format=%i", f"--jobs={','.join(jobs)}"]
    done = subprocess.run(command, capture_output=True, text=True)
    return bool(done.stdout.strip()) if done.returncode == 0 else "Invalid job" not in done.stderr
