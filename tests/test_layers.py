"""Imports run analysis → sweep → kernels, and every public name exists."""

import ast
from pathlib import Path

import pytest

import analysis
import sweep

ROOT = Path(__file__).parents[1]
FORBIDDEN = {
    "kernels": {"sweep", "analysis", "mpi4py", "dask", "distributed", "zarr"},
    "sweep": {"analysis"},
    "analysis": set(),
}


@pytest.mark.parametrize("package", FORBIDDEN)
def test_imports_run_one_way(package):
    imported = set()
    for source in (ROOT / package).rglob("*.py"):
        for node in ast.walk(ast.parse(source.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name.split(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                imported.add((node.module or "").split(".")[0])
    assert "numpy" in imported
    assert not imported & (FORBIDDEN[package] | {"tests", "benchmarks"})


@pytest.mark.parametrize("package", [sweep, analysis])
def test_every_public_name_is_documented(package):
    manual = " ".join(page.read_text(encoding="utf-8") for page in (ROOT / "docs").glob("*.md"))
    for name in package.__all__:
        assert getattr(package, name).__doc__
        assert name in manual
