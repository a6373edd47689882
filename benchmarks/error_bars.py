"""The built-in study with error bars, against the same without."""

import tempfile
from pathlib import Path

import sweep
from benchmarks.processes import measure, python_module
from sweep.physics.dynamics import warm_up

GOAL = 5


def seconds(folder: Path, errors: str) -> list[float]:
    """Of the table on two ranks, and of the landscape."""
    folder.mkdir()
    (study := folder / "study.toml").write_text(f"landscape.errors = {errors}")
    return [
        measure(python_module(f"sweep.{stage}", study, "--out", folder, ranks=ranks)).wall
        for stage, ranks in (("precompute", 2), ("landscape", 1))
    ]


def main() -> None:
    warm_up()
    with tempfile.TemporaryDirectory() as scratch:
        plain, bars = (seconds(Path(scratch, errors), errors) for errors in ("false", "true"))
        found = sweep.open_landscape(Path(scratch, "true")).load()
    print(
        f"With error bars the table takes {bars[0]:.1f} s and the landscape {bars[1]:.1f} s;"
        f" without, {plain[0]:.1f} and {plain[1]:.1f} s: {sum(bars) / sum(plain):.1f} times as long"
        f" (goal {GOAL})"
    )
    for name in "sync_strength_error", "floquet_error":
        print(f"  the median of {name} is {float(found[name].median()):.4f}")


if __name__ == "__main__":
    main()
