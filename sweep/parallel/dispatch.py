"""Running a landscape's batches on dask workers.

Workers only compute. The client, which holds the store's lock, writes what they return, so a
batch has one writer even when dask runs it twice, and workers need not see the results folder.
"""

import math
import queue
import secrets
import threading
import time
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from importlib import import_module
from itertools import islice
from typing import Any

from distributed import Client, Future, KilledWorker, WorkerPlugin, get_worker
from distributed.client import ClosedClientError
from distributed.comm import CommClosedError

import sweep
from sweep.console.errors import InputError
from sweep.parallel import signals
from sweep.parallel.compiling import notice_if_compiling
from sweep.stages.batch import Arrays, Table, batch_axes, compute_batch
from sweep.stores.layout import Index, Layout
from sweep.studies.study import Study

# Enough that no worker waits for the client, and so few that memory does not grow with the grid.
IN_FLIGHT_FOR_A_THREAD = 3
POLL_SECONDS = 0.5
_RESUME = "finished batches are kept, and the same command does the rest"


class _Table(WorkerPlugin):
    """Brings the friction table to each worker, also to one that joins later."""

    def __init__(self, table: Table) -> None:
        self._table, self._version = table, sweep.__version__

    def setup(self, worker: Any) -> None:
        import_module("sweep.physics.dynamics")  # now, while all workers can do it at once
        self._lock = threading.Lock()
        self._dynamics: Any = None
        self._limits: Any = None

    def teardown(self, worker: Any) -> None:
        if self._limits is not None:  # the cluster may be the user's, with other work to come
            self._limits.restore_original_limits()

    def dynamics(self) -> Any:
        with self._lock:
            if self._dynamics is None:
                if self._version != sweep.__version__:
                    raise InputError(
                        f"a worker has chlamysweep {sweep.__version__}, and this process"
                        f" {self._version}; start the workers from the same environment"
                    )
                from threadpoolctl import threadpool_limits

                from sweep.physics.dynamics import Dynamics

                self._limits = threadpool_limits(1)
                self._dynamics = Dynamics(self._table)
            return self._dynamics


def _warm_up() -> None:
    from sweep.physics.dynamics import warm_up

    warm_up()


def _run_on_worker(plugin: str, *arguments: Any) -> tuple[Arrays, float]:
    table: Any = get_worker().plugins[plugin]
    dynamics, start = table.dynamics(), time.monotonic()
    return compute_batch(dynamics, *arguments), time.monotonic() - start


@contextmanager
def dispatching(client: Client, table: Table) -> Iterator["Dispatcher"]:
    """Workers that hold the table and have their kernels ready; they are left as they were."""
    dispatcher = Dispatcher(client)
    try:
        dispatcher.prepare(table)
        yield dispatcher
    except (CancelledError, CommClosedError, ClosedClientError):
        signals.check()
        raise OSError(f"the dask scheduler went away; {_RESUME}") from None
    finally:
        with suppress(OSError, ValueError):  # the cluster may be gone, or never have got the table
            dispatcher.withdraw()


class Dispatcher:
    def __init__(self, client: Client) -> None:
        self._client, self._plugin = client, f"chlamysweep-{secrets.token_hex(8)}"
        self._flying: dict[Future, Index] = {}
        self._finished: queue.SimpleQueue[Future] = queue.SimpleQueue()
        self._room, self._counted_at = 0, -math.inf

    def prepare(self, table: Table) -> None:
        self._client.register_plugin(_Table(table), name=self._plugin)
        # One worker compiles; the rest then load the kernels from the cache.
        self._submit((), _warm_up)
        with notice_if_compiling():
            self._next_finished()[1].result()

    def withdraw(self) -> None:
        if self._client.status == "running":
            self._client.cancel(list(self._flying))
            self._client.unregister_worker_plugin(self._plugin)

    def run(
        self, study: Study, layout: Layout, batches: list[Index]
    ) -> Iterator[tuple[Index, Arrays, float]]:
        """Each batch as it finishes, with the seconds that it took.

        A batch that keeps killing its worker is left out, and reported after all the rest.
        """
        settings = study.landscape.beats, study.landscape.tolerance
        waiting, lost = iter(batches), 0
        while True:
            for index in islice(waiting, self._free_places()):
                axes = batch_axes(layout, index)
                self._submit(index, _run_on_worker, self._plugin, axes, *settings)
            if not self._flying:
                break
            index, future = self._next_finished()
            try:
                arrays, seconds = future.result()
            except KilledWorker:
                lost += 1
            else:
                yield index, arrays, seconds
        if lost:
            raise OSError(
                f"workers kept dying on {lost} batch(es), as for lack of memory; {_RESUME}"
            )

    def _free_places(self) -> int:
        if time.monotonic() - self._counted_at > POLL_SECONDS:  # workers come and go
            self._room = IN_FLIGHT_FOR_A_THREAD * max(1, sum(self._client.nthreads().values()))
            self._counted_at = time.monotonic()
        return max(0, self._room - len(self._flying))

    def _submit(self, index: Index, function: Any, *arguments: Any) -> None:
        future = self._client.submit(function, *arguments, pure=False)
        self._flying[future] = index
        future.add_done_callback(self._finished.put)

    def _next_finished(self) -> tuple[Index, Future]:
        while True:
            signals.check()
            if self._client.status != "running":
                raise CancelledError
            with suppress(queue.Empty):
                future = self._finished.get(timeout=POLL_SECONDS)
                return self._flying.pop(future), future
