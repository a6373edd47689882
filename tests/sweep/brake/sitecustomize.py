"""Holds a run back, so that a test can interrupt it however fast the machine and the code are.

Python imports this at its start when the folder is on its path. While the file $BRAKE exists, each
batch of a table and each task of a dask worker first sleeps, twice as long as the one before.
"""

import os
import sys
import time

_LONGEST_PAUSE = 2.0
_pause = 0.05


def _wait():
    global _pause
    until, _pause = time.monotonic() + _pause, min(2 * _pause, _LONGEST_PAUSE)
    while time.monotonic() < until and os.path.exists(os.environ["BRAKE"]):
        time.sleep(0.05)


def _before_a_table_batch(event, arguments):
    if event == "os.rename" and "friction.zarr/clearance/c." in os.fspath(arguments[1]):
        _wait()


def dask_setup(worker):
    executor = worker.executors["default"]
    submit = executor.submit

    def late(function, *arguments, **named):
        _wait()
        return function(*arguments, **named)

    executor.submit = lambda *call, **named: submit(late, *call, **named)


if "BRAKE" in os.environ:
    sys.addaudithook(_before_a_table_batch)
