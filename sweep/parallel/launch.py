"""How this process was launched: alone, or as one of the ranks of an MPI job."""

import atexit
import gc
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NoReturn

from sweep.console.cli import BAD_INPUT
from sweep.console.errors import InputError
from sweep.parallel import signals
from sweep.parallel.machine import use_one_thread
from sweep.parallel.mpi import NO_LIBRARY, Library, find_library

if TYPE_CHECKING:
    from sweep.parallel.team import Team

# Not SLURM_NTASKS: a serial command in a batch script has that too.
_SIZES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS")
_RANKS = ("OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK", "PALS_RANKID", "ALPS_APP_PE")


def _first_set(names: tuple[str, ...]) -> int | None:
    values = (os.environ.get(name, "") for name in names)
    return next((int(value) for value in values if value.isdigit()), None)


@contextmanager
def joined_team(needs_no_ranks: bool = False) -> Iterator["Team"]:
    """For a stage's main: the ranks that were launched with this one, ready to stop together.

    A command that `needs_no_ranks` runs alone if srun launched a shell, and not the command itself.
    """
    use_one_thread()
    atexit.register(
        gc.freeze
    )  # collecting the libraries' objects one by one would hold up the exit
    with signals.stopping_on_signals():
        with signals.held():  # a rank must join the others before it can leave with them
            from sweep.parallel.team import MpiTeam, Team

            world = None if _alone_in_a_step(needs_no_ranks) else _mpi_world()
            team = Team() if world is None else MpiTeam(world)
        with team.together():
            signals.check()
            yield team


def _alone_in_a_step(needs_no_ranks: bool) -> bool:
    """After `srun -n2 --pty bash`, what is typed inherits task 0's variables, but has no peer."""
    by_mpirun = "OMPI_COMM_WORLD_SIZE" in os.environ or "MPI_LOCALNRANKS" in os.environ
    in_a_shell = os.environ.get("SLURM_TASK_PID", str(os.getpid())) != str(os.getpid())
    typed = "SLURM_PTY_PORT" in os.environ and os.isatty(0)
    return in_a_shell and not by_mpirun and (typed or needs_no_ranks)


def _mpi_world() -> Any:
    """MPI's world communicator, or None for a process that runs alone and needs no MPI."""
    launched, rank = _first_set(_SIZES), _first_set(_RANKS)
    if launched == 1 or (launched is None and rank is None):
        return None
    if (library := find_library()) is None:
        _refuse(f"this was launched as several processes, but {NO_LIBRARY}, or run it alone")
    # With the wrong launcher some libraries abort as they start, and others start alone.
    if "PMIX_RANK" in os.environ:
        if library.lacks("pmix"):
            _refuse_mismatch("by Open MPI's mpirun or with PMIx", launched, library)
    elif "SLURM_STEP_NUM_TASKS" in os.environ and library.lacks("pmi2"):
        _refuse_mismatch("without PMIx", launched, library)
    from mpi4py import MPI

    if not MPI.Is_initialized():
        MPI.Init_thread()
    size = MPI.COMM_WORLD.Get_size()
    if size == 1 and (launched or rank):
        _refuse_mismatch("but each is rank 0 of 1", launched, library)
    return MPI.COMM_WORLD if size > 1 else None


def _refuse_mismatch(how: str, launched: int | None, library: Library) -> NoReturn:
    protocol, other = "pmix" if library.is_open_mpi else "pmi2", ""
    if "OMPI_COMM_WORLD_SIZE" in os.environ and not library.is_open_mpi:
        other = "; to use Open MPI, pip uninstall mpich or export MPI4PY_LIBMPI=libmpi.so.40"
    _refuse(
        f"{launched or 'several'} processes were launched, {how}: the launcher does not speak to"
        f" mpi4py's library ({library}). Use `srun --mpi={protocol}`, or the mpirun of that"
        f" library{other}; in the job scripts, set SLURM_MPI_TYPE in site.sh; to run alone,"
        " `srun --ntasks=1`"
    )


def _refuse(message: str) -> NoReturn:
    """Every process ends, and the launcher's first one says why."""
    if _first_set((*_RANKS, "SLURM_PROCID")):
        time.sleep(3)  # the launcher may kill the rest as soon as one exits
        sys.exit(BAD_INPUT)
    raise InputError(message)
