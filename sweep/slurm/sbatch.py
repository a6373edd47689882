"""Calling sbatch. What users wrote goes as arguments, never through a shell or into a script."""

import math
import os
import re
import shutil
import subprocess
from collections.abc import Mapping, Sequence
from pathlib import Path

from sweep.console.errors import InputError
from sweep.slurm.environment import job_environment
from sweep.studies.sections import SlurmKeys

_TIME = re.compile(r"(\d+-)?\d+(:\d+){0,2}|(?i:unlimited|infinite)")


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


def minutes(time: str) -> float:
    """Of a wall time as SLURM writes it."""
    if not _TIME.fullmatch(time) or not time[0].isdigit():
        return math.inf
    days, _, clock = time.rpartition("-")
    parts = [int(part) for part in clock.split(":")]
    units = (60, 1, 1 / 60) if days or len(parts) == 3 else (1, 1 / 60)
    return 1440 * int(days or 0) + sum(p * unit for p, unit in zip(parts, units, strict=False))


def _log_pattern(log: Path) -> str:
    folder = str(log.absolute().parent)
    if "\\" in folder:  # a backslash turns all of SLURM's % patterns off
        return os.path.join(folder.replace("\\", "\\\\"), log.name.replace("-%j", ""))
    return os.path.join(folder.replace("%", "%%"), log.name)


def require_slurm(otherwise: str) -> None:
    if shutil.which("sbatch") is None:
        raise InputError(f"sbatch is not on this machine; log in to the cluster, or {otherwise}")


def slurm_command(
    command: Sequence[str], script: str = "", settings: Mapping[str, str] = {}
) -> subprocess.CompletedProcess[str]:
    # A user's SQUEUE_PARTITION or SCANCEL_STATE would hide our jobs.
    filters = ("SQUEUE_", "SCANCEL_", "SINFO_")
    environment = {k: v for k, v in job_environment().items() if not k.startswith(filters)}
    return subprocess.run(
        command,
        env={**environment, **settings},
        input=script,
        capture_output=True,
        text=True,
        errors="replace",
    )


def sbatch(arguments: Sequence[str], script: str = "", settings: Mapping[str, str] = {}) -> str:
    """Submit the script, or the one that the arguments name, and return the job's number."""
    done = slurm_command(["sbatch", "--parsable", *arguments], script, settings)
    if done.returncode:
        reason = "; ".join(line.removeprefix("sbatch: ") for line in done.stderr.splitlines())
        raise InputError(
            f"SLURM refused the job ({reason}); check partition, account, time, nodes and tasks"
            " (sinfo lists the partitions and their limits)"
        )
    return done.stdout.strip().split(";")[0]


def scancel(jobs: Sequence[str]) -> None:
    if jobs:
        slurm_command(["scancel", *jobs])


def job_states(jobs: Sequence[str]) -> dict[str, tuple[str, str]] | None:
    """The state and its reason, for each job that SLURM remembers; None if it does not answer."""
    which = f"--jobs={','.join(jobs)}"
    done = slurm_command(["squeue", "--noheader", "--states=all", "--format=%i %T %r", which])
    if done.returncode and "Invalid job" not in done.stderr:
        return None
    rows = (line.split(maxsplit=2) for line in done.stdout.splitlines())
    return {row[0]: (row[1], row[2]) for row in rows if len(row) == 3}
