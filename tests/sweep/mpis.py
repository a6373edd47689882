"""The two MPI libraries, each with its launcher."""

import ctypes.util
import shutil
import subprocess
from functools import cache
from typing import NamedTuple

from tests.needs import need
from tests.sweep.commands import SEARCH_PATH


class Mpi(NamedTuple):
    mpirun: list[str]
    srun_type: str
    env: dict[str, str]  # makes mpi4py load the library


@cache
def _launcher(says, *names):
    for program in filter(None, (shutil.which(name, path=SEARCH_PATH) for name in names)):
        version = subprocess.run([program, "--version"], capture_output=True, text=True).stdout
        if any(word in version for word in says):
            return program
    return None


def mpich():
    program = _launcher(("HYDRA",), "mpirun")
    need(program, "MPICH (the extra `mpich`)")
    return Mpi([program], "pmi2", {})


def open_mpi():
    program = _launcher(("Open MPI", "OpenRTE"), "mpirun.openmpi", "mpirun")
    need(program and ctypes.util.find_library("open-pal"), "Open MPI (Debian's openmpi-bin)")
    mpirun = [program, "--allow-run-as-root", "--oversubscribe", "--bind-to", "none"]
    # Loopback also joins SLURM's two nodes, and the search for other networks takes seconds.
    local = {
        "pml": "ob1",
        "btl": "self,tcp",
        "btl_tcp_if_include": "lo",
        "oob_tcp_if_include": "lo",
    }
    settings = {f"OMPI_MCA_{name}": value for name, value in local.items()}
    return Mpi(mpirun, "pmix", {"MPI4PY_LIBMPI": "libmpi.so.40", **settings})
