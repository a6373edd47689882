"""The compiled cache, on a copy of the compiler with small kernels beside it."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import kernels

KERNEL = "{}\ndef value():\n    return {}\ndef kernel(run):\n    run.x = run.x + value()\n"
CALLER = KERNEL.format("from ..inner.code import (\n    value as inner,\n)", "inner() + TOP")
ASK = """
import numpy as np
from kernels.apart import code as apart
from kernels.lanes.program import compiled
from kernels.outer import code as outer
for module in outer, apart:
    traced, value = [], module.value
    module.value = lambda: traced.append(1) or value()
    compiled(module.kernel)(runs := np.zeros(1, [("x", float)]))
    print(int(runs["x"][0]), "compiled" if traced else "loaded")
"""


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)


def ask(folder, **variables):
    """What the two kernels return and where they came from, and the lines of warning."""
    env = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache"), "TMPDIR": str(folder)} | variables
    command = [sys.executable, "-B", "-c", ASK]
    done = subprocess.run(command, cwd=folder, env=env, text=True, capture_output=True, check=True)
    return done.stdout.splitlines(), done.stderr.splitlines()


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("compiled")
    others = shutil.ignore_patterns("__pycache__", "motion", "noise", "stokes")
    shutil.copytree(Path(kernels.__file__).parent, folder / "kernels", ignore=others)
    write(folder / "kernels/top.py", "TOP = 10\n")
    write(folder / "kernels/inner/code.py", KERNEL.format("", 1))
    write(folder / "kernels/outer/code.py", "from kernels.top import TOP\n" + CALLER)
    write(folder / "kernels/apart/code.py", KERNEL.format("", 7))
    assert ask(folder) == (["11 compiled", "7 compiled"], [])
    return folder


@pytest.fixture
def folder(compiled, tmp_path):
    """Another installation of the same text, with other file times, and a copy of the cache."""
    return shutil.copytree(compiled, tmp_path / "copy", copy_function=shutil.copyfile)


def test_an_edit_compiles_the_folders_that_import_it_and_no_other(folder):
    write(folder / "kernels/inner/code.py", KERNEL.format("", 2))
    assert ask(folder) == (["12 compiled", "7 loaded"], [])


def test_an_edit_at_the_top_is_never_missed(folder):
    write(folder / "kernels/top.py", "TOP = 20\n")
    assert ask(folder) == (["21 compiled", "7 compiled"], [])


@pytest.mark.parametrize("kept", [0, -100])
def test_a_damaged_cache_costs_a_compile_and_one_line(folder, kept):
    cut, flipped = (next(folder.glob(f"cache/*/{name}-*/*")) for name in ("outer", "apart"))
    cut.write_bytes(cut.read_bytes()[:kept])
    content = bytearray(flipped.read_bytes())
    content[len(content) // 2] ^= 0xFF
    flipped.write_bytes(content)
    values, (line,) = ask(folder)
    assert values == ["11 compiled", "7 compiled"]
    assert f"{folder}/cache/chlamysweep is damaged" in line
    assert ask(folder) == (["11 loaded", "7 loaded"], [])


def test_kernels_are_cached_where_the_home_cannot_be_written(folder):
    home = {"NUMBA_CACHE_DIR": "", "XDG_CACHE_HOME": str(folder / "kernels/top.py/cache")}
    values, (line,) = ask(folder, **home)
    assert values == ["11 compiled", "7 compiled"]
    assert "top.py/cache/chlamysweep (Not a directory)" in line
    assert ask(folder, **home) == (["11 loaded", "7 loaded"], [])
    assert not list(folder.glob("kernels/**/*.nbc"))


def test_kernels_run_where_nothing_can_be_cached(folder):
    (folder / f"chlamysweep-{os.getuid()}").touch()
    values, (line,) = ask(folder, NUMBA_CACHE_DIR=str(folder / "kernels/top.py"))
    assert values == ["11 compiled", "7 compiled"]
    assert "every run has to compile" in line
