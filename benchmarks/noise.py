"""The noisy integrator against diffrax, and against a deterministic beat of commit bfaf84a.

The cell is free, with a quality of 25. A method's error in the coherence is its difference from
FINEST steps in a period, along the same Brownian paths, plus that difference's standard error.
For each of TARGETS, each method gets the fewest steps that meet it. All times are CPU times.
"""

import io
import pickle
import subprocess
import sys
import tarfile
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import sweep
from kernels.noise.driver import Forcing
from kernels.noise.statistics import SETTLING_PERIODS
from kernels.noise.step_size import steps_in_a_period
from sweep.physics.ensemble import Ensemble, paths_of
from sweep.physics.table import FrictionTable

FREE, FORCING = {"translation": True, "k": 0.0, "kbar": np.inf}, Forcing(quality=25.0)
TARGETS, FINEST, STEPS = (2e-3, 1e-3, 5e-4), 384, (16, 24, 32, 48, 64, 96, 128, 192)
PATHS, PERIODS, BATCHES = 2048, 10, (64, 512)
OLD_COMMIT = "bfaf84a"
OLD_BEAT = """
import pickle, time, numpy as np
from kernels.radau import new_work
from kernels.runs import record_beats
from sweep.dynamics import Dynamics
with open("table.pickle", "rb") as file:
    eq = Dynamics(pickle.load(file)).equations(True, 0.0, np.inf)
work, deltas, times = new_work(), np.empty(10), []
for _ in range(500):
    start = time.process_time()
    record_beats(eq, work, 0.75, 1e-6, deltas)
    times.append((time.process_time() - start) / len(deltas))
print(np.median(times))
"""


def seconds(work, repeats=3):
    """The median, after a first run that compiles."""
    times = []
    for _ in range(repeats + 1):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return float(np.median(times[1:]))


class Trial:
    """Brownian paths that all methods share."""

    def __init__(self, paths):
        random, self.paths = np.random.default_rng(0), paths
        self.starts = random.normal(0, 1, PATHS)
        self.finest = random.standard_normal((PATHS, PERIODS * FINEST, 2))
        self.exact = self.ours(FINEST)

    def normals(self, steps):
        return self.finest.reshape(PATHS, PERIODS * steps, -1, 2).sum(2) / np.sqrt(FINEST / steps)

    def ours(self, steps):
        runs = self.paths.start(FORCING, steps, self.starts)
        self.paths.step(runs, self.normals(steps), PERIODS * steps)
        ends = np.cos(self.starts) - np.cos(runs["y"][:, 0] - runs["y"][:, 1])
        return (runs["phasors"][:, 0, 0] + ends / 2) / (PERIODS * steps)

    def fewest_steps(self, cosines_at):
        """For each target; inf if none of STEPS meets it."""
        fewest = np.full(len(TARGETS), np.inf)
        for steps in STEPS:
            misses = np.asarray(cosines_at(steps)) - self.exact
            error = abs(misses.mean()) + misses.std() / np.sqrt(PATHS)
            fewest[np.less_equal(error, TARGETS) & np.isinf(fewest)] = steps
            if np.isfinite(fewest).all():
                break
        return fewest


def row(label, steps, step_seconds):
    """Print and return the seconds for a period of one path, at each target."""
    cells = (f"{n * step_seconds * 1e6:7.1f} µs ({n:3.0f} steps)" for n in steps)
    print(f"  {label:<16}", *cells, flush=True)
    return steps * step_seconds


def our_periods(trial):
    runs = trial.paths.start(FORCING, 32, trial.starts[:8])
    noises = np.random.default_rng(0).spawn(len(runs))
    step = seconds(lambda: trial.paths.advance(runs, 1000, noises), 9) / (len(runs) * 1000 * 32)
    return row("chlamysweep", trial.fewest_steps(trial.ours), step)


