"""Running the commands as a user does, and comparing what they leave."""

import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest
import xarray

from sweep.stores import kinds
from sweep.stores.store import Store
from sweep.stores.survey import survey

CHECKOUT = Path(__file__).resolve().parents[2]
SEARCH_PATH = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
ENVIRONMENT = {"PYTHONPATH": str(CHECKOUT), "PATH": SEARCH_PATH}
# Only a hang should reach this, even on a busy machine with kernels to compile.
PATIENCE = 400
MARKERS = {"friction": "clearance", "landscape": "status"}
KINDS = {"precompute": "friction", "landscape": "landscape"}

# Batches of unequal size on every axis that is cut, and no batch at psi = 0 that is trivial.
SMALL = """
[table]
order = 1
phases = 14
psi = [-0.2, 0, 0.2]
[landscape]
translation = [false, true]
k = [0, 2000, inf]
kbar = [1e4, inf]
mismatch = { from = -0.02, to = 0.02, points = 5 }
delta0 = { from = 0.1, to = 1, points = 8 }
beats = 3
"""
# Many cheap batches in each stage, so that a run under the `brake` can be interrupted often.
LONG = """
[table]
order = 1
phases = 24
psi = [-0.2, 0, 0.2]
[landscape]
translation = false
k = { from = 2000, to = 1e4, points = 24, log = true }
kbar = inf
mismatch = 0
delta0 = { from = 0.1, to = 3, points = 200 }
beats = 2
"""


def module(name, *arguments, ranks=None):
    name = name if "." in name else f"sweep.{name}"
    return [*(mpirun(ranks) if ranks else []), sys.executable, "-m", name, *map(str, arguments)]


def mpirun(ranks):
    if not (program := shutil.which("mpirun", path=SEARCH_PATH)):
        pytest.skip("no mpirun: install the extra `mpich`")
    return [program, "-n", str(ranks)]


@contextmanager
def started(command, env=None, **options):
    """The command in its own process group, of which nothing outlives the block."""
    process = subprocess.Popen(
        list(map(str, command)),
        env={**os.environ, **ENVIRONMENT, **(env or {})},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        **options,
    )
    with process:
        try:
            yield process
        finally:
            if process.poll() is None:
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)


def finish(process):
    """Its output ends only when every process that it started has ended too."""
    output, errors = process.communicate(timeout=PATIENCE)
    return subprocess.CompletedProcess(process.args, process.returncode, output, errors)


def call(command, status=0, **options):
    with started(command, **options) as process:
        done = finish(process)
    assert status is None or done.returncode == status, done.stdout + done.stderr
    return done


def the_error(done):
    """The one error message of a command that left no traceback."""
    assert "Traceback" not in done.stderr, done.stderr
    errors = [line for line in done.stderr.splitlines() if line.startswith("error: ")]
    assert len(errors) == 1, done.stderr
    return errors[0]


def wait_until(condition, pause=0.005):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(pause)
    return result


def written_batches(folder, kind):
    try:
        files = list(Path(folder, f"{kind}.zarr", MARKERS[kind]).iterdir())
    except FileNotFoundError:  # not made yet, or being replaced just now
        return []
    return sorted(file for file in files if file.match("c.*") and file.suffix != ".partial")


def wait_for_a_batch(process, folder, kind, before=0):
    """Until more than `before` points are in the store."""
    wait_until(lambda: points_done(folder, kind) > before or process.poll() is not None, 0.1)
    assert process.poll() is None, process.communicate()


def surveyed(folder, kind):
    return survey(Store(Path(folder, f"{kind}.zarr"), kinds.KINDS[kind]))


def points_done(folder, kind):
    if not written_batches(folder, kind):
        return 0
    return surveyed(folder, kind).points_done


def fingerprints(folder):
    """Changes if any file is added, removed or written again."""
    files = (file for file in Path(folder).rglob("*") if file.is_file())
    return {file: (file.stat().st_ino, file.stat().st_mtime_ns) for file in files}


def plain(folder, kind):
    """The store as xarray and zarr read it, with none of our code."""
    return xarray.open_zarr(Path(folder, f"{kind}.zarr"), consolidated=False, chunks=None).load()


def assert_same_dataset(found, expected):
    xarray.testing.assert_allclose(found, expected, rtol=1e-10, atol=1e-10)
    assert found.attrs == {name: pytest.approx(value) for name, value in expected.attrs.items()}


def assert_same(folder, reference, kind):
    found, expected = plain(folder, kind), plain(reference, kind)
    assert_same_dataset(found, expected)
    assert found.attrs["complete"] == 1
    assert not list(Path(folder).rglob("*.partial"))
