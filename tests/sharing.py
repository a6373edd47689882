"""Costly things that the processes of one test run make only once."""

import fcntl
import os
import pickle
from contextlib import contextmanager


@contextmanager
def alone(tmp_path_factory, name, wait=True):
    """A folder of this run that no other process holds; None if one does and `wait` is off."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / f"shared-{name}"
    folder.mkdir(exist_ok=True)
    with open(folder / "lock", "w") as lock:
        try:
            fcntl.lockf(lock, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
        except (BlockingIOError, PermissionError):
            folder = None
        yield folder


def made_once(tmp_path_factory, name, make):
    """`make(folder)`, which must return what can be pickled."""
    with alone(tmp_path_factory, name) as folder:
        kept = folder / "result.pickle"
        if not kept.exists():
            kept.write_bytes(pickle.dumps(make(folder)))
        return pickle.loads(kept.read_bytes())
