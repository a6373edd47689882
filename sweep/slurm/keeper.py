"""Keeping a number of worker jobs in SLURM's queue, and saying why when that cannot be done."""

import math
import sys
import time
from collections.abc import Callable, Collection
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from sweep.console.errors import InputError
from sweep.parallel import signals
from sweep.slurm.sbatch import job_states, scancel

# SLURM is asked this often, and at once when a worker comes or goes.
SECONDS_BETWEEN_LOOKS = 10
# A worker that died is back within this; if not, its node is cut off or stuck.
SECONDS_TO_RETURN = 30
_QUEUED = ("PENDING", "CONFIGURING", "RUNNING", "SUSPENDED", "STOPPED", "RESIZING", "REQUEUE")


@dataclass
class _Job:
    name: str  # of its worker
    seen_at: float | None = None  # when that was last connected


class Keeper:
    """`submit` queues a job whose worker has the given name, and returns the job's number."""

    def __init__(self, wanted: int, submit: Callable[[str], str], logs: Path) -> None:
        self._wanted, self._submit, self._logs = wanted, submit, logs
        self._jobs: dict[str, _Job] = {}
        self._names = (f"worker-{number}" for number in count())
        self._connected: Collection[str] = ()
        self._looked_at = -math.inf
        self._fruitless = 0  # jobs that ended without working, since one last began to work
        self._last_end = self._last_said = ""

    def look(self, connected: Collection[str]) -> None:
        """Replace the jobs that have ended. Call it often, with the names of the workers."""
        now = time.monotonic()
        for job in self._jobs.values():
            if job.name in connected:
                if job.seen_at is None:
                    self._fruitless = 0
                job.seen_at = now
        lost = any(name not in connected for name in self._connected)
        self._connected = connected
        if lost or now - self._looked_at > SECONDS_BETWEEN_LOOKS:
            self._looked_at = now
            if self._jobs and (states := job_states(list(self._jobs))) is not None:
                self._review(states, now)
            self._refill()

    def cancel_all(self) -> None:
        with signals.held():
            scancel(list(self._jobs))

    def _review(self, states: dict[str, tuple[str, str]], now: float) -> None:
        for number, job in list(self._jobs.items()):
            state, _ = states.get(number, ("ended", ""))
            if state == "PENDING":
                job.seen_at = None  # SLURM may have requeued it
            elif state == "RUNNING" and job.seen_at and now - job.seen_at > SECONDS_TO_RETURN:
                scancel([number])
                state = "cut off"
            if not state.startswith(_QUEUED):
                del self._jobs[number]
                self._fruitless += job.seen_at is None
                how = "ended" if state == "COMPLETING" else state.lower().replace("_", " ")
                self._last_end = f"job {number}: {how}"
                self._say(f"worker {self._last_end}")
        reasons = {why for state, why in states.values() if state == "PENDING"} - {"None"}
        if reasons and not self._connected:
            self._say(f"no worker is running; SLURM's reason: {', '.join(sorted(reasons))}")

    def _refill(self) -> None:
        if self._fruitless > self._wanted:  # more of the same would only churn the queue
            if not self._jobs:
                raise OSError(
                    f"{self._fruitless} worker jobs in a row ended before they reached this machine"
                    f" ({self._last_end}). If nobody cancelled them, see their logs in"
                    f" {self._logs}, and name a network that the nodes share with --interface"
                )
            return
        while len(self._jobs) < self._wanted:
            signals.check()
            try:
                with signals.held():  # a job whose number is lost could not be cancelled
                    name = next(self._names)
                    self._jobs[self._submit(name)] = _Job(name)
            except InputError as refusal:
                if not self._jobs:
                    raise OSError(f"no worker job is left, and {refusal}") from None
                self._say(f"going on with {len(self._jobs)} job(s), since {refusal}")
                return

    def _say(self, line: str) -> None:
        if line != self._last_said:
            self._last_said = line
            print(line, file=sys.stderr, flush=True)
