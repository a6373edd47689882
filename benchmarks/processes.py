"""Time and memory of a command, as a user would run it."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Usage:
    """`cpu` covers the command's children too; `megabytes` is the peak of its largest process."""

    wall: float
    cpu: float
    megabytes: float
    output: str


def measure(
    command: Sequence[object], status: int = 0, environment: Mapping[str, str] | None = None
) -> Usage:
    with tempfile.TemporaryFile("w+") as output:
        start = time.perf_counter()
        process = subprocess.Popen(
            list(map(str, command)),
            stdout=output,
            stderr=output,
            env={**os.environ, **(environment or {})},
        )
        _, ended, usage = os.wait4(process.pid, 0)
        wall, process.returncode = time.perf_counter() - start, os.waitstatus_to_exitcode(ended)
        output.seek(0)
        text = output.read()
    if process.returncode != status:
        raise RuntimeError(f"{command} ended with status {process.returncode}:\n{text}")
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Usage(wall, usage.ru_utime + usage.ru_stime, peak / 1e6, text)


def python_module(name: str, *arguments: object, ranks: int = 1) -> list[object]:
    mpirun = shutil.which("mpirun", path=Path(sys.executable).parent) or "mpirun"
    return [*([mpirun, "-n", ranks] if ranks > 1 else []), sys.executable, "-m", name, *arguments]
