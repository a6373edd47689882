"""Runs every benchmark, or those named, each in a process of its own."""

import os
import platform
import subprocess
import sys
from pathlib import Path

import llvmlite
import numpy as np
import psutil
import scipy.linalg
from threadpoolctl import threadpool_info

BENCHMARKS = [
    "table",
    "ranks",
    "populations",
    "integration",
    "landscape",
    "error_bars",
    "noise",
    "startup",
    "demo",
    "report",
    "explorer",
    "shapes",
    "tracking",
]


def hardware() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    models = [line.split(":")[1].strip() for line in lines if line.startswith("model name")]
    blas = {
        f"{pool['internal_api']} {pool.get('architecture', '')}"
        for pool in threadpool_info()
        if pool["user_api"] == "blas"
    }
    return (
        f"{models[0] if models else platform.machine()}, {os.cpu_count()} cores,"
        f" {psutil.virtual_memory().total / 2**30:.0f} GiB; BLAS: {', '.join(blas)};"
        f" Python {platform.python_version()}, NumPy {np.__version__}, SciPy {scipy.__version__},"
        f" llvmlite {llvmlite.__version__}"
    )


if __name__ == "__main__":
    names = sys.argv[1:] or BENCHMARKS
    if unknown := set(names) - set(BENCHMARKS):
        sys.exit(f"no benchmark {unknown.pop()!r}; choose from {', '.join(BENCHMARKS)}")
    print(hardware())
    failed = []
    for name in names:
        print(f"\n== {name} ==", flush=True)
        if subprocess.run([sys.executable, "-m", f"benchmarks.{name}"]).returncode:
            failed.append(name)
    sys.exit(f"failed: {', '.join(failed)}" if failed else 0)
