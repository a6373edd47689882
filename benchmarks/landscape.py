"""The landscape under dask: its time against an earlier commit's, its error, and dask's share.

`python -m benchmarks.landscape million` runs a million points instead, which takes up to half an
hour on two cores.
"""

import json
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

import sweep
from benchmarks import release
from benchmarks.processes import Usage, measure, python_module
from benchmarks.profiles import print_profile
from sweep.parallel.machine import usable_cores
from sweep.physics.dynamics import Dynamics, warm_up
from sweep.stores.kinds import LANDSCAPE
from sweep.stores.store import Store

# Each covers the same range of k, so that a point costs the same on average.
GROWTH = "[landscape]\nk = {{ from = 100, to = 1e4, points = {}, log = true }}\nkbar = [1e4, inf]"
COMPARED = "", "[landscape]\nmismatch = { from = -0.2, to = 0.2, points = 21 }"
SMALLEST = GROWTH.format(3) + "\nmismatch = 0\ndelta0 = 1\nbeats = 1"
MILLION = """[landscape]
k = [0, { from = 10, to = 1e5, points = 48, log = true }, inf]
kbar = [{ from = 1e3, to = 1e6, points = 24, log = true }, inf]
mismatch = { from = -0.2, to = 0.2, points = 41 }
delta0 = { from = -3, to = 3, points = 10 }
"""
ABSOLUTE = "sync_strength", "floquet", "delta_locked", "delta_final", "delta_limit"
RELATIVE = "slip_rate", "mismatch_limit"
KLINDT = {"efficiency": 0.2, "amplitude_time": 5.9, "basal_spring": 3.6}
YIELDING = """[cell]
recorded = "held"
[table]
amplitude = { from = 0.8, to = 1.2, points = 5 }
[landscape]
translation = false
k = [0, inf]
efficiency = [0.1, 0.2, 0.3, 0.5]
amplitude_time = 5.9
mismatch = [0, 0.1]
"""
STAGES = {
    ("locking.py", "find_locks"): "δ*, floquet and mismatch_limit",
    ("relaxing.py", "__init__"): "the first beats",
    ("relaxing.py", "go_on"): "the other beats from δ₀",
    ("slip.py", "go_on"): "slip rates",
    ("points.py", "_follow"): "following runs to delta_limit",
    ("program.py", "__call__"): "of all these, in compiled code",
}
# The client and the scheduler are one process; this leaves its workers out of the peak.
CLIENT = """
import atexit, json, resource, runpy, sys
def report():
    usage = resource.getrusage(resource.RUSAGE_SELF)
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(json.dumps([peak / 1e6, usage.ru_utime + usage.ru_stime]))
atexit.register(report)
runpy.run_module("sweep.landscape", run_name="__main__", alter_sys=True)
"""


@dataclass
class Run:
    points: int
    wall: float
    busy: float  # seconds inside batches, over all workers
    client_megabytes: float
    client_cpu: float
    megabytes: float  # the peak of the largest process


def landscape(folder: Path, text: str) -> Run:
    (folder / "study.toml").write_text(text)
    arguments = folder / "study.toml", "--out", folder, "--overwrite"
    usage = measure([sys.executable, "-c", CLIENT, *arguments])
    store = Store(folder / "landscape.zarr", LANDSCAPE)
    points, pace = store.layout.points, store.seconds_per_point()
    assert pace is not None
    return Run(
        points,
        usage.wall,
        pace * points,
        *json.loads(usage.output.splitlines()[-1]),
        usage.megabytes,
    )


def against_a_tight_tolerance(folder: Path) -> str:
    found = sweep.open_landscape(folder).isel(k=slice(0, None, 2), kbar=[0, 2, -1]).load()
    study = sweep.Study(landscape={"k": found.k, "kbar": found.kbar, "tolerance": 1e-9})
    tight = sweep.compute_landscape(study, folder, overwrite=True).load()
    worst = {name: float(abs(found[name] - tight[name]).max()) for name in ABSOLUTE}
    worst |= {f"{n} (relative)": float(abs(found[n] / tight[n] - 1).max()) for n in RELATIVE}
    gaps = sum(int((found[name].isnull() != tight[name].isnull()).sum()) for name in found)
    return (
        f"{found.status.size:,} of them against a tolerance of 1e-9:"
        f" {int((found.status != tight.status).sum())} statuses and {gaps} NaNs differ; at worst, "
        + ", ".join(f"{name} by {error:.0e}" for name, error in worst.items())
    )


def against_the_earlier_commit(folder: Path) -> None:
    """Each study runs with this code and straight after with that, both already compiled."""
    if not (environment := release.unpacked(folder / "code")):
        print(f"  git does not have {release.COMMIT} here, so the comparison is left out")
        return

    def earlier(command: str, text: str) -> Usage:
        (study := folder / "study.toml").write_text(text)
        arguments = study, "--out", folder / "earlier", "--overwrite"
        return measure(python_module(f"sweep.{command}", *arguments), environment=environment)

    earlier("precompute", "")
    earlier("landscape", SMALLEST)
    for text in COMPARED:
        now, then = landscape(folder, text), earlier("landscape", text)
        print(
            f"  {now.points:,} points: {now.wall:.1f} s, and {then.wall:.1f} s at commit"
            f" {release.COMMIT}: {then.wall / now.wall:.2f} times as fast (goal 3)",
            flush=True,
        )


