"""Many cells: two ranks against one, the growth with their number, and opening a thousand."""

import json
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

import sweep
from benchmarks.processes import Usage, measure, python_module
from sweep.stages.shelving import divide
from sweep.studies.beat import FittedBeat

PARTS = ("read", "check", "make")
RIGID = "[table]\npsi = 0\n"
SMALL = """
[cell]
radius = 0.5
beads = 7
body_spheres = 64
[table]
order = 1
phases = 12
psi = 0
[landscape]
translation = false
k = [2000, inf]
mismatch = 0
delta0 = 0.01
beats = 2
"""
# Assumed for the prediction: what one rank can receive, in bytes a second.
BANDWIDTH = 1e9


def write_cells(folder: Path, count: int, sections: str = "") -> Path:
    """Each cell has a beat file of 33 phases × 50 points, and a body, of its own."""
    folder.mkdir()
    chance = np.random.default_rng(count)
    phase, s = np.arange(33) * 2 * np.pi / 33, np.linspace(0, 10, 50)
    theta = np.array([FittedBeat().angle(s, phi)[0] for phi in phase])
    rows = ["name,beat,body_short,base_x,base_y"]
    for number in range(count):
        own = theta.mean(axis=0) + chance.uniform(0.8, 1) * (theta - theta.mean(axis=0))
        grid = np.stack(np.broadcast_arrays(phase[:, None], s, own), -1).reshape(-1, 3)
        np.savetxt(folder / f"{number}.csv", grid, "%.6f", ",", header="phase,s,theta", comments="")
        rows.append(f"cell {number},{number}.csv,{chance.uniform(3, 3.3):.4f},1,4.2")
    (folder / "cells.csv").write_text("\n".join(rows))
    (folder / "study.toml").write_text(f'cells = "cells.csv"\n{sections}')
    return folder / "study.toml"


def run(command: str, study: Path, out: str = "out", ranks: int = 1) -> Usage:
    return measure(python_module(command, study, "--out", study.with_name(out), ranks=ranks))


def two_ranks(folder: Path) -> None:
    study = write_cells(folder / "rigid", 64, RIGID)
    one, two = (run("sweep.precompute", study, f"out{ranks}", ranks) for ranks in (1, 2))
    tables = [sweep.open_friction(study.with_name(f"out{n}")).gamma.values for n in (1, 2)]
    print(
        f"64 cells, order 3, rigid base: one rank {one.wall:.1f} s, two {two.wall:.1f} s:"
        f" {one.wall / two.wall:.2f} times (goal 1.85); peak of a rank {one.own_megabytes:.0f} MB"
        f" of its own ({one.megabytes:.0f} with shared libraries); the tables differ by"
        f" {np.abs(tables[0] - tables[1]).max():.1e}"
    )


def predictions(folder: Path) -> None:
    """What is not divided is measured on the study itself, with its tables' work left out."""
    command = "benchmarks.timed_population"
    costs = json.loads(run(command, write_cells(folder / "sample", 4)).output.splitlines()[-1])
    for count, goal in (64, 50), (1024, 700):
        study = write_cells(folder / f"default{count}", count)
        dry = measure(python_module(command, study, "--out", study.with_name("out"), "--copies"))
        record = json.loads(dry.output.splitlines()[-1])
        undivided = dry.wall - sum(sum(record[part]) for part in PARTS)
        cells = sum(np.resize(costs[part], count) for part in PARTS)
        alone, _ = divide(cells.tolist(), count)
        travel = record["bytes"] / BANDWIDTH
        speed_up = (undivided + cells.sum()) / (undivided + travel + max(map(sum, alone)))
        print(
            f"PREDICTION for {count:,} default tables on {count:,} cores: {speed_up:.0f} times"
            f" (goal {goal}); a cell takes {cells.min():.1f} to {cells.max():.1f} s,"
            f" {undivided:.1f} s are not divided, and"
            f" {record['bytes'] / 1e6:.0f} MB travel at {BANDWIDTH / 1e9:g} GB/s"
        )


def growth(folder: Path) -> None:
    seconds = {}
    for count in 100, 1000:
        study = write_cells(folder / f"small{count}", count, SMALL)
        stages = run("sweep.precompute", study, ranks=2), run("sweep.landscape", study)
        seconds[count] = sum(stage.wall for stage in stages)
        print(
            f"{count:,} small cells: tables {stages[0].wall:.1f} s, landscape {stages[1].wall:.1f}"
            f" s; peak of a rank {stages[0].own_megabytes:.0f} MB of its own"
        )
    print(f"  ten times the cells take {seconds[1000] / seconds[100]:.1f} times as long (goal 11)")
    out = study.with_name("out")
    for opening in sweep.open_landscape, sweep.open_friction:
        start = time.monotonic()
        opening(out)
        print(f"  {opening.__name__}: {time.monotonic() - start:.1f} s (goal 5)")
    print(f"  {sum(1 for _ in out.rglob('*')):,} files and folders")


def main() -> None:
    warnings.simplefilter("ignore", sweep.StudyWarning)
    with tempfile.TemporaryDirectory() as scratch:
        for part in two_ranks, predictions, growth:
            part(Path(scratch))


if __name__ == "__main__":
    main()
