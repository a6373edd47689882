import json

import h5py
import numpy as np
import pytest

import sweep
from sweep.results.hdf5 import export
from sweep.results.summary import summarize
from tests.sweep.commands import call, module, plain, the_error


def test_the_file_holds_both_stores_with_scales_units_and_study(small, study, tmp_path):
    call(module("export", small.out, tmp_path / "cell.h5"))
    with h5py.File(tmp_path / "cell.h5") as file:
        assert sweep.Study.from_dict(json.loads(file.attrs["study"])) == study
        for kind in ("friction", "landscape"):
            for name, expected in plain(small.out, kind).data_vars.items():
                dataset = file[kind][name]
                np.testing.assert_array_equal(dataset, expected)
                assert dataset.attrs["units"] == expected.units
                for dim, axis in zip(dataset.dims, expected.dims, strict=True):
                    scale = dim[axis].asstr() if axis in ("i", "j") else dim[axis]
                    assert scale[:].tolist() == expected[axis].values.tolist()
        assert file["friction"].attrs["interpolation_error"] > 0


def test_damaged_points_are_exported_as_pending(results, tmp_path):
    (results / "landscape.zarr/floquet/c.0.0.0.0.0").write_bytes(b"junk")
    with pytest.warns(sweep.StudyWarning, match="160 are damaged"):
        export(results, tmp_path / "cell.h5", overwrite=False)
    with h5py.File(tmp_path / "cell.h5") as file:
        pending = file["landscape/status"][:] == 0
        assert pending.sum() == 160
        assert np.isnan(file["landscape/delta_final"][:][pending]).all()
        assert file["landscape"].attrs["complete"] == 0


def test_a_damaged_table_is_not_exported(results, tmp_path):
    (results / "friction.zarr/gamma/c.0.0.0.0.0").write_bytes(b"junk")
    with pytest.raises(sweep.InputError, match="sweep.precompute"):
        export(results, tmp_path / "cell.h5", overwrite=False)
    assert list(tmp_path.iterdir()) == [results]


def test_only_an_earlier_export_is_replaced_and_only_when_asked(small, tmp_path):
    export(small.out, tmp_path / "cell.h5", overwrite=False)
    with pytest.raises(sweep.InputError, match="--overwrite"):
        export(small.out, tmp_path / "cell.h5", overwrite=False)
    export(small.out, tmp_path / "cell.h5", overwrite=True)
    (tmp_path / "data.h5").write_text("mine")
    with pytest.raises(sweep.InputError, match="no export"):
        export(small.out, tmp_path / "data.h5", overwrite=True)
    assert (tmp_path / "data.h5").read_text() == "mine"


def test_a_landscape_from_another_table_is_noticed(study, results, tmp_path):
    sweep.compute_friction(study.replace(cell={"viscosity": 2}), results, overwrite=True)
    assert "another table" in summarize(results)
    with pytest.raises(sweep.InputError, match="another table.*viscosity"):
        export(results, tmp_path / "cell.h5", overwrite=False)


@pytest.mark.parametrize("command", [["status"], ["export", "results", "cell.h5"]])
def test_a_folder_with_no_results_is_bad_input(tmp_path, command):
    assert "friction.zarr" in the_error(call(module(*command), 2, cwd=tmp_path))


def test_a_store_s_own_path_stands_for_its_folder(small, tmp_path):
    groups = export(small.out / "landscape.zarr", tmp_path / "cell.h5", overwrite=False)
    assert groups == ["friction", "landscape"]
