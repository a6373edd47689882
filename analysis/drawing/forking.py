"""Drawing a page's figures on several cores.

A forked process starts with matplotlib imported and the numbers in memory; a fresh one would spend
on those about what it saves.
"""

import multiprocessing
import os
import sys
import warnings
from collections.abc import Callable, Sequence
from multiprocessing.connection import Connection
from typing import TypeVar

from sweep.parallel.machine import usable_cores

MOST_PROCESSES = 4

T = TypeVar("T")


def in_parallel(jobs: Sequence[Callable[[], T]]) -> list[T]:
    """Each job's result. Jobs must need no thread of this process, so no dask and no zarr."""
    count = min(usable_cores(), MOST_PROCESSES, len(jobs))
    may_fork = sys.platform == "linux" and "mpi4py.MPI" not in sys.modules
    if count < 2 or not may_fork or multiprocessing.current_process().daemon:
        return [job() for job in jobs]
    context, helpers = multiprocessing.get_context("fork"), {}
    shares: dict[int, list[T]] = {}
    try:
        for rank in range(1, count):
            receiver, sender = context.Pipe(duplex=False)
            process = context.Process(target=_help, args=(jobs[rank::count], receiver, sender))
            with warnings.catch_warnings(), sender:
                warnings.simplefilter("ignore", DeprecationWarning)  # of the idle threads
                process.start()
            helpers[rank] = process, receiver
        for rank in range(count):
            try:
                shares[rank] = helpers[rank][1].recv()
            except (KeyError, EOFError, OSError):  # our own share, or one whose error we will see
                shares[rank] = [job() for job in jobs[rank::count]]
    finally:
        for process, receiver in helpers.values():
            receiver.close()
            process.kill()
            process.join()
    return [shares[index % count][index // count] for index in range(len(jobs))]


def _help(jobs: Sequence[Callable[[], object]], receiver: Connection, sender: Connection) -> None:
    try:
        receiver.close()  # or sending would block for ever, should the parent be killed
        sender.send([job() for job in jobs])
    finally:
        os._exit(0)
