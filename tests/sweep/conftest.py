import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest

import sweep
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


def _finish(folder, text):
    study = folder / "study.toml"
    study.write_text(text)
    commands.call(commands.module("precompute", study, "--out", folder / "out"))
    commands.call(commands.module("landscape", study, "--out", folder / "out", "--workers", 2))
    return Finished(study, folder / "out")


@pytest.fixture(scope="session")
def small(tmp_path_factory):
    return _finish(tmp_path_factory.mktemp("small"), commands.SMALL)


@pytest.fixture(scope="session")
def long(tmp_path_factory):
    return _finish(tmp_path_factory.mktemp("long"), commands.LONG)


@pytest.fixture
def results(small, tmp_path):
    """A copy of the small study's results, to damage."""
    return small.copy(tmp_path / "results", "friction", "landscape")


@pytest.fixture
def study(small):
    return sweep.load_study(small.study)


@pytest.fixture(scope="session")
def client():
    """A dask cluster within this process, which starts at once."""
    from distributed import Client

    client = Client(
        processes=False,
        host="127.0.0.1",
        protocol="tcp",
        n_workers=1,
        threads_per_worker=2,
        dashboard_address="127.0.0.1:0",
        set_as_default=False,
    )
    yield client
    client.close()
