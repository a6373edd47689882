"""The default table against one dense Cholesky factorisation for each configuration."""

import cProfile
import pstats
import tempfile
import time

import numpy as np
from threadpoolctl import threadpool_limits

import sweep
from benchmarks.processes import measure, python_module
from kernels.stokes.general import cholesky
from sweep.physics.accuracy import gamma_error
from tests.general_solver import general_gamma

DENSE_ORDER = 13_500
# The functions whose time, with all that they call, makes up the profile.
STAGES = {
    ("body.py", "octant_centres"): "fitting the body's shell",
    ("reflection.py", "__init__"): "factorising the body and finding its modes",
    ("flagella.py", "flagellum"): "shapes",
    ("reflection.py", "projected"): "  of which the product with the body's modes",
    ("friction.py", "pair"): "pairs",
    ("accuracy.py", "direct_solves"): "the check (its shapes count above too)",
}


def dense_seconds() -> float:
    matrix = np.full((DENSE_ORDER, DENSE_ORDER), 0.5)
    np.fill_diagonal(matrix, 1.0)
    start = time.process_time()
    cholesky(matrix)
    return time.process_time() - start


def print_profile() -> None:
    profile = cProfile.Profile(time.process_time)
    profile.runcall(sweep.compute_friction)
    stats = pstats.Stats(profile).stats
    total = max(entry[3] for entry in stats.values())
    print(f"profile of the table in memory, {total:.1f} s:")
    for (file, function), label in STAGES.items():
        seconds = max(
            entry[3]
            for (path, _, name), entry in stats.items()
            if path.endswith(file) and name == function
        )
        print(f"  {label:<46} {seconds:5.2f} s {seconds / total:4.0%}")


def main() -> None:
    with tempfile.TemporaryDirectory() as out:
        usage = measure(python_module("sweep.precompute", "--out", out))
        table = sweep.open_friction(out)
    with threadpool_limits(1):
        dense = dense_seconds()
        count = table.clearance.size
        print(
            f"baseline: one Cholesky factorisation of order {DENSE_ORDER:,}: {dense:.1f} s of CPU"
        )
        print(
            f"sweep.precompute, {count:,} configurations, start-up, check and writing included:"
            f" {usage.cpu:.1f} s of CPU, peak {usage.megabytes:.0f} MB"
        )
        print(f"ratio for each configuration: {dense * count / usage.cpu:,.0f} (target 2,500)")
        print_profile()
    errors = []
    for where in table.clearance.argmin(...), {"phi_l": 3, "phi_r": 14, "psi": 4}:
        point = table.isel(where)
        at = (float(point[name]) for name in ("phi_l", "phi_r", "psi"))
        errors.append(gamma_error(point.gamma.values, general_gamma(sweep.Study(), *at)))
    print(
        f"error of Γ against the dense general solver: {errors[0]:.1e} at the least clearance,"
        f" {errors[1]:.1e} at an ordinary point (target 1e-6)"
    )


if __name__ == "__main__":
    main()
