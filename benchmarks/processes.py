"""Time and memory of a command, as a user would run it."""

import os
import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

# A child's peak memory starts from its parent's, so a small process stands between the two.
_LAUNCHER = """
import os, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ), 0)
wall = time.perf_counter() - start
peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
print("", wall, usage.ru_utime + usage.ru_stime, peak, os.waitstatus_to_exitcode(status), end="")
"""


@dataclass(frozen=True)
class Usage:
    """`cpu` covers the command's children too; the rest are peaks of its largest process.

    `own_megabytes` leaves out what processes share, such as libraries, and is sampled.
    """

    wall: float
    cpu: float
    megabytes: float
    own_megabytes: float
    output: str


def measure(
    command: Sequence[object], status: int = 0, environment: Mapping[str, str] | None = None
) -> Usage:
    with tempfile.TemporaryFile("w+") as output:
        process = subprocess.Popen(
            [sys.executable, "-S", "-c", _LAUNCHER, *map(str, command)],
            stdout=output,
            stderr=output,
            env={**os.environ, **(environment or {})},
        )
        with ThreadPoolExecutor(1) as pool:
            stop = threading.Event()
            own = pool.submit(_own_memory, psutil.Process(process.pid), stop)
            try:
                process.wait()
            finally:
                stop.set()
        output.seek(0)
        text = output.read()
    if process.returncode:
        raise RuntimeError(f"{command} did not start:\n{text}")
    text, wall, cpu, peak, ended = text.rsplit(" ", 4)
    if int(ended) != status:
        raise RuntimeError(f"{command} ended with status {ended}:\n{text}")
    return Usage(float(wall), float(cpu), float(peak), own.result() / 1e6, text)


def _own_memory(process: psutil.Process, stop: threading.Event) -> int:
    peak, family, looks = 0, [process], 0
    while not stop.wait(0.05):
        looks += 1
        with suppress(psutil.Error):
            if looks % 20 == 5:
                family = [process, *process.children(recursive=True)]
            for memory in (member.memory_info() for member in family):
                peak = max(peak, memory.rss - getattr(memory, "shared", 0))
    return peak


def python_module(name: str, *arguments: object, ranks: int = 1) -> list[object]:
    mpirun = shutil.which("mpirun", path=Path(sys.executable).parent) or "mpirun"
    return [*([mpirun, "-n", ranks] if ranks > 1 else []), sys.executable, "-m", name, *arguments]
