"""Running calls on dask workers.

Workers only compute. The client, which holds the store's lock, writes what they return, so a
batch has one writer even when dask runs it twice, and workers need not see the results folder.
"""

import math
import pickle
import pkgutil
import queue
import secrets
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import lru_cache
from itertools import islice
from typing import Any, NamedTuple

from distributed import Client, Future, KilledWorker, WorkerPlugin, get_worker
from distributed.client import ClosedClientError
from distributed.comm import CommClosedError
from distributed.utils import sync
from threadpoolctl import threadpool_limits

import sweep
from sweep.console.errors import InputError
from sweep.parallel import signals
from sweep.parallel.compiling import notice_if_compiling
from sweep.parallel.private import WatchedClient

# Enough that no worker waits for the client, and so few that memory does not grow with the grid.
IN_FLIGHT_FOR_A_THREAD = 3
POLL_SECONDS = 0.5
MODELS_HELD = 2


class Call(NamedTuple):
    """`function(model(), *arguments)`. Calls in a row that have one `model` share its result."""

    label: Any
    function: Callable[..., Any]
    model: Callable[[], Any]
    arguments: tuple[Any, ...]


class _Models(WorkerPlugin):
    """Builds models on a worker, also on one that joins later, from what the scheduler holds."""

    def __init__(self, name: str, warm_up: str) -> None:
        self.name, self._warm_up, self._version = name, warm_up, sweep.__version__

    def setup(self, worker: Any) -> None:
        pkgutil.resolve_name(self._warm_up)  # import it now, while all workers can do so at once
        self._worker, self._lock, self._limits = worker, threading.Lock(), threadpool_limits(1)
        self._cached = lru_cache(MODELS_HELD)(self._build)

    def teardown(self, worker: Any) -> None:
        self._limits.restore_original_limits()  # the cluster may be the user's, with other work

    def model(self, number: int) -> Any:
        with self._lock:
            return self._cached(number)

    def _build(self, number: int) -> Any:
        if self._version != sweep.__version__:
            raise InputError(
                f"a worker has chlamysweep {sweep.__version__}, and this process"
                f" {self._version}; start the workers from the same environment"
            )
        ask = self._worker.scheduler.get_metadata
        return pickle.loads(sync(self._worker.loop, ask, keys=[self.name, str(number)]))()


def _warm_up(name: str) -> None:
    pkgutil.resolve_name(name)()


def _run_on_worker(plugin: str, number: int, function: Any, *arguments: Any) -> tuple[Any, float]:
    models: Any = get_worker().plugins[plugin]
    model, start = models.model(number), time.monotonic()
    return function(model, *arguments), time.monotonic() - start


@contextmanager
def dispatching(client: Client, warm_up: str) -> Iterator["Dispatcher"]:
    """Workers whose kernels are ready, by the function so named; they are left as they were."""
    dispatcher = Dispatcher(client)
    try:
        dispatcher.prepare(warm_up)
        yield dispatcher
    except (CancelledError, CommClosedError, ClosedClientError):
        signals.check()
        raise OSError(f"the dask scheduler went away; {signals.RESUME}") from None
    finally:
        with suppress(OSError, ValueError):  # the cluster may be gone, or never have got the plugin
            dispatcher.withdraw()


class Dispatcher:
    def __init__(self, client: Client) -> None:
        self._client, self._plugin = client, f"chlamysweep-{secrets.token_hex(8)}"
        self._flying: dict[Future, tuple[Any, int]] = {}  # its label, and its model's number
        self._finished: queue.SimpleQueue[Future] = queue.SimpleQueue()
        self._room, self._counted_at = 0, -math.inf
        self._model: Any = None
        self._number = 0

    def prepare(self, warm_up: str) -> None:
        self._client.register_plugin(_Models(self._plugin, warm_up))
        # One worker compiles; the rest then load the kernels from the cache.
        self._submit(None, _warm_up, warm_up)
        with notice_if_compiling():
            self._result(self._next_finished()[1])

    def withdraw(self) -> None:
        if self._client.status == "running":
            self._client.cancel(list(self._flying))
            self._client.set_metadata(self._plugin, None)
            self._client.unregister_worker_plugin(self._plugin)

    def run(self, calls: Iterable[Call]) -> Iterator[tuple[Any, Any, float]]:
        """Each call's label and result as it finishes, with the seconds that it took.

        A call that keeps killing its worker is left out, and reported after all the rest.
        """
        waiting, lost = iter(calls), 0
        while True:
            for label, function, model, arguments in islice(waiting, self._free_places()):
                if model is not self._model:
                    self._model, self._number = model, self._number + 1
                    self._hand_over(self._number, pickle.dumps(model))
                    self._release(self._number - 1)
                self._submit(
                    label, _run_on_worker, self._plugin, self._number, function, *arguments
                )
            if not self._flying:
                break
            label, future = self._next_finished()
            try:
                yield label, *self._result(future)
            except KilledWorker:
                lost += 1
        if lost:
            raise OSError(
                f"workers kept dying on {lost} batch(es), as for lack of memory; {signals.RESUME}"
            )

    def _hand_over(self, number: int, model: bytes | None) -> None:
        """As a future, a model would draw all its calls to the one worker that holds it."""
        self._client.set_metadata([self._plugin, str(number)], model)

    def _release(self, number: int) -> None:
        if number < self._number and all(used != number for _, used in self._flying.values()):
            self._hand_over(number, None)

    def _free_places(self) -> int:
        if time.monotonic() - self._counted_at > POLL_SECONDS:  # workers come and go
            self._room = IN_FLIGHT_FOR_A_THREAD * max(1, sum(self._client.nthreads().values()))
            self._counted_at = time.monotonic()
        return max(0, self._room - len(self._flying))

    def _submit(self, label: Any, function: Any, *arguments: Any) -> None:
        future = self._client.submit(function, *arguments, pure=False)
        self._flying[future] = label, self._number
        future.add_done_callback(self._finished.put)

    def _look_around(self) -> None:
        """Raise if there is no more point in waiting."""
        signals.check()
        if self._client.status != "running":
            raise CancelledError
        if isinstance(self._client, WatchedClient):
            self._client.watch()

    def _result(self, future: Future) -> Any:
        """If its worker has gone since it finished, this waits until another has made it again."""
        patience = 10 * POLL_SECONDS
        while True:
            try:
                return future.result(timeout=patience)
            except TimeoutError:
                if future.status == "error":
                    raise
                if future.status == "finished":  # it is only slow to come
                    patience *= 2
            self._look_around()

    def _next_finished(self) -> tuple[Any, Future]:
        while True:
            self._look_around()
            with suppress(queue.Empty):
                future = self._finished.get(timeout=POLL_SECONDS)
                label, number = self._flying.pop(future)
                self._release(number)
                return label, future
