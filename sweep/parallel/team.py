"""The ranks that work on one table: `Team` for a lone process, `MpiTeam` for several."""

import os
import pickle
import sys
import time
import traceback
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NoReturn, TypeVar

import numpy as np

from sweep.console.cli import BAD_INPUT, FAILED
from sweep.console.errors import InputError
from sweep.parallel import signals

Item = TypeVar("Item")
Result = TypeVar("Result")
# The other rank, and the array that goes to it or is filled by it.
Transfer = tuple[int, np.ndarray]

# How long a rank that failed waits for the rest to notice, before it aborts the job.
GRACE_SECONDS = 10.0
_LONGEST_NAP = 0.02
_STATUSES = 256


class Team:
    """One process alone. Every method is collective: all ranks call it, in the same order."""

    rank, size = 0, 1

    @property
    def leads(self) -> bool:
        return self.rank == 0

    def meet(self, patience: float = np.inf) -> None:
        """Wait for all ranks; raise if one of them has failed or was told to stop.

        After `patience` seconds the rest count as lost, and the job is aborted.
        """
        signals.check()

    def share(self, function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        """`function` of each item: the ranks divide the items, and each gets all the results."""
        return [function(item) for item in items]

    def from_leader(self, function: Callable[[], Result]) -> Result:
        """Rank 0 calls `function`, and all get the result."""
        return self.share(lambda _: function(), [None])[0]

    def from_each(self, value: Result) -> list[Result]:
        return self.share(lambda _: value, range(self.size))

    def exchange(self, sends: Sequence[Transfer], receives: Sequence[Transfer]) -> None:
        """Between two ranks, arrays arrive in the order in which they were sent."""
        self.meet()

    def run_among(self, ranks: Sequence[int], work: Callable[["Team"], None]) -> None:
        """These ranks call `work` with a team of their own; the others return at once."""
        work(self)

    def in_groups(
        self, groups: int, work: Callable[[int, "Team"], Result]
    ) -> list[Result | InputError]:
        """Each group of ranks calls `work` with its number and a team of its own.

        All get every group's result. An `InputError` ends only its group, and is its result.
        """
        try:
            return [work(0, self)]
        except InputError as error:
            return [error]

    @contextmanager
    def together(self) -> Iterator[None]:
        """If one rank raises within this, all exit with its status, and only it says why."""
        yield


class LostContact(OSError):
    """A rank is out of reach. Ending MPI in order would wait for it, so the job is aborted."""


class _PeerFailed(BaseException):
    def __init__(self, status: int) -> None:
        self.status = status


class MpiTeam(Team):
    """MPI's blocking calls spin, which starves the working ranks; these poll and sleep."""

    def __init__(self, comm: Any) -> None:
        from mpi4py import MPI

        self._mpi, self._comm = MPI, comm
        self.rank, self.size = comm.Get_rank(), comm.Get_size()

    def meet(self, patience: float = np.inf) -> None:
        signals.check()
        with signals.held():
            try:
                first, status = self._first_failure(0, patience)
            except TimeoutError:
                self._abort(f"no word from the other ranks for {patience:.0f} s", FAILED)
            if first < self.size:
                raise _PeerFailed(status)

    def _first_failure(self, status: int, patience: float = np.inf) -> tuple[int, int]:
        """The lowest rank with a nonzero status, and that status; the rank is `size` if none."""
        mine = np.array([(self.rank if status else self.size) * _STATUSES + status])
        least = np.empty_like(mine)
        request = self._comm.Iallreduce(mine, least, op=self._mpi.MIN)
        start = time.monotonic()
        while not request.Test():
            waited = time.monotonic() - start
            if waited > patience:
                raise TimeoutError
            time.sleep(min(waited / 20, _LONGEST_NAP))
        return divmod(int(least[0]), _STATUSES)

    def _finish(self, requests: list[Any]) -> None:
        """Complete transfers just after a meeting. They move only while both ends poll."""
        while not self._mpi.Request.Testall(requests):
            os.sched_yield()

    def share(self, function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        items = list(items)
        mine = [function(item) for item in items[self.rank :: self.size]]
        parts = self._gather_all(mine, senders=min(self.size, len(items)))
        return [parts[i % self.size][i // self.size] for i in range(len(items))]

    def _gather_all(self, mine: list[Any], senders: int) -> list[list[Any]]:
        """The lists of the first `senders` ranks. Arrays go beside the pickle, uncopied."""
        arrays: list[pickle.PickleBuffer] = []
        outline = pickle.dumps(mine, protocol=5, buffer_callback=arrays.append)
        own = [np.frombuffer(array.raw(), np.uint8) for array in arrays]
        header = pickle.dumps((outline, [len(array) for array in own]))
        self.meet()
        with signals.held():
            headers = [pickle.loads(part) for part in self._all_bytes(header)[:senders]]
            buffers = [
                own if rank == self.rank else [np.empty(size, np.uint8) for size in sizes]
                for rank, (_, sizes) in enumerate(headers)
            ]
            self._finish(
                [
                    self._comm.Ibcast(buffer, root=rank)
                    for rank in range(senders)
                    for buffer in buffers[rank]
                ]
            )
        return [pickle.loads(headers[rank][0], buffers=buffers[rank]) for rank in range(senders)]

    def _all_bytes(self, content: bytes) -> list[bytes]:
        own, sizes = np.array([len(content)]), np.empty(self.size, int)
        self._finish([self._comm.Iallgather(own, sizes)])
        joined = np.empty(sizes.sum(), np.uint8)
        self._finish([self._comm.Iallgatherv(content, (joined, sizes, self._mpi.BYTE))])
        return [part.tobytes() for part in np.split(joined, np.cumsum(sizes)[:-1])]

    def exchange(self, sends: Sequence[Transfer], receives: Sequence[Transfer]) -> None:
        self.meet()
        with signals.held():
            self._finish(
                [self._comm.Irecv(array, source=rank) for rank, array in receives]
                + [self._comm.Isend(array, dest=rank) for rank, array in sends]
            )

    def run_among(self, ranks: Sequence[int], work: Callable[[Team], None]) -> None:
        if len(ranks) == self.size:
            return work(self)
        self.meet()
        with signals.held():
            comm = self._comm.Split(0 if self.rank in ranks else self._mpi.UNDEFINED)
        if self.rank in ranks:
            crew = MpiTeam(comm)
            try:
                with crew._failing_together():
                    work(crew)
            except _PeerFailed:
                with signals.held():
                    _, status = self._first_failure(0)  # the one that failed tells everyone
                raise _PeerFailed(status) from None

    def in_groups(
        self, groups: int, work: Callable[[int, Team], Result]
    ) -> list[Result | InputError]:
        group = self.rank * groups // self.size
        self.meet()
        with signals.held():
            crew = MpiTeam(self._comm.Split(group))
        mine: dict[int, Result | InputError] = {}
        try:
            with crew._failing_together():
                result = work(group, crew)
            mine = {group: result} if crew.leads else {}
        except InputError as error:
            mine = {group: error}
        except _PeerFailed:
            pass  # the rank that failed tells everyone, at the next meeting
        results = {number: x for part in self.from_each(mine) for number, x in part.items()}
        crew._comm.Free()
        return [results[number] for number in range(groups)]

    @contextmanager
    def together(self) -> Iterator[None]:
        try:
            with self._failing_together():
                yield
        except _PeerFailed as failure:
            sys.exit(failure.status)

    @contextmanager
    def _failing_together(self) -> Iterator[None]:
        """The lowest rank that fails raises its own error, and every other `_PeerFailed`."""
        try:
            yield
            self.meet()
        except _PeerFailed:
            raise
        except BaseException as error:
            with signals.held():
                first, status = self._announce(error)
            if first != self.rank:
                raise _PeerFailed(status) from None
            raise

    def _announce(self, error: BaseException) -> tuple[int, int]:
        """Take the failure to the next meeting, or abort the job if the rest do not come."""
        status = BAD_INPUT if isinstance(error, InputError) else FAILED
        if isinstance(error, signals.Stopped):
            status = error.status
        if isinstance(error, LostContact):
            self._abort(str(error), status)
        try:
            # Staggered, so that one rank speaks even when many have failed.
            return self._first_failure(status, GRACE_SECONDS + min(self.rank, 10) / 2)
        except (TimeoutError, self._mpi.Exception):
            reason = "".join(traceback.format_exception_only(error)).strip()
            self._abort(reason.removeprefix("OSError: "), status)

    def _abort(self, reason: str, status: int) -> NoReturn:
        print(f"error: rank {self.rank}: {reason}", file=sys.stderr, flush=True)
        self._comm.Abort(status)
        os._exit(status)  # MPICH returns while its launcher acts
