"""The cores and memory that this process may use."""

import os
from contextlib import suppress
from pathlib import Path

import psutil

# The work is divided among processes, so each of them keeps to one thread.
ONE_THREAD = dict.fromkeys(
    (
        "OMP_NUM_THREADS",
        "OPENBLAS_NUM_THREADS",
        "MKL_NUM_THREADS",
        "BLIS_NUM_THREADS",
        "VECLIB_MAXIMUM_THREADS",
    ),
    "1",
)
BYTES_FOR_A_WORKER = 400_000_000


def use_one_thread() -> None:
    """For a command, before it imports numpy: the libraries then start no threads at all."""
    os.environ.update(ONE_THREAD)


def usable_cores() -> int:
    """The least of the CPU affinity, a container's quota and SLURM's allocation on this node."""
    affinity = getattr(os, "sched_getaffinity", None)
    limits = [len(affinity(0)) if affinity else os.cpu_count() or 1]
    for text in _cgroup_values("cpu.max"):
        with suppress(ValueError):
            quota, period = map(int, text.split())
            limits.append(-(-quota // period))
    with suppress(KeyError, ValueError):
        limits.append(int(os.environ["SLURM_CPUS_ON_NODE"]))
    return max(1, min(limits))


def usable_workers() -> int:
    """One for each core, or as many as memory holds."""
    return max(1, min(usable_cores(), usable_memory() // BYTES_FOR_A_WORKER))


def usable_memory() -> int:
    """Bytes on this node: its memory, or the limit of the container or job."""
    limits = [int(text) for text in _cgroup_values("memory.max") if text.isdigit()]
    with suppress(KeyError, ValueError):
        limits.append(int(os.environ["SLURM_MEM_PER_NODE"]) * 2**20)
    with suppress(KeyError, ValueError):
        cpus = int(os.environ["SLURM_CPUS_ON_NODE"])
        limits.append(cpus * int(os.environ["SLURM_MEM_PER_CPU"]) * 2**20)
    return min([psutil.virtual_memory().total, *filter(None, limits)])


def _cgroup_values(name: str) -> list[str]:
    """A limit of this process's control group (version 2), and of those above it."""
    values = []
    with suppress(OSError, IndexError):
        group = Path(Path("/proc/self/cgroup").read_text().split("0::/")[1].strip())
        for level in (group, *group.parents):
            with suppress(OSError):
                values.append(Path("/sys/fs/cgroup", level, name).read_text().strip())
    return values
