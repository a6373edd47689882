import os
import shutil
import warnings
from dataclasses import dataclass
from pathlib import Path

import pytest

import sweep
from tests.sharing import made_once
from tests.sweep import commands


@dataclass
class Finished:
    """A study file, and the results of one uninterrupted run of both stages."""

    study: Path
    out: Path

    def copy(self, destination, *kinds):
        destination.mkdir(exist_ok=True)
        for kind in kinds:
            shutil.copytree(self.out / f"{kind}.zarr", destination / f"{kind}.zarr")
        return destination

    def ready_for(self, stage, destination):
        return self.copy(destination, *(["friction"] if stage == "landscape" else []))


@dataclass
class Brake:
    """Commands with `env` crawl until it is released."""

    file: Path
    env: dict

    def release(self):
        self.file.unlink()


def _finished(tmp_path_factory, name, text, client):
    def make(folder):
        study, out = folder / "study.toml", folder / "out"
        study.write_text(text)
        with warnings.catch_warnings(action="ignore", category=sweep.StudyWarning):
            sweep.compute_friction(study, out)
            sweep.compute_landscape(study, out, client=client)
        return Finished(study, out)

    return made_once(tmp_path_factory, name, make)


@pytest.fixture(scope="session")
def small(tmp_path_factory, client):
    return _finished(tmp_path_factory, "small", commands.SMALL, client)


@pytest.fixture(scope="session")
def long(tmp_path_factory, client):
    return _finished(tmp_path_factory, "long", commands.LONG, client)


@pytest.fixture
def brake(tmp_path_factory):
    (file := tmp_path_factory.mktemp("brake") / "on").touch()
    path = os.pathsep.join([str(commands.CHECKOUT), str(Path(__file__).with_name("brake"))])
    preload = {"DASK_DISTRIBUTED__WORKER__PRELOAD": "['sitecustomize']"}
    return Brake(file, {"BRAKE": str(file), "PYTHONPATH": path, **preload})


@pytest.fixture
def results(small, tmp_path):
    """A copy of the small study's results, to damage."""
    return small.copy(tmp_path / "results", "friction", "landscape")


@pytest.fixture
def study(small):
    return sweep.load_study(small.study)
