"""Stopping cleanly on Ctrl-C, SIGTERM and SIGUSR1.

Every write is atomic, so a run may stop anywhere but in the middle of a message between ranks.
"""

import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1)
RESUME = "finished batches are kept, and the same command (without --overwrite) does the rest"


class Stopped(KeyboardInterrupt):
    """A signal asked the run to stop; `status` is the shell's exit status for it."""

    def __init__(self, number: int) -> None:
        super().__init__(number)
        self.name, self.status = signal.Signals(number).name, 128 + number


_received: int | None = None
_holds = 0


def _on_signal(number: int, frame: FrameType | None) -> None:
    global _received
    if _received is None:  # SLURM may send it twice, and the second must not cut the clean-up
        _received = number
        if not _holds:
            raise Stopped(number)


def check() -> None:
    """Raise `Stopped` if a signal came while it was held, or a library swallowed it."""
    if _received is not None:
        raise Stopped(_received)


@contextmanager
def held() -> Iterator[None]:
    """Within this, a signal is only noted, for the next `check`."""
    global _holds
    _holds += 1
    try:
        yield
    finally:
        _holds -= 1


@contextmanager
def stopping_on_signals() -> Iterator[None]:
    """For a command's main: a signal ends it with one line and the status 128 + signal."""
    for number in STOP_SIGNALS:
        signal.signal(number, _on_signal)
    try:
        yield
    except Stopped as stop:
        print(f"stopped by {stop.name}; {RESUME}", file=sys.stderr, flush=True)
        sys.exit(stop.status)
    finally:
        for number in STOP_SIGNALS:
            signal.signal(number, signal.SIG_IGN)