def free_amplitudes(folder: Path, plain: Dynamics) -> str:
    """A held cell with Klindt's flagella, over the built-in study's k, mismatches and δ₀."""
    folder.mkdir()
    (folder / "study.toml").write_text(YIELDING)
    cell = Dynamics.of(sweep.compute_friction(sweep.load_study(folder / "study.toml"), folder))
    axes = sweep.Study().landscape
    cases = {
        "yielding": [(cell, False, np.inf, KLINDT)],
        "built-in": [(plain, free, kbar, {}) for free in axes.translation for kbar in axes.kbar],
    }

    def points(name: str, springs: Sequence[float]) -> int:
        found = (
            dynamics.points(free, k, kbar, axes.mismatch, axes.delta0, **terms)
            for k in springs
            for dynamics, free, kbar, terms in cases[name]
        )
        return sum(np.isfinite(plane["delta_final"]).sum() for plane in found)

    spent = {name: np.zeros(2) for name in cases}
    # They take turns, so that a change in the machine's pace touches both. The first k compiles.
    for n, k in enumerate([axes.k[0], *axes.k[::3]]):
        for name in cases:
            start, done = time.process_time(), points(name, [k])
            if n:
                spent[name] += time.process_time() - start, done
    for name in cases:
        print_profile(f"the {name} points", partial(points, name, axes.k[::3]), STAGES)
    yielding, usual = (1e3 * seconds / points for seconds, points in spent.values())
    return (
        f"A point with free amplitudes takes {yielding:.2f} ms, and one of the built-in study"
        f" {usual:.2f} ms: {yielding / usual:.1f} times as long (goal 4); with four efficiencies,"
        f" a worker peaks at {landscape(folder, YIELDING).megabytes:.0f} MB (goal 600)"
    )


def million() -> None:
    warm_up()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        sweep.compute_friction(out=folder)
        built_in, run = landscape(folder, ""), landscape(folder, MILLION)
        files = sum(path.is_file() for path in (folder / "landscape.zarr").rglob("*"))
    print(
        f"{run.points:,} points in {run.wall:.0f} s, {files:,} files: a point takes"
        f" {run.wall / run.points / (built_in.wall / built_in.points):.2f} of a built-in one's time"
        f" (goal 1); the client peaks at {run.client_megabytes:.0f} MB, and the largest process at"
        f" {run.megabytes:.0f} MB"
    )


def main() -> None:
    warm_up()
    workers = usable_cores()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        dynamics = Dynamics.of(sweep.compute_friction(out=folder))
        empty, built_in = landscape(folder, SMALLEST), landscape(folder, "")
        print(
            f"Built-in landscape: {built_in.points:,} points in {built_in.wall:.1f} s on {workers}"
            f" workers; {1e3 * built_in.busy / built_in.points:.2f} ms a point;"
            f" starting and stopping take {empty.wall:.1f} s"
        )
        print(f"  {against_a_tight_tolerance(folder)}", flush=True)
        against_the_earlier_commit(folder)
        print(free_amplitudes(folder / "yielding", dynamics), flush=True)
        plain = measure(python_module("benchmarks.plain_pool", folder))
        few, many = (landscape(folder, GROWTH.format(points)) for points in (20, 200))
    # Not the difference of the two totals: the batches' own pace drifts by more than that.
    outside = built_in.wall - built_in.busy / workers
    bare = plain.wall - float(plain.output.splitlines()[-1]) / workers
    print(
        f"Outside the batches the command spends {outside:.1f} s, and a bare process pool"
        f" {bare:.1f} s of its {plain.wall:.1f} s: dask, checks and writing are"
        f" {(outside - bare) / built_in.wall:.1%} of the whole command (goal 10%)"
    )
    for run in (built_in, many):
        idle = 1 - run.busy / workers / (run.wall - empty.wall)
        extra = (run.client_cpu - empty.client_cpu) / run.busy
        print(
            f"  {run.points:,} points, once started: workers are idle {idle:.1%} of the"
            f" time, and client and scheduler add {extra:.1%} of CPU (goal 10%)"
        )
    print(
        f"From {few.points:,} to {many.points:,} points: {many.wall / few.wall:.1f} times"
        f" as long (goal 11), {(many.wall - empty.wall) / (few.wall - empty.wall):.1f} without"
        f" starting; client and scheduler peak at {few.client_megabytes:.0f} and"
        f" {many.client_megabytes:.0f} MB"
    )


if __name__ == "__main__":
    million() if sys.argv[1:] == ["million"] else main()
