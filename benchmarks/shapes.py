"""How the time and memory of `analysis.beat` and `analysis.couplings` grow with the frames.

The tracks are those of a swimming cell: two flagella of 30 points and a pose, as CSV files. Each
command runs in a process of its own, so its time includes starting, reading and drawing.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.processes import measure, python_module
from sweep.studies.beat import FittedBeat
from tests.analysis import synthetic

SIZES = (1_000, 10_000, 100_000)


def make_recording(folder: Path, frames: int, points: int) -> None:
    times, angles = synthetic.jittery_series(synthetic.toy_model(), 0.3, frames / 30)
    synthetic.write_swimmer(folder, FittedBeat(), times, angles, points, np.random.default_rng(0))


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.shapes", description=__doc__)
    parser.add_argument("--points", type=int, default=30, help="points on each flagellum")
    points = parser.parse_args().points
    print(f"{'command':<10} {'frames':>8} {'wall s':>7} {'CPU s':>7} {'peak MB':>8}")
    walls: dict[str, list[float]] = {"beat": [], "couplings": []}
    for frames in SIZES:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            make_recording(folder, frames, points)
            inputs: dict[str, list[object]] = {
                "beat": [folder / "tracks.csv", "--pose", folder / "pose.csv"],
                "couplings": [folder / "phases.csv"],
            }
            for command, given in inputs.items():
                usage = measure(python_module(f"analysis.{command}", *given, "--out", folder))
                walls[command].append(usage.wall)
                print(
                    f"{command:<10} {frames:>8,} {usage.wall:>7.1f} {usage.cpu:>7.1f}"
                    f" {usage.megabytes:>8.0f}"
                )
    for command, (_, middle, large) in walls.items():
        print(f"{command}: {SIZES[2]:,} frames take {large / middle:.1f} × as long as {SIZES[1]:,}")


if __name__ == "__main__":
    main()