def diffrax_periods(trial, solver):
    """With its best size of batch."""
    from benchmarks.diffrax_paths import drawn_mean_cosines, mean_cosines

    eq = trial.paths.eq
    tables = eq.tables.nodes, eq.tables.drive[:, 0]

    def sizes(steps):
        h = eq.period / steps
        return h, PERIODS * steps, h * trial.paths.start(FORCING, steps, 0.0)["noise"][0]

    def cosines_at(steps):
        h, count, rms = sizes(steps)
        kicks = np.zeros((PATHS, PERIODS * STEPS[-1], 2))  # one shape, so one compilation
        kicks[:, :count] = rms * trial.normals(steps)
        return mean_cosines(solver, tables, h, count, kicks, trial.starts)

    def step(batch):
        given = solver, tables, *sizes(32), trial.starts[:batch]
        spent = seconds(lambda: drawn_mean_cosines(*given).block_until_ready(), 9)
        return spent / (batch * PERIODS * 32)

    return row(f"diffrax, {solver}", trial.fewest_steps(cosines_at), min(map(step, BATCHES)))


def old_beat(friction):
    """The seconds for a beat at the landscape's default tolerance; None without that commit."""
    root = Path(__file__).parents[1]
    archive = subprocess.run(["git", "archive", OLD_COMMIT], cwd=root, capture_output=True)
    if archive.returncode:
        return None
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
        Path(folder, "table.pickle").write_bytes(pickle.dumps(friction))
        return float(subprocess.check_output([sys.executable, "-c", OLD_BEAT], cwd=folder))


def other_scenarios():
    """What sweep.status assumes until a run has measured its own pace."""
    pivoting = sweep.Study(table={"order": 1, "phases": 16})
    yielding = sweep.Study(table={"order": 1, "phases": 16, "amplitude": [0.8, 0.9, 1, 1.1, 1.2]})
    pivots, yields = (
        Ensemble(FrictionTable.of(sweep.compute_friction(study))) for study in (pivoting, yielding)
    )
    for label, model, keys in (
        ("clamped, in an oscillating flow", pivots, {"flow_amplitude": 0.5}),
        ("k = 2000", pivots, {"k": 2000.0}),
        ("kbar = 1e4", pivots, {"kbar": 1e4}),
        ("free amplitudes", yields, {"amplitude_time": 1.0, "efficiency": 0.2}),
    ):
        spent = seconds(lambda m=model, k=keys: m.points(quality=100.0, beats=200, **k), 1)
        print(f"  {label:<32}{spent / (8 * (200 + SETTLING_PERIODS)) * 1e6:6.0f} µs")


def main():
    friction = sweep.compute_friction(sweep.Study(table={"order": 1, "phases": 16, "psi": 0}))
    ensemble = Ensemble(FrictionTable.of(friction))
    trial = Trial(paths_of(ensemble.dynamics, FREE, FORCING))
    steps = steps_in_a_period(trial.paths, FORCING)
    print("a period of the free cell, for an error in the coherence of", *TARGETS)
    ours = our_periods(trial)
    try:
        theirs = np.min([diffrax_periods(trial, solver) for solver in ("Heun", "Bosh3")], axis=0)
        print(*(f"{ratio:6.1f}" for ratio in theirs / ours), "times as fast as diffrax (target 5)")
    except ImportError:
        print("  diffrax is not installed (the extra `bench`), so it is left out")
    point = seconds(lambda: ensemble.points(**FREE, **FORCING._asdict(), beats=2000, runs=8), 9)
    mine = point / (8 * (2000 + SETTLING_PERIODS))
    print(f"  a whole point chooses {steps} steps, and takes {mine * 1e6:.1f} µs for a period")
    if old := old_beat(friction):
        print(f"  a deterministic beat of {OLD_COMMIT} takes {old * 1e6:.1f} µs")
        print(f"{old / mine:6.1f} times as fast as that beat (target 1)")
    else:
        print(f"  git does not have {OLD_COMMIT} here, so its beat is left out")
    print("a period at a quality of 100, with the choice of the step:")
    other_scenarios()


if __name__ == "__main__":
    with (
        threadpool_limits(1),
        warnings.catch_warnings(action="ignore", category=sweep.StudyWarning),
    ):
        main()
