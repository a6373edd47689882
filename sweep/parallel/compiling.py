"""Telling the user why nothing seems to happen."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

# Loading kernels from the cache takes less than this.
QUIET_SECONDS = 5.0


@contextmanager
def notice_if_compiling() -> Iterator[None]:
    message = "preparing the kernels: only the first run has to compile them"
    timer = threading.Timer(QUIET_SECONDS, lambda: print(message, file=sys.stderr, flush=True))
    timer.daemon = True
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
