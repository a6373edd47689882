"""How the time and memory of `analysis.beat` and `analysis.couplings` grow with the frames.

The tracks are those of a swimming cell: two flagella of 30 points and a pose, as CSV files. Each
command runs in a process of its own, so its time includes starting, reading and drawing.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

SIZES = (1_000, 10_000, 100_000)


def make_recording(folder: Path, frames: int, points: int) -> None:
    import numpy as np

    from sweep.beat import FittedBeat
    from tests.analysis.shapes import synthetic

    times, angles = synthetic.jittery_series(synthetic.toy_model(), 0.3, frames / 30)
    synthetic.write_swimmer(folder, FittedBeat(), times, angles, points, np.random.default_rng(0))


def measure(*arguments: object) -> tuple[float, float, float]:
    """A Python command's wall time and CPU time in s, and its peak memory in MB."""
    with tempfile.TemporaryFile("w+") as log:
        start = time.perf_counter()
        child = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=log, stderr=log)
        _, status, usage = os.wait4(child.pid, 0)
        wall = time.perf_counter() - start
        child.returncode = os.waitstatus_to_exitcode(status)
        if child.returncode:
            log.seek(0)
            sys.exit(log.read())
    unit = 1 if sys.platform == "darwin" else 1024
    return wall, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * unit / 1e6


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.shapes", description=__doc__)
    parser.add_argument("--points", type=int, default=30, help="points on each flagellum")
    points = parser.parse_args().points
    print(f"{'command':<10} {'frames':>8} {'wall s':>7} {'CPU s':>7} {'peak MB':>8}")
    walls: dict[str, list[float]] = {"beat": [], "couplings": []}
    for frames in SIZES:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            # In a child, as the peak memory of a process starts from that of its parent.
            call = f"make_recording(Path({name!r}), {frames}, {points})"
            measure("-c", f"from benchmarks.shapes import Path, make_recording; {call}")
            inputs: dict[str, list[object]] = {
                "beat": [folder / "tracks.csv", "--pose", folder / "pose.csv"],
                "couplings": [folder / "phases.csv"],
            }
            for command, given in inputs.items():
                wall, cpu, peak = measure("-m", f"analysis.{command}", *given, "--out", folder)
                walls[command].append(wall)
                print(f"{command:<10} {frames:>8,} {wall:>7.1f} {cpu:>7.1f} {peak:>8.0f}")
    for command, (_, middle, large) in walls.items():
        print(f"{command}: {SIZES[2]:,} frames take {large / middle:.1f} × as long as {SIZES[1]:,}")


if __name__ == "__main__":
    main()
