"""What every dask cluster that we start has in common: it is lean, private and watched."""

import errno
import logging
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import dask
from distributed import Client, LocalCluster, Security

from sweep.parallel import signals

# dask always starts a web server. With no routes, on loopback, it offers nothing.
NO_DASHBOARD = "127.0.0.1:0"
LEAN_DASK: dict[str, Any] = {
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
    "distributed.admin.low-level-log-length": 100,
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.tick.limit": "1h",  # compiling holds up the event loop
}


class WatchedClient(Client):
    """Whoever waits for it calls `watch` often, which raises if no worker can be hoped for."""

    def __init__(self, address: Any, watch: Callable[[], None]) -> None:
        self.watch = watch
        super().__init__(address, set_as_default=False)


@contextmanager
def scheduler_here(
    security: Security, watch: Callable[[], None], **network: Any
) -> Iterator[WatchedClient]:
    """A scheduler in this process, with no workers yet. Its client is not dask's default."""
    with ExitStack() as stack:
        stack.enter_context(dask.config.set(LEAN_DASK))
        with signals.held():
            cluster = _scheduler(security, network)
            stack.callback(cluster.close)
            client = WatchedClient(cluster, watch)
            stack.callback(client.close)  # `with client` would make it the default
        signals.check()
        yield client


def _scheduler(security: Security, network: dict[str, Any]) -> LocalCluster:
    try:
        return LocalCluster(
            n_workers=0,
            threads_per_worker=1,
            security=security,
            dashboard_address=NO_DASHBOARD,
            scheduler_kwargs={"dashboard": False},
            silence_logs=logging.CRITICAL,
            **network,
        )
    except RuntimeError as error:
        if not isinstance(cause := error.__cause__, OSError):
            raise
        full = cause.errno in (errno.ENOSPC, errno.EDQUOT)
        mend = f"; free some space in {tempfile.gettempdir()}, or set TMPDIR" * full
        raise OSError(f"dask's scheduler cannot start ({cause}){mend}") from None
