"""The ensemble as a stage: a point is the same, however it came to be computed."""

import shutil
from math import inf

import h5py
import pytest
import xarray

import sweep
from sweep.results.hdf5 import export
from sweep.results.summary import summarize
from sweep.stages import grid
from tests.sweep import tiny
from tests.sweep.commands import call, module

pytestmark = tiny.coarse_on_purpose

KEYS = {"k": [2000, inf], "mismatch": [0, 0.1], "quality": [30, inf], "beats": 20, "runs": 3}
STUDY = tiny.study(ensemble=KEYS)


def computed(study, out, client):
    sweep.compute_friction(study, out)
    return sweep.compute_ensemble(study, out, client=client).load()


def assert_same(found, expected):
    xarray.testing.assert_equal(found.reset_coords(drop=True), expected.reset_coords(drop=True))


@pytest.fixture(scope="module")
def folder(tmp_path_factory, client):
    computed(STUDY, out := tmp_path_factory.mktemp("ensemble"), client)
    return out


@pytest.fixture
def whole(folder):
    return sweep.open_ensemble(folder).load()


def test_the_command_on_two_workers_gives_the_same(whole, tmp_path):
    sweep.compute_friction(STUDY, tmp_path)
    assert "8 points: under 0.001 core-hours" in summarize(tmp_path)
    call(module("ensemble", tiny.saved(STUDY, tmp_path), "--out", tmp_path, "--workers", 2))
    assert whole.coherence.dims == ("k", "mismatch", "quality")
    assert (whole.coherence_se.sel(quality=30) > 0).all()
    assert_same(sweep.open_ensemble(tmp_path), whole)
    assert "8 done" in summarize(tmp_path)


def test_a_point_with_no_grid_grows_into_the_same_grid(whole, tmp_path, client, monkeypatch):
    at = {"k": 2000, "mismatch": 0.1, "quality": 30}
    assert_same(computed(tiny.study(ensemble=KEYS | at), tmp_path, client), whole.sel(at))
    assert "ensemble.zarr: complete" in summarize(tmp_path)
    monkeypatch.setattr(grid, "POINTS_IN_A_BOX", 1)
    assert_same(computed(STUDY, tmp_path, client), whole)


def test_a_lost_batch_comes_back_the_same(folder, whole, tmp_path, client):
    out = shutil.copytree(folder, tmp_path / "out")
    next(path for path in (out / "ensemble.zarr/coherence").rglob("*0") if path.is_file()).unlink()
    assert "damaged" in summarize(out)
    assert_same(computed(STUDY, out, client), whole)


def test_another_seed_does_not_replace_a_store(folder, client):
    with pytest.raises(sweep.InputError, match="seed"):
        sweep.compute_ensemble(STUDY.replace(ensemble={"seed": 1}), folder, client=client)


def test_each_of_many_cells_is_its_own_study(whole, tmp_path, client):
    study = tiny.study(ensemble=KEYS, cells=[{"name": "a", "period": 20}, {"name": "b"}])
    tiny.assert_close(computed(study, tmp_path, client).sel(cell="b"), whole, 1e-6)


def test_it_is_exported(folder, whole, tmp_path):
    export(folder, tmp_path / "all.h5", overwrite=False)
    with h5py.File(tmp_path / "all.h5") as file:
        assert (file["ensemble/slips_forward_se"][()] == whole.slips_forward_se).all()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"beats": 10**8}, "at one point"),
        (
            {"beats": 10**7, "mismatch": {"from": 0, "to": 1, "points": 200}, "flow": [*range(40)]},
            "core-hours",
        ),
    ],
)
def test_too_large_an_ensemble_is_refused(keys, words):
    with pytest.raises(sweep.InputError, match=words):
        sweep.Study(ensemble={"quality": [10, 100]} | keys)
