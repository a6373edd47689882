"""`chlamysweep NAME`, in a folder whose own files have the names of our packages."""

import shutil
import sys

import pytest

import analysis.__main__
import sweep.__main__
from tests.needs import need
from tests.sweep.commands import CHECKOUT, SEARCH_PATH, call, the_error

MODULE = [sys.executable, "-m", "chlamysweep"]


@pytest.fixture
def folder(tmp_path):
    for name in "sweep", "analysis", "kernels":
        (tmp_path / f"{name}.py").write_text("raise SystemExit('the file of the user')")
    return tmp_path


def test_every_command_is_listed_under_a_name_of_its_own(folder):
    commands = [
        path.stem
        for package in ("sweep", "analysis")
        for path in (CHECKOUT / package).glob("[!_]*.py")
    ]
    assert sorted(commands) == sorted([*sweep.__main__.COMMANDS, *analysis.__main__.COMMANDS])
    listed = [line.split()[0] for line in call(MODULE, cwd=folder).stdout.splitlines()[2:-2]]
    assert sorted(listed) == sorted(set(commands))


@pytest.mark.parametrize("name", ["landscape", "report"])
def test_the_working_folder_hides_no_command(folder, name):
    assert call([*MODULE, name, "--help"], cwd=folder).stdout.startswith(
        f"usage: chlamysweep {name}"
    )


def test_the_installed_script_passes_on_arguments_and_status(folder):
    need(script := shutil.which("chlamysweep", path=SEARCH_PATH), "the package installed")
    done = call([script, "status", "no where"], 2, cwd=folder, env={"PYTHONPATH": f".:{CHECKOUT}"})
    assert "no where" in the_error(done)


@pytest.mark.parametrize("name", ["study.toml", "sweep.toml", "sweep.init.x"])
def test_an_unknown_command_is_refused(folder, name):
    assert "choose from init, " in the_error(call([*MODULE, name], 2, cwd=folder))
