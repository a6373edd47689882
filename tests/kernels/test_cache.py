"""The compiled cache, on a copy of the package with two small kernels added."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import kernels

CALLEE = "from kernels.jit import kernel\n@kernel\ndef inner():\n    return {}\n"
CALLER = (
    "from kernels.jit import kernel\nfrom kernels.callee import inner\n"
    "@kernel\ndef outer():\n    return inner()\n"
)
ASK = "from kernels.caller import outer; print(outer(), sum(outer.stats.cache_hits.values()))"


@pytest.fixture
def package(tmp_path):
    copy = tmp_path / "kernels"
    shutil.copytree(
        Path(kernels.__file__).parent, copy, ignore=shutil.ignore_patterns("__pycache__")
    )
    (copy / "callee.py").write_text(CALLEE.format(1))
    (copy / "caller.py").write_text(CALLER)
    return copy


def value_and_cache_hits(package, cache):
    env = os.environ | {"XDG_CACHE_HOME": str(cache), "TMPDIR": str(package.parent)}
    env.pop("NUMBA_CACHE_DIR", None)
    command = [sys.executable, "-B", "-c", ASK]
    return subprocess.check_output(command, cwd=package.parent, env=env, text=True).split()


def test_an_edit_to_a_callee_in_another_file_is_never_missed(package, tmp_path):
    assert value_and_cache_hits(package, tmp_path / "cache") == ["1", "0"]
    assert value_and_cache_hits(package, tmp_path / "cache") == ["1", "1"]
    (package / "callee.py").write_text(CALLEE.format(2))
    assert value_and_cache_hits(package, tmp_path / "cache") == ["2", "0"]


def test_kernels_are_cached_where_the_home_cannot_be_written(package):
    unusable = package / "callee.py" / "cache"
    assert value_and_cache_hits(package, unusable) == ["1", "0"]
    assert value_and_cache_hits(package, unusable) == ["1", "1"]
    assert not list(package.rglob("*.nbi"))
