"""A dask cluster on this machine."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

import dask
from distributed import Client, Security

from sweep.console.errors import InputError, warn
from sweep.parallel import open_files, signals
from sweep.parallel.compiling import notice_if_compiling
from sweep.parallel.machine import usable_workers
from sweep.parallel.nursery import Nursery
from sweep.parallel.private import NO_DASHBOARD, scheduler_here


@contextmanager
def local_client(
    workers: int | None = None, most: int | None = None, nursery: Nursery | None = None
) -> Iterator[Client]:
    """A client of `workers` processes with one thread each; by default, one for each core.

    There are no more than `most`. All of it is on loopback, behind TLS, since a login node has
    other users. The calling script needs no `__main__` guard.
    """
    with nursery or Nursery() as nursery:
        count, security = _count(workers, most), Security.temporary()
        with scheduler_here(security, nursery.check, host="127.0.0.1") as client:
            options = {
                "scheduler_ip": client.scheduler.address,
                "host": "127.0.0.1",
                "security": security,
                "nthreads": 1,
                "memory_limit": 0,
                "dashboard": False,
                "dashboard_address": NO_DASHBOARD,
            }
            try:
                nursery.order(count, dask.config.config, options)
                with notice_if_compiling():
                    while len(client.cluster.scheduler.workers) < count:
                        signals.check()
                        nursery.check()
                        time.sleep(0.01)
                yield client
            finally:
                with signals.held():
                    nursery.close()  # before the scheduler, or it would replace the workers


def _count(workers: int | None, most: int | None) -> int:
    if workers is not None and workers < 1:
        raise InputError(f"workers: {workers} is too few; give 1 or more")
    count = workers or usable_workers()
    count = min(count, most or count)
    if workers is None and 0 < (fit := open_files.workers_that_fit(count)) < count:
        warn(f"{open_files.too_many(count, fit, 'workers')}, so some cores stay idle")
        return fit
    open_files.make_room(count)
    return count
