"""How soon the commands answer, and how often the kernels are compiled."""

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
landscape = { k = { from = 10, to = 1e4, points = 10, log = true }, beats = 2 }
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


def compilations(folder: Path) -> None:
    """numba logs each kernel that it saves, so a name seen twice was compiled twice."""
    study = folder / "tiny.toml"
    study.write_text(TINY)
    cache = {
        "NUMBA_CACHE_DIR": str(folder / "cache"),
        "NUMBA_DEBUG_CACHE": "1",
        "PYTHONUNBUFFERED": "1",
    }
    arguments = study, "--out", folder, "--overwrite"
    print("Compilation, on a tiny study")
    for label, command in {
        "table, 4 ranks": python_module("sweep.precompute", *arguments, ranks=4),
        "landscape, 4 workers": python_module("sweep.landscape", *arguments, "--workers", 4),
    }.items():
        for state in ("cold", "warm"):
            usage = measure(command, environment=cache)
            saved = Counter(part.split("'")[1] for part in usage.output.split("data saved to")[1:])
            print(
                f"  {label}, {state} cache: {usage.wall:.1f} s; {len(saved)} kernels compiled,"
                f" {saved.total() - len(saved)} of them again by another process"
            )


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        answers(Path(folder))
        compilations(Path(folder))


if __name__ == "__main__":
    main()
