"""What each released format wrote must open for ever. Never make these samples again.

Each holds two results folders, an intact `cell` with the built-in beat and an isolated `pair` with
a made-up one, and the export of the first.
"""

import tarfile
from pathlib import Path

import h5py
import pytest
import xarray

import sweep
from sweep.results.hdf5 import export
from sweep.results.summary import summarize
from sweep.stores.store import FORMAT_VERSION
from tests.sweep.commands import fingerprints, plain

pytestmark = pytest.mark.filterwarnings("ignore:between its grid points")

# As they were when written: gamma[1, -1, 0, alpha, phi_l], and the free swimmer's sync_strength.
WRITTEN = {"cell": (359.26317386, 0.41695036), "pair": (338.59589439, 1.75447126)}


@pytest.fixture(params=range(1, FORMAT_VERSION + 1))
def sample(request, tmp_path):
    with tarfile.open(Path(__file__).parent / f"samples/format-{request.param}.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path


@pytest.mark.parametrize("name", WRITTEN)
def test_a_stored_sample_opens_and_counts_as_done(sample, name):
    folder = sample / name
    friction, landscape = sweep.open_friction(folder), sweep.open_landscape(folder)
    found = float(friction.gamma[1, -1, 0, 2, 3]), float(landscape.sync_strength.sel(k=0).sum())
    assert found == pytest.approx(WRITTEN[name], abs=1e-8)
    xarray.testing.assert_equal(friction, plain(folder, "friction"))
    xarray.testing.assert_equal(landscape, plain(folder, "landscape"))
    assert summarize(folder).count(".zarr: complete") == 2
    before = fingerprints(folder)
    sweep.compute_landscape(folder / "landscape.zarr", folder)
    assert fingerprints(folder) == before


def test_an_export_still_holds_all_that_it_did(sample):
    export(sample / "cell", sample / "now.h5", overwrite=False)
    with h5py.File(sample / "cell.h5") as then, h5py.File(sample / "now.h5") as now:
        for group in then.values():
            for dataset in group.values():
                assert now[dataset.name][:] == pytest.approx(dataset[:], nan_ok=True)
                assert set(now[dataset.name].attrs) >= set(dataset.attrs)
