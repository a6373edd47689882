"""A partition's limits. Most sites accept a job that exceeds them, and let it wait for ever."""

import math
import os
from dataclasses import replace

from sweep.console.errors import InputError
from sweep.slurm.sbatch import minutes, slurm_command
from sweep.studies.sections import SlurmKeys

# No job script asks for more by itself.
LONGEST_DEFAULT_MINUTES = 60


def within_limits(slurm: SlurmKeys) -> SlurmKeys:
    """Refuse what the partition never runs, and shorten the default times to what it does."""
    limits = _limits(slurm.partition or os.environ.get("SBATCH_PARTITION"))
    if not limits or "SBATCH_QOS" in os.environ:  # a quality of service may lift them
        return slurm
    name, longest, _ = max(limits, key=lambda limit: minutes(limit[1]))
    time = slurm.time or os.environ.get("SBATCH_TIMELIMIT")
    if time and minutes(time) > minutes(longest):
        raise InputError(
            f"time: {time} is past the time limit of the partition {name}, {longest}, so the jobs"
            " would never start; give less (a stage resumes where its job stopped), or choose"
            " another partition"
        )
    most_nodes = max(nodes for _, _, nodes in limits)
    if slurm.nodes and slurm.nodes > most_nodes:
        raise InputError(
            f"nodes: the partition {name} gives a job at most {most_nodes:.0f}, so the jobs would"
            " never start; give fewer, or choose another partition"
        )
    too_long = not time and minutes(longest) < LONGEST_DEFAULT_MINUTES
    return replace(slurm, time=longest) if too_long else slurm


def _limits(partitions: str | None) -> list[tuple[str, str, float]]:
    """The name, longest time and most nodes of each of these, or of the default one."""
    limits = []
    for line in slurm_command(["sinfo", "--noheader", "--format=%P %l %s"]).stdout.splitlines():
        name, longest, nodes = line.split()
        if name.rstrip("*") in partitions.split(",") if partitions else name.endswith("*"):
            most = nodes.rpartition("-")[2]
            limits.append((name.rstrip("*"), longest, int(most) if most.isdigit() else math.inf))
    return limits
