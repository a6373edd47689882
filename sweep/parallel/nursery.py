"""A process that imports dask and loads the kernels once, and forks every local worker from itself.

dask's nannies start a new Python for each worker, which takes longer than a small study. This
module imports nothing heavy, so a command can start the nursery and do its own imports meanwhile.
"""

import gc
import multiprocessing
import os
import pickle
import pkgutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from multiprocessing.connection import wait
from typing import Any, Self

from sweep.parallel.machine import ONE_THREAD
from sweep.parallel.open_files import workers_that_fit

_FAILED_STARTS = 3
# Python's path is this process's own, so the same chlamysweep is found, and no script runs again.
_START = f"import sys; sys.path[:] = sys.argv[2:]; from {__name__} import _main; _main(sys.argv[1])"


class Nursery:
    """It ends with the block, or with this process. `warm_up` names a function to call first."""

    def __init__(self, warm_up: str = "") -> None:
        # Ctrl-C goes to the whole process group, but the client alone should answer it.
        before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGUSR1})
        try:
            self._process: Any = subprocess.Popen(
                [sys.executable, "-P", "-c", _START, warm_up, *map(str, sys.path)],
                stdin=subprocess.PIPE,
                env=os.environ | ONE_THREAD,
            )
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)

    def order(self, count: int, config: dict[str, Any], options: dict[str, Any]) -> None:
        """Keep `count` workers running, with this dask configuration and these options."""
        with suppress(BrokenPipeError):  # `check` says why
            pickle.dump((count, config, options), self._process.stdin)
            self._process.stdin.flush()

    def check(self) -> None:
        if (status := self._process.poll()) is not None:
            why = f"were ended by signal {-status}" if status < 0 else "cannot start"
            raise OSError(f"the local workers {why}")

    def close(self) -> None:
        self._process.terminate()
        with suppress(BrokenPipeError):
            self._process.stdin.close()
        self._process.wait()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def _main(warm_up: str) -> None:
    gc.disable()  # nothing is garbage yet
    import dask
    import distributed.versions

    with suppress(Exception):  # the client asks a worker for the same, and reports the error
        pkgutil.resolve_name(warm_up)()
    distributed.versions.get_versions()  # each worker would look them up anew
    try:
        count, config, options = pickle.load(sys.stdin.buffer)
    except (EOFError, pickle.UnpicklingError):
        return
    workers_that_fit(count)  # this process may have started before the client raised its limit
    dask.config.update(dask.config.config, config)
    gc.freeze()  # or a collection in a worker would copy the memory that they all share
    gc.enable()
    signal.signal(signal.SIGTERM, _leave)
    status: Any = 0
    try:
        with tempfile.TemporaryDirectory(prefix="chlamysweep-") as scratch:
            _keep_workers(count, options | {"local_directory": scratch})
    except SystemExit as end:
        status = end.code
    os._exit(status)  # taking the libraries apart would only hold up the client


def _leave(number: int, frame: object) -> None:
    signal.signal(number, signal.SIG_IGN)
    sys.exit(128 + number)


def _keep_workers(count: int, options: dict[str, Any]) -> None:
    """Replace each worker that ends, until the client closes the pipe or dies."""
    # Elsewhere the system's libraries do not survive a fork.
    context: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    starts = context.RawArray("i", count)  # of each place, since a worker there last joined
    workers: list[Any] = [None] * count
    try:
        while True:
            for place, worker in enumerate(workers):
                if worker is None or not worker.is_alive():
                    if starts[place] == _FAILED_STARTS:
                        sys.exit(1)
                    starts[place] += 1
                    worker = context.Process(target=_work, args=(options, starts, place))
                    worker.start()
                    workers[place] = worker
            if 0 in wait([0, *(worker.sentinel for worker in workers)]):  # 0 is the pipe
                return
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        for end in "kill", "join":  # a worker holds nothing that is not kept elsewhere
            for worker in filter(None, workers):
                getattr(worker, end)()


def _work(options: dict[str, Any], starts: Any, place: int) -> None:
    import asyncio
    import logging

    from distributed import Worker

    async def serve() -> None:
        try:
            worker = await Worker(**options)
        except Exception as error:
            if starts[place] == _FAILED_STARTS:
                print(f"a worker cannot start: {error.__cause__ or error}", file=sys.stderr)
        else:
            starts[place] = 0
            await worker.finished()
        os._exit(0)  # without waiting for a task that still runs

    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=_end_with, args=(os.getppid(),), daemon=True).start()
    logging.disable(logging.ERROR)
    asyncio.run(serve())


def _end_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)
