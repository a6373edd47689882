"""Peak memory of `python -m analysis.report` on a made-up landscape of 1e8 points.

The store takes 10 GB in a temporary folder (set TMPDIR to choose where). The report's answers
are checked against the formula that made the landscape.
"""

import argparse
import csv
import math
import sys
import tempfile
from pathlib import Path

from benchmarks.made_up_landscape import FLOOR, PEAK_K, PEAK_KBAR, write_made_up
from benchmarks.processes import measure, python_module
from sweep.studies.study import Study

LIMIT_BYTES = 2e9
ALL_BUT_K = 2 * 250 * 41 * 10


def study_of_size(points: float) -> Study:
    springs = max(3, math.ceil(points / ALL_BUT_K)) // 2 * 2 + 1  # odd, to hold the peak
    return Study(
        landscape={
            "k": [0, {"from": 10, "to": 1e5, "points": springs, "log": True}, math.inf],
            "kbar": [{"from": 1e2, "to": 1e6, "points": 249, "log": True}, math.inf],
            "mismatch": {"from": -0.3, "to": 0.3, "points": 41},
            "delta0": {"from": 0, "to": 3, "points": 10},
        }
    )


def check_answers(folder: Path) -> int:
    """Compare the greatest λ and its place with the formula's; return the points counted."""
    with open(folder / "report" / "summary.csv", encoding="utf-8") as file:
        rows = {row["quantity"]: row for row in csv.DictReader(file)}
    best = rows["greatest_sync_strength_anywhere"]
    for column, expected in (("value", FLOOR + 1.5), ("k", PEAK_K), ("kbar", PEAK_KBAR)):
        if not math.isclose(float(best[column]), expected, rel_tol=1e-6):
            sys.exit(f"the greatest λ has {column} = {best[column]}, not {expected}")
    return sum(int(row["value"]) for name, row in rows.items() if name.startswith("points_"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=float, default=1e8, help="at least so many (default: 1e8)")
    study = study_of_size(parser.parse_args().points)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_made_up(folder, study)
        stored = sum(file.stat().st_size for file in folder.rglob("c.*"))
        usage = measure(python_module("analysis.report", folder))
        points = check_answers(folder)
    peak = usage.megabytes * 1e6
    print(f"landscape    {points:,} points, {stored / 1e9:.2f} GB")
    print(f"report       {usage.wall:.0f} s, {usage.cpu:.0f} s of CPU")
    print(f"peak memory  {peak / 1e9:.2f} GB, {peak / stored:.1%} of the landscape")
    if peak > LIMIT_BYTES:
        sys.exit(f"that is over the limit of {LIMIT_BYTES / 1e9:g} GB")


if __name__ == "__main__":
    main()
