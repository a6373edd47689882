"""Progress with the time left: a bar on a terminal, plain lines anywhere else."""

import sys
import time
from typing import Self

from tqdm import tqdm

SECONDS_BETWEEN_LINES = 5.0


class Progress:
    """Counts toward `total` on standard error; `done` is what an earlier run finished."""

    def __init__(self, label: str, total: int, unit: str, done: int = 0) -> None:
        self.label, self.total, self.unit = label, total, unit
        self.done = self._done_at_start = done
        self._start = self._last_line = time.monotonic()
        self._bar = None
        if sys.stderr.isatty():
            self._bar = tqdm(desc=label, total=total, unit=f" {unit}", initial=done)
        else:
            self._print_line()

    def advance(self, count: int = 1) -> None:
        self.done += count
        if self._bar is not None:
            self._bar.update(count)
        elif count and (
            self.done >= self.total or time.monotonic() - self._last_line > SECONDS_BETWEEN_LINES
        ):
            self._print_line()

    def _print_line(self) -> None:
        self._last_line = time.monotonic()
        line = f"{self.label}: {self.done:,} of {self.total:,} {self.unit}"
        if new := self.done - self._done_at_start:
            spent = self._last_line - self._start
            left = spent / new * (self.total - self.done)
            line += f", {tqdm.format_interval(spent)} spent, {tqdm.format_interval(left)} left"
        print(line, file=sys.stderr, flush=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._bar is not None:
            self._bar.close()
