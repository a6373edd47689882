"""Running a landscape's batches on dask workers.

Workers only compute. The client, which holds the store's lock, writes what they return, so a
batch has one writer even when dask runs it twice, and workers need not see the results folder.
"""

import queue
import secrets
import threading
import time
from collections.abc import Generator
from concurrent.futures import CancelledError
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np
from distributed import Client, Future, KilledWorker, WorkerPlugin, get_worker

import sweep
from sweep.batch import Arrays, batch_axes, compute_batch
from sweep.errors import InputError
from sweep.parallel import signals
from sweep.stores.layout import Index, Layout
from sweep.study import Study

# Enough that no worker waits for the client, and so few that memory does not grow with the grid.
IN_FLIGHT_FOR_A_THREAD = 3
POLL_SECONDS = 0.5


class _Table(WorkerPlugin):
    """Brings the friction table to each worker, also to one that joins later."""

    def __init__(self, layout: Layout, arrays: Arrays, attrs: dict[str, Any]) -> None:
        self._table, self._version = (layout, arrays, attrs), sweep.__version__

    def setup(self, worker: Any) -> None:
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

                from sweep.dynamics import Dynamics
                from sweep.results import as_dataset

                self._limits = threadpool_limits(1)
                self._dynamics = Dynamics(as_dataset(*self._table))
            return self._dynamics


def _warm_up() -> None:
    from sweep.dynamics import warm_up

    warm_up()


def _run_on_worker(plugin: str, *arguments: Any) -> tuple[Arrays, float]:
    table: Any = get_worker().plugins[plugin]
    dynamics, start = table.dynamics(), time.monotonic()
    return compute_batch(dynamics, *arguments), time.monotonic() - start


def run_batches(
    client: Client,
    table: tuple[Layout, Arrays, dict[str, Any]],
    study: Study,
    layout: Layout,
    batches: list[Index],
) -> Generator[tuple[Index, Arrays, float], None, None]:
    """Each batch as it finishes, with the seconds that it took.

    A batch that keeps killing its worker is left out, and reported after all the rest.
    """
    name = f"chlamysweep-{secrets.token_hex(8)}"
    settings = study.landscape.beats, study.landscape.tolerance
    finished: queue.SimpleQueue[Future] = queue.SimpleQueue()
    flying: dict[Future, Index] = {}
    waiting, lost = iter(batches), 0

    def submit(index: Index, function: Any, *arguments: Any) -> None:
        future = client.submit(function, *arguments, pure=False)
        flying[future] = index
        future.add_done_callback(finished.put)

    try:
        client.register_plugin(_Table(*table), name=name)
        submit((), _warm_up)  # one worker compiles; the rest then load the kernels from the cache
        _next_finished(finished, client).result()
        flying.clear()
        room, counted_at = 0, -np.inf
        while True:
            if time.monotonic() - counted_at > POLL_SECONDS:  # workers come and go
                room = IN_FLIGHT_FOR_A_THREAD * max(1, sum(client.nthreads().values()))
                counted_at = time.monotonic()
            for index in islice(waiting, max(0, room - len(flying))):
                submit(index, _run_on_worker, name, batch_axes(layout, index), *settings)
            if not flying:
                break
            future = _next_finished(finished, client)
            index = flying.pop(future)
            try:
                arrays, seconds = future.result()
            except KilledWorker:
                lost += 1
            else:
                yield index, arrays, seconds
    except CancelledError:
        signals.check()
        raise OSError(f"the dask scheduler went away; {_RESUME}") from None
    finally:
        with suppress(Exception):  # the cluster may be gone already
            if client.status == "running":
                client.cancel(list(flying))
                client.unregister_worker_plugin(name)
    if lost:
        raise OSError(
            f"workers kept dying on {lost} batch(es), perhaps for lack of memory; {_RESUME}"
        )


_RESUME = "finished batches are kept, and the same command does the rest"


def _next_finished(finished: "queue.SimpleQueue[Future]", client: Client) -> Future:
    while True:
        signals.check()
        if client.status != "running":
            raise CancelledError
        with suppress(queue.Empty):
            return finished.get(timeout=POLL_SECONDS)
