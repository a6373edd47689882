"""Imports run one way between all folders, folders stay small, and every public name exists."""

import ast
import graphlib
from pathlib import Path

import pytest

import analysis
import sweep

ROOT = Path(__file__).parents[1]
# Each folder imports only from those before it. A package's own modules are its commands.
ORDER = """
    kernels kernels.stokes kernels.lanes kernels.motion kernels.noise
    sweep.console sweep.sheets sweep.quantities sweep.studies sweep.parallel sweep.physics
    sweep.layouts sweep.stores sweep.stages sweep.results sweep.slurm sweep.commands sweep
    analysis.signals analysis.drawing analysis.commands analysis.theory
    analysis.formats analysis.recordings analysis.waveform analysis.coupling_fit analysis.adler_fit
    analysis.tracking.movies analysis.tracking.body analysis.tracking.flagella
    analysis.tracking.cell analysis.tracking.outputs analysis.tracking
    analysis.maps analysis.explorer analysis.panels analysis.reporting analysis
""".split()  # noqa: SIM905
MACHINERY = ("mpi4py", "dask", "distributed", "zarr")
NEVER = {
    "kernels": MACHINERY,
    "sweep.physics": (*MACHINERY, "sweep.parallel"),
    "sweep.parallel": ("kernels", "sweep.quantities", "sweep.studies"),
}
MOST_FILES = 16

SOURCES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): path
    for package in ("kernels", "sweep", "analysis")
    for path in (ROOT / package).rglob("*.py")
}


def folder_of(module):
    return module.rpartition(".")[0]


def imports_of(module):
    for node in ast.walk(ast.parse(SOURCES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{module} has a relative import"
            for name in (f"{node.module}.{alias.name}" for alias in node.names):
                yield name if name in SOURCES else node.module


IMPORTS = {module: set(imports_of(module)) for module in SOURCES}


def test_every_folder_has_its_place_in_the_order():
    assert sorted(ORDER) == sorted({folder_of(module) for module in SOURCES})


@pytest.mark.parametrize("folder", ORDER)
def test_a_folder_is_small_says_its_job_and_imports_only_from_below(folder):
    modules = [module for module in SOURCES if folder_of(module) == folder]
    assert 1 < len(modules) <= MOST_FILES
    assert ast.get_docstring(ast.parse(SOURCES[f"{folder}.__init__"].read_text(encoding="utf-8")))
    allowed = ORDER[: ORDER.index(folder) + 1]
    never = ("tests", "benchmarks", *NEVER.get(folder, NEVER.get(folder.split(".")[0], ())))
    for module in modules:
        for name in IMPORTS[module]:
            assert not name.startswith(never), f"{module} imports {name}"
            assert name not in SOURCES or folder_of(name) in allowed, f"{module} imports {name}"


def test_no_modules_import_each_other_in_a_circle():
    graphlib.TopologicalSorter(IMPORTS).prepare()


@pytest.mark.parametrize("package", [sweep, analysis])
def test_every_public_name_is_documented(package):
    manual = " ".join(page.read_text(encoding="utf-8") for page in (ROOT / "docs").glob("*.md"))
    for name in package.__all__:
        assert getattr(package, name).__doc__
        assert name in manual
