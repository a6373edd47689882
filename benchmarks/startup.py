"""How soon the commands answer, and what starting the workers and compiling cost."""

import sys
import tempfile
from collections import Counter
from pathlib import Path

from analysis.__main__ import COMMANDS as ANALYSIS_COMMANDS
from benchmarks.processes import measure, python_module
from sweep.__main__ import COMMANDS

REPEATS = 3
TINY = """
table = { order = 1, psi = 0 }
[landscape]
translation = false
k = { from = 2000, to = 1e4, points = 16, log = true }
kbar = inf
mismatch = 0
delta0 = { from = 0.1, to = 3, points = 200 }
beats = 1
"""


def fastest(command: list[object], status: int = 0) -> float:
    return min(measure(command, status).wall for _ in range(REPEATS))


def answers(folder: Path) -> None:
    print(
        f"Seconds to answer (limit 1); bare Python takes {fastest([sys.executable, '-c', '']):.2f}"
    )
    bad = folder / "bad.toml"
    bad.write_text("[landscape]\nk = -1")
    for package, names in ("sweep", COMMANDS), ("analysis", ANALYSIS_COMMANDS):
        for name in names:
            command = f"{package}.{name}"
            line = f"  {command:<18} --help {fastest(python_module(command, '--help')):.2f}"
            if name in ("precompute", "landscape", "submit", "paper"):
                line += f"   bad study {fastest(python_module(command, bad), 2):.2f}"
            print(line)
    on_ranks = fastest(python_module("sweep.precompute", bad, ranks=2), 2)
    print(f"  sweep.precompute on 2 ranks: bad study {on_ranks:.2f}")


def workers(folder: Path) -> None:
    """The cache logs each kernel that it saves, so a name seen twice was compiled twice."""
    study = folder / "tiny.toml"
    study.write_text(TINY)
    arguments = study, "--out", folder, "--overwrite"
    measure(python_module("sweep.precompute", *arguments))
    cache = {
        "NUMBA_CACHE_DIR": str(folder / "cache"),
        "NUMBA_DEBUG_CACHE": "1",
        "PYTHONUNBUFFERED": "1",
    }
    print("A landscape with next to no work, from start to exit")
    for state, count in ("cold", 2), ("warm", 2), ("warm", 16):
        command = python_module("sweep.landscape", *arguments, "--workers", count)
        usage = measure(command, environment=cache)
        saved = Counter(part.split("'")[1] for part in usage.output.split("data saved to")[1:])
        print(
            f"  {count} workers, {state} cache: {usage.wall:.1f} s; {len(saved)} kernels compiled,"
            f" {saved.total() - len(saved)} of them again by another process"
        )


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        answers(Path(folder))
        workers(Path(folder))


if __name__ == "__main__":
    main()
