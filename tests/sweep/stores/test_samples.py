"""What each released format wrote must open for ever. Never make these samples again.

Each holds two results folders, an intact `cell` with the built-in beat and an isolated `pair` with
a made-up one, and the export of the first. From format 2 on there is also a study of `many` cells.
"""

import json
import tarfile
from pathlib import Path

import h5py
import pytest
import xarray

import sweep
from sweep.physics.accuracy import gamma_error
from sweep.results.hdf5 import export
from sweep.results.summary import summarize
from sweep.stores.store import FORMAT_VERSION, MODEL_VERSION
from tests.sweep.commands import fingerprints, plain

pytestmark = pytest.mark.filterwarnings("ignore::sweep.StudyWarning")

# As they were when written: gamma[1, -1, 0, alpha, phi_l], and the free swimmer's sync_strength.
WRITTEN = {
    1: {"cell": (359.26317386, 0.41695036), "pair": (338.59589439, 1.75447126)},
    2: {"cell": (359.26317239, 0.41695036), "pair": (338.59589439, 2.38894291)},
}
# Likewise one entry of Γ, and the sums of floquet_error and of coherence.
MANY = [750.75811983, 3.7136132, 2.85048002]


def unpacked(version, folder):
    with tarfile.open(Path(__file__).parent / f"samples/format-{version}.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    return folder


@pytest.fixture(params=range(1, FORMAT_VERSION + 1))
def version(request):
    return request.param


@pytest.fixture
def sample(version, tmp_path):
    return unpacked(version, tmp_path)


@pytest.mark.parametrize("name", ["cell", "pair"])
def test_a_stored_sample_opens_and_counts_as_done(sample, version, name):
    folder = sample / name
    friction, landscape = sweep.open_friction(folder), sweep.open_landscape(folder)
    found = float(friction.gamma[1, -1, 0, 2, 3]), float(landscape.sync_strength.sel(k=0).sum())
    assert found == pytest.approx(WRITTEN[version][name], abs=1e-8)
    xarray.testing.assert_equal(friction, plain(folder, "friction"))
    xarray.testing.assert_equal(landscape, plain(folder, "landscape"))
    assert summarize(folder).count(".zarr: complete") == 2
    before = fingerprints(folder)
    sweep.compute_friction(folder / "landscape.zarr", folder)
    sweep.compute_landscape(folder / "landscape.zarr", folder)
    assert fingerprints(folder) == before


def test_a_stored_population_opens_and_counts_as_done(tmp_path):
    folder = unpacked(2, tmp_path) / "many"
    friction, landscape = sweep.open_friction(folder), sweep.open_landscape(folder)
    assert landscape.strain.sel(cell="変異体") == "ptx1"
    found = [friction.gamma[1, 1, 1, -1, 0, 2, 3], landscape.floquet_error.sum()]
    found.append(sweep.open_ensemble(folder).coherence.sum())
    assert list(map(float, found)) == pytest.approx(MANY, abs=1e-8)
    before = fingerprints(folder)
    sweep.compute_friction(folder / "landscape.zarr", folder)
    sweep.compute_landscape(folder / "landscape.zarr", folder)
    sweep.compute_ensemble(folder / "ensemble.zarr", folder)
    assert fingerprints(folder) == before


def test_an_unfinished_table_of_format_1_resumes(tmp_path):
    folder = unpacked(1, tmp_path) / "cell"
    whole, store = plain(folder, "friction"), folder / "friction.zarr"
    group = json.loads((store / "zarr.json").read_text())
    group["attributes"]["complete"] = 0
    (store / "zarr.json").write_text(json.dumps(group))
    min(store.glob("clearance/c.*")).unlink()
    assert "friction.zarr: unfinished" in summarize(folder)
    resumed = sweep.compute_friction(store, folder)
    assert (resumed.attrs["format_version"], resumed.attrs["complete"]) == (1, 1)
    assert gamma_error(resumed.gamma.values, whole.gamma.values) < 1e-6


def test_a_landscape_of_the_first_model_says_so_and_takes_no_new_points(tmp_path, client):
    folder = unpacked(1, tmp_path) / "pair"
    study = sweep.load_study(folder / "landscape.zarr")
    with pytest.warns(sweep.StudyWarning, match="first-beat values.*file's own phase origin"):
        sweep.open_landscape(folder)
    assert "file's own phase origin" in summarize(folder)
    grown = study.replace(landscape={"k": [*study.landscape.k, 7]})
    with pytest.raises(sweep.InputError, match="would lose.*earlier version of the model"):
        sweep.compute_landscape(grown, folder, client=client)
    next(folder.glob("landscape.zarr/floquet/c.*")).unlink()
    with pytest.raises(sweep.InputError, match="new points cannot join it.*--overwrite"):
        sweep.compute_landscape(study, folder, client=client)
    redone = sweep.compute_landscape(grown, folder, client=client, overwrite=True)
    assert redone.attrs["model_version"] == MODEL_VERSION and (redone.status != 0).all()


def test_an_export_still_holds_all_that_it_did(sample):
    export(sample / "cell", sample / "now.h5", overwrite=False)
    with h5py.File(sample / "cell.h5") as then, h5py.File(sample / "now.h5") as now:
        for group in then.values():
            for dataset in group.values():
                assert now[dataset.name][:] == pytest.approx(dataset[:], nan_ok=True)
                assert set(now[dataset.name].attrs) >= set(dataset.attrs)
