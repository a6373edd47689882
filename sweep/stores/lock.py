"""One run at a time on a store. The kernel holds the lock, so it ends with its process."""

import fcntl
import os
import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from sweep.console.errors import InputError, warn

# A killed run takes a moment to go.
PATIENCE_SECONDS = 2.0


def _lock_file(store: Path) -> Path:
    store = store.resolve()  # two links to one store share its lock
    return store.with_name(f".{store.name}.lock")


@contextmanager
def locked(store: Path) -> Iterator[None]:
    """Hold the store's lock. The file stays: deleting it would let two runs lock two files."""
    descriptor = os.open(_lock_file(store), os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o666)
    try:
        _acquire(descriptor, store)
        holder = f"process {os.getpid()} on {socket.gethostname()}"
        if job := os.environ.get("SLURM_JOB_ID"):
            holder += f", SLURM job {job}"
        with suppress(OSError):  # only a courtesy, and the disk may be full
            os.ftruncate(descriptor, 0)
            os.write(descriptor, holder.encode())
        yield
    finally:
        os.close(descriptor)


def _acquire(descriptor: int, store: Path) -> None:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while True:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return
        except BlockingIOError:
            if time.monotonic() > deadline:
                raise InputError(
                    f"another run is writing {store} ({writer_of(store) or 'just ended'}); wait"
                    " for it, stop it, or choose another --out"
                ) from None
            time.sleep(0.05)
        except OSError as error:
            warn(
                f"the file system of {store} has no locks ({error.strerror}); a second run on it"
                " would repeat work or fail, so start only one"
            )
            return


def writer_of(store: Path) -> str | None:
    """The process that is writing the store now, if there is one."""
    with suppress(OSError), open(_lock_file(store), errors="replace") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            return file.read(200) or "another process"
    return None
