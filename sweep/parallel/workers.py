"""A dask cluster on this machine."""

import logging
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from multiprocessing import resource_tracker
from typing import Any

import dask
from distributed import Client, LocalCluster, Nanny, Security

from sweep.console.errors import InputError
from sweep.parallel import signals
from sweep.parallel.machine import ONE_THREAD, usable_workers

# dask always starts a web server. With no routes, on loopback, it offers nothing.
NO_DASHBOARD = "127.0.0.1:0"
LEAN_DASK = {
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
    "distributed.admin.low-level-log-length": 100,
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.tick.limit": "1h",  # compiling holds up the event loop
}
# Collecting numba's objects one by one would hold up every worker's exit.
_QUICK_EXIT = "import atexit, gc\natexit.register(gc.freeze)"
# dask would set these variables in this process for good; `_Nanny` undoes its own.
_NO_ENVIRONMENT: dict[str, Any] = {"distributed.nanny.pre-spawn-environ": {}}


@contextmanager
def local_client(workers: int | None = None) -> Iterator[Client]:
    """A client of `workers` processes with one thread each; by default, one for each core.

    All of it is on loopback, behind TLS, since a login node has other users. The calling script
    needs no `__main__` guard. The client does not become dask's default.
    """
    if workers is not None and workers < 1:
        raise InputError(f"workers: {workers} is too few; give 1 or more")
    with ExitStack() as stack:
        stack.enter_context(dask.config.set(LEAN_DASK | _NO_ENVIRONMENT))
        with signals.held(), _children_ignore_interrupts():
            cluster = LocalCluster(
                n_workers=workers or usable_workers(),
                threads_per_worker=1,
                worker_class=_Nanny,
                host="127.0.0.1",
                security=Security.temporary(),
                dashboard_address=NO_DASHBOARD,
                scheduler_kwargs={"dashboard": False},
                memory_limit=0,
                preload=[_QUICK_EXIT, *dask.config.get("distributed.worker.preload")],
                silence_logs=logging.CRITICAL,
            )
            stack.callback(cluster.close)
            client = Client(cluster, set_as_default=False)
            stack.callback(client.close)  # `with client` would make it the default
        signals.check()
        yield client


@contextmanager
def _children_ignore_interrupts() -> Iterator[None]:
    """Ctrl-C goes to the whole process group, but the client alone should answer it."""
    resource_tracker.ensure_running()  # starting it later would unblock the signals
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGUSR1})
    try:
        yield  # the cluster's thread inherits the mask, and its processes inherit that
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


class _Nanny(Nanny):
    """Starts its worker with one thread, and without running the user's script again."""

    _starting = 0
    _undo = ExitStack()

    async def instantiate(self) -> Any:
        if not _Nanny._starting:
            _Nanny._undo.enter_context(_spawn_settings())
        _Nanny._starting += 1
        try:
            return await super().instantiate()
        finally:
            _Nanny._starting -= 1
            if not _Nanny._starting:
                _Nanny._undo.close()

    async def kill(self, timeout: float = 5, reason: str = "nanny-kill") -> None:
        await super().kill(min(timeout, 2), reason)  # nobody waits for a task still running


@contextmanager
def _spawn_settings() -> Iterator[None]:
    # multiprocessing finds the script to import in the child by these two names.
    main = vars(sys.modules["__main__"])
    hidden: dict[str, Any] = {name: main[name] for name in ("__spec__", "__file__") if name in main}
    environment = ONE_THREAD | {"PYTHONHASHSEED": "6640"}
    before = {name: os.environ.get(name) for name in environment}
    main["__spec__"] = None
    main.pop("__file__", None)
    os.environ.update(environment)
    try:
        yield
    finally:
        main.update(hidden)
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value
