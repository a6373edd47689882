"""The landscape under dask: its time, dask's share of it, and growth with the number of points."""

import json
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import sweep
from benchmarks.processes import measure, python_module
from sweep.parallel.machine import usable_cores
from sweep.physics.dynamics import warm_up
from sweep.stores.kinds import LANDSCAPE
from sweep.stores.store import Store

# Each covers the same range of k, so that a point costs the same on average.
GROWTH = "[landscape]\nk = {{ from = 100, to = 1e4, points = {}, log = true }}\nkbar = [1e4, inf]"
CHECKED = "sync_strength", "floquet", "delta_locked", "slip_rate"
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


def landscape(folder: Path, text: str) -> Run:
    (folder / "study.toml").write_text(text)
    arguments = folder / "study.toml", "--out", folder, "--overwrite"
    usage = measure([sys.executable, "-c", CLIENT, *arguments])
    store = Store(folder / "landscape.zarr", LANDSCAPE)
    points, pace = store.layout.points, store.seconds_per_point()
    assert pace is not None
    return Run(points, usage.wall, pace * points, *json.loads(usage.output.splitlines()[-1]))


def against_a_tight_tolerance(folder: Path) -> str:
    found = sweep.open_landscape(folder).isel(k=slice(0, None, 2), kbar=[0, 2, -1]).load()
    study = sweep.Study(landscape={"k": found.k, "kbar": found.kbar, "tolerance": 1e-9})
    tight = sweep.compute_landscape(study, folder, overwrite=True).load()
    worst = {name: float(abs(found[name] - tight[name]).max()) for name in CHECKED}
    return (
        f"{found.status.size:,} of them against a tolerance of 1e-9:"
        f" {int((found.status != tight.status).sum())} statuses differ; at worst, "
        + ", ".join(f"{name} by {error:.0e}" for name, error in worst.items())
    )


def main() -> None:
    warm_up()
    workers = usable_cores()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        sweep.compute_friction(out=folder)
        empty = landscape(folder, GROWTH.format(3) + "\nmismatch = 0\ndelta0 = 1\nbeats = 1")
        built_in = landscape(folder, "")
        errors = against_a_tight_tolerance(folder)
        plain = measure(python_module("benchmarks.plain_pool", folder))
        few, many = (landscape(folder, GROWTH.format(points)) for points in (20, 200))
    print(
        f"Built-in landscape: {built_in.points:,} points in {built_in.wall:.1f} s on {workers}"
        f" workers (goal 60 s on two); {1e3 * built_in.busy / built_in.points:.2f} ms a point;"
        f" starting and stopping take {empty.wall:.1f} s"
    )
    print(f"  {errors}")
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
    main()
