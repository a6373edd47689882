"""How this process was launched: alone, or as one of the ranks of an MPI job."""

import atexit
import gc
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from sweep.console.cli import BAD_INPUT
from sweep.console.errors import InputError
from sweep.parallel import signals
from sweep.parallel.machine import use_one_thread

if TYPE_CHECKING:
    from sweep.parallel.team import Team

# Not SLURM_NTASKS: a serial command in a batch script has that too.
_SIZES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS")
_RANKS = ("OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK", "PALS_RANKID", "ALPS_APP_PE")


def _first_set(names: tuple[str, ...]) -> int | None:
    values = (os.environ.get(name, "") for name in names)
    return next((int(value) for value in values if value.isdigit()), None)


@contextmanager
def joined_team() -> Iterator["Team"]:
    """For a stage's main: the ranks that were launched with this one, ready to stop together."""
    use_one_thread()
    atexit.register(gc.freeze)  # collecting numba's objects one by one would hold up the exit
    with signals.stopping_on_signals():
        with signals.held():  # a rank must join the others before it can leave with them
            from sweep.parallel.team import MpiTeam, Team

            world = _mpi_world()
            team = Team() if world is None else MpiTeam(world)
        with team.together():
            signals.check()
            yield team


def _mpi_world() -> Any:
    """MPI's world communicator, or None for a process that runs alone and needs no MPI."""
    launched, rank = _first_set(_SIZES), _first_set(_RANKS)
    if launched == 1 or (launched is None and rank is None):
        return None
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError):
        _refuse(
            "this was launched as several processes, but mpi4py finds no MPI library; load your"
            " site's MPI module, or pip install mpich, or run it without a launcher"
        )
    size = MPI.COMM_WORLD.Get_size()
    if size == 1 and (launched or rank):
        library = MPI.Get_library_version().splitlines()[0].split(",")[0]
        _refuse(
            f"{launched or 'several'} processes were launched, but each is rank 0 of 1: the"
            f" launcher does not speak to mpi4py's library ({' '.join(library.split())}). Use"
            " `srun --mpi=pmi2` (`--mpi=pmix` for Open MPI), or the mpirun of that library;"
            " in the job scripts, set SLURM_MPI_TYPE in site.sh; to run alone, `srun --ntasks=1`"
        )
    return MPI.COMM_WORLD if size > 1 else None


def _refuse(message: str) -> None:
    """Every process ends, and the launcher's first one says why."""
    if _first_set((*_RANKS, "SLURM_PROCID")):
        time.sleep(3)  # the launcher may kill the rest as soon as one exits
        sys.exit(BAD_INPUT)
    raise InputError(message)
