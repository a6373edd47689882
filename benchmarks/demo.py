"""The three commands of `make demo` with a cold kernel cache, against an earlier commit."""

import tempfile
from pathlib import Path

from benchmarks import release
from benchmarks.processes import measure, python_module
from sweep.parallel.machine import usable_cores

GOAL = 0.6


def demo(label: str, folder: Path, environment: dict[str, str]) -> float:
    out, cold = folder / "results", environment | {"NUMBA_CACHE_DIR": str(folder / "cache")}
    commands = {
        "table": python_module("sweep.precompute", "--out", out, ranks=min(8, usable_cores())),
        "landscape": python_module("sweep.landscape", "--out", out),
        "report": python_module("analysis.report", out),
    }
    walls = {name: measure(command, environment=cold).wall for name, command in commands.items()}
    parts = ", ".join(f"{name} {wall:.1f}" for name, wall in walls.items())
    print(f"  {label}: {sum(walls.values()):.1f} s ({parts})", flush=True)
    return sum(walls.values())


def main() -> None:
    print("The demo with a cold kernel cache")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        present = demo("this commit", folder / "present", {})
        if (environment := release.unpacked(folder / "code")) is None:
            print(f"  this clone does not hold {release.COMMIT}, so there is no ratio")
            return
        earlier = demo(release.COMMIT, folder / "earlier", environment)
        print(f"  {present / earlier:.0%} of its time (goal: at most {GOAL:.0%})")


if __name__ == "__main__":
    main()
