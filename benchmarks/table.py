"""The default table against dense Cholesky factorisations, and with amplitudes or walls."""

import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import xarray
from threadpoolctl import threadpool_limits

import sweep
from benchmarks.processes import Usage, measure, python_module
from benchmarks.profiles import print_profile
from kernels.stokes.general import cholesky
from sweep.physics.accuracy import gamma_error
from tests.general_solver import general_gamma
from tests.shared_data import DATA
from tests.sweep.physics.test_measured_cells import GRAZING, cell_and_row

DENSE_ORDER = 13_500
STUDIES = {
    "default": "",
    "amplitudes": "table.amplitude = { from = 0.8, to = 1.2, points = 5 }",
    "chamber": "cell.chamber = 10",
}
# Each takes one dense solve.
SEEDED_POINTS = 2
STAGES = {
    ("body.py", "_fitted_octant"): "fitting the body's shell",
    ("friction.py", "__init__"): "factorising the body; its skeleton and modes",
    ("flagella.py", "flagellum"): "shapes",
    ("reflection.py", "projected"): "  of which the product with the body's modes",
    ("reflection.py", "exact"): "  of which those solved in full",
    ("friction.py", "pair"): "pairs",
    ("accuracy.py", "direct_solves"): "the check (its shapes count above too)",
}


def dense_seconds() -> float:
    matrix = np.full((DENSE_ORDER, DENSE_ORDER), 0.5)
    np.fill_diagonal(matrix, 1.0)
    start = time.process_time()
    cholesky(matrix)
    return time.process_time() - start


def precompute(text: str) -> tuple[Usage, xarray.Dataset]:
    with tempfile.TemporaryDirectory() as out:
        (study := Path(out, "study.toml")).write_text(text)
        usage = measure(python_module("sweep.precompute", study, "--out", out))
        return usage, sweep.open_friction(out).load()


def errors(study: sweep.Study, table: xarray.Dataset, seeded: int) -> list[float]:
    """Against the general solver: where the clearance is least, then at seeded grid points."""
    shape = table.clearance.shape
    points = [np.unravel_index(table.clearance.values.argmin(), shape)]
    points += map(tuple, np.random.default_rng(0).integers(shape, size=(seeded, len(shape))))
    found = []
    for index in points:
        gamma = table.gamma[index]
        at = (float(gamma[name]) for name in table.clearance.dims)
        found.append(gamma_error(gamma.values, general_gamma(study, *at)))
    return found


def print_errors(default: xarray.Dataset) -> None:
    print("error of Γ against the dense general solver (target 1e-6)")
    tightest, *others = errors(sweep.Study(), default, SEEDED_POINTS)
    print(
        f"  built-in cell: {tightest:.1e} at its least clearance, and at most {max(others):.1e} at"
        f" {SEEDED_POINTS} seeded points"
    )
    if not DATA.exists():
        print("  the measured cells are not here")
        return
    study = sweep.Study(cell=cell_and_row(GRAZING)[0])
    with warnings.catch_warnings(action="ignore", category=sweep.StudyWarning):
        table = sweep.compute_friction(study)
    print(
        f"  measured cell {GRAZING}: {errors(study, table, 0)[0]:.1e} at its least clearance,"
        f" {table.attrs['least_clearance']:.2f} µm"
    )


def main() -> None:
    usages, tables = {}, {}
    for name, text in STUDIES.items():
        usages[name], tables[name] = precompute(text)
    each = {name: usages[name].cpu / tables[name].clearance.size for name in STUDIES}
    print("python -m sweep.precompute on one rank, start-up, check and writing included")
    for name, usage in usages.items():
        print(
            f"  {name:<10} {tables[name].clearance.size:6,} configurations, {usage.cpu:4.1f} s of"
            f" CPU, {each[name] / each['default']:.2f} of the default's for each; peak"
            f" {usage.own_megabytes:.0f} MB of its own ({usage.megabytes:.0f} with libraries)"
        )
    print("  targets: at most 1 with amplitudes, at most 3 in a chamber, and 600 MB")
    with threadpool_limits(1):
        dense = dense_seconds()
        print(f"one Cholesky factorisation of order {DENSE_ORDER:,}: {dense:.1f} s of CPU")
        print(f"ratio for each configuration: {dense / each['default']:,.0f} (target 10,000)")
        print_profile("the table in memory", sweep.compute_friction, STAGES)
        print_errors(tables["default"])


if __name__ == "__main__":
    main()
