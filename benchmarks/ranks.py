"""How the table's cost grows with its size, and how it divides among ranks."""

import json
import math
import tempfile
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import sweep
from benchmarks.processes import Usage, measure, python_module
from sweep.physics.friction import shape_bytes
from sweep.stages.schedule import plan, tasks_for
from sweep.stores.kinds import FRICTION

TABLES = {"default": (24, 7), "deep": (24, 15), "large": (72, 9)}
# Whatever else the machine does slows two ranks more than one, so the two take turns.
TURNS = 3
# Assumed for the prediction: what one rank can receive, in bytes a second.
BANDWIDTH = 1e9


def precompute(folder: Path, name: str, ranks: int = 1) -> Usage:
    phases, slabs = TABLES[name]
    study = folder / f"{name}.toml"
    study.write_text(
        f"[table]\nphases = {phases}\npsi = {{ from = -0.3, to = 0.3, points = {slabs} }}"
    )
    command = "sweep.precompute" if ranks > 1 else "benchmarks.timed_precompute"
    out = folder / f"{name}-{ranks}"
    return measure(python_module(command, study, "--out", out, "--overwrite", ranks=ranks))


@dataclass
class Costs:
    """CPU seconds of one rank that does everything."""

    shared: list[list[float]]  # of each item, in each collective map
    shape: float
    pair: float  # with its share of the writing

    @classmethod
    def of(cls, alone: Usage) -> "Costs":
        record = json.loads(alone.output.splitlines()[-1])
        pair = (sum(record["pair"]) + sum(record["write_batch"])) / len(record["pair"])
        return cls(record["shared"], float(np.mean(record["shape"])), pair)


def divided(study: sweep.Study, costs: Costs, ranks: int) -> tuple[float, float, float]:
    """For the work that ranks divide: the seconds that it takes, since every step waits for its
    slowest rank; the busiest rank's own seconds; and the seconds that shapes travel."""
    layout = FRICTION.layout(study)
    tasks = tasks_for(layout, layout.batches())
    ranks = min(ranks, len(tasks))
    rounds = [{rank: sum(items[rank::ranks]) for rank in range(ranks)} for items in costs.shared]
    travel = 0.0
    for step in plan(tasks, ranks):
        made = Counter(step.makers.values())
        rounds.append({rank: count * costs.shape for rank, count in made.items()})
        pairs = {rank: sum(task.pairs for task in own) for rank, own in step.tasks.items()}
        rounds.append({rank: count * costs.pair for rank, count in pairs.items()})
        moved: Counter[int] = Counter()
        for shape, maker in step.makers.items():
            moved.update(
                end for user in step.users[shape] if user != maker for end in (user, maker)
            )
        travel += max(moved.values(), default=0) * shape_bytes(study.cell, study.table) / BANDWIDTH
    busiest = max(sum(each.get(rank, 0) for each in rounds) for rank in range(ranks))
    return sum(max(each.values(), default=0) for each in rounds), busiest, travel


def report_division(name: str, study: sweep.Study, alone: Usage) -> None:
    costs = Costs.of(alone)
    total = divided(study, costs, 1)[0]
    # Whatever the ranks do not divide: imports, the rest of the body, and rank 0's checks.
    replicated = alone.cpu - total
    print(
        f"{name} table: {replicated:.1f} s, {replicated / alone.cpu:.1%} of the work, is replicated"
        f" or on rank 0 alone; a shape takes {1e3 * costs.shape:.0f} ms, and a pair with its"
        f" writing {1e3 * costs.pair:.2f} ms"
    )
    for ranks in (8, 64):
        share = divided(study, costs, ranks)[1] / total
        print(f"  most loaded of {ranks} ranks: {share:.2%} of the rest (even: {1 / ranks:.2%})")
    for ranks in (2, 64, 1024):
        seconds, _, travel = divided(study, costs, ranks)
        speed_up = alone.cpu / (replicated + seconds + travel)
        print(
            f"  PREDICTION for {ranks:,} cores, at {BANDWIDTH / 1e9:g} GB/s: {speed_up:.1f} times"
        )


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        alone = {name: precompute(folder, name) for name in ("default", "deep")}
        turns = [[precompute(folder, "large", ranks) for ranks in (1, 2)] for _ in range(TURNS)]
        alone["large"], two = (
            min(runs, key=lambda run: run.wall) for runs in zip(*turns, strict=True)
        )
        tables = [sweep.open_friction(folder / f"large-{ranks}").gamma.values for ranks in (1, 2)]
        studies = {name: sweep.load_study(folder / f"{name}.toml") for name in TABLES}
    counts = {name: math.prod(size) * size[0] for name, size in TABLES.items()}
    each = {name: alone[name].cpu / counts[name] for name in TABLES}
    print("Growth: python -m sweep.precompute on one rank, start-up and checks included")
    for name, (phases, slabs) in TABLES.items():
        print(
            f"  {phases} x {phases} x {slabs}: {alone[name].cpu:.1f} s of CPU,"
            f" {1e3 * each[name]:.2f} ms a configuration ({each[name] / each['default']:.2f} of"
            f" the default's), peak {alone[name].own_megabytes:.0f} MB of its own"
            f" ({alone[name].megabytes:.0f} with shared libraries)"
        )
    print(
        f"Two ranks against one, large table, the best of {TURNS} each: {alone['large'].wall:.1f} s"
        f" / {two.wall:.1f} s = {alone['large'].wall / two.wall:.2f} (goal 1.7); turn by turn"
        f" {', '.join(f'{one.wall / both.wall:.2f}' for one, both in turns)};"
        f" peak {two.own_megabytes:.0f} MB a rank;"
        f" the tables differ by {np.abs(tables[0] - tables[1]).max():.1e}"
    )
    for name in ("default", "large"):
        report_division(name, studies[name], alone[name])


if __name__ == "__main__":
    main()
