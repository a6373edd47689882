"""Studies of many cells, against the study of each cell alone."""

import h5py
import numpy as np
import pytest
import xarray
import zarr

import sweep
from sweep.results.hdf5 import export
from sweep.results.summary import summarize
from sweep.stages.shelving import divide
from sweep.studies.study import study_of
from tests.sharing import made_once
from tests.sweep import tiny
from tests.sweep.commands import call, fingerprints, module, plain, the_error

pytestmark = tiny.coarse_on_purpose

NAMES = ["wt/1", "=ptx1, 変異体", "..", "pair"]
CELLS = [
    {"name": NAMES[0], "strain": "wt", "a/b": "x", "status": "fine"},
    {"name": NAMES[1], "strain": "ptx1", "beat": tiny.sampled_beat(0.9), "kappa": 3},
    {"name": NAMES[2], "strain": "wt", "reverse": True, "period": 20},
    {"name": NAMES[3], "body": False},
]
STUDY = tiny.study(cells=CELLS, vary={"viscosity": [1, 2.5]})
# Its bases meet on the axis and it beats about that axis, so two beads coincide at one phase.
DOOMED = {
    "name": "doomed",
    "base": [0, 4.5],
    "beat": {"coefficients": [0, 0, 0.19, 0.5, 0, -np.pi / 2, 0, 0, 0], "length": 10},
}


@pytest.fixture(scope="module")
def many(tmp_path_factory, client):
    def make(folder):
        tiny.run(STUDY, folder / "out", client)
        return folder / "out"

    return made_once(tmp_path_factory, "many", make)


def test_each_cell_equals_its_single_run(many, tmp_path, client):
    friction, landscape = sweep.open_friction(many), sweep.open_landscape(many)
    assert landscape.floquet.dims[:3] == ("cell", "viscosity", "translation")
    assert landscape.floquet.chunks and friction.gamma.chunks
    for number, keys in enumerate(CELLS):
        at = {"cell": keys["name"], "viscosity": 2.5}
        own = {key: keys[key] for key in keys if key not in ("name", "strain", "a/b", "status")}
        alone, out = tiny.study(own | {"viscosity": 2.5}), tmp_path / str(number)
        tiny.assert_close(landscape.sel(at), tiny.run(alone, out, client))
        tiny.assert_close(friction.sel(at), table := sweep.open_friction(out))
        assert friction.warnings.sel(at).item() == table.attrs["warnings"]
        assert study_of(landscape.sel(at)) == alone
        runs = [sweep.simulate(source, beats=1) for source in (friction.sel(at), table)]
        tiny.assert_close(*runs)
    with pytest.raises(sweep.InputError, match=r"many cells.*sel\(cell='wt/1', viscosity=1"):
        sweep.simulate(friction)


def test_a_key_that_only_rescales_costs_no_solve(many):
    assert len(list((many / "tables").iterdir())) == len(CELLS)


def test_names_and_labels_stay_text_and_other_programs_read_them(many, tmp_path):
    ours = sweep.open_landscape(many).load()
    xarray.testing.assert_identical(plain(many, "landscape"), ours)
    assert ours.cell.values.tolist() == NAMES
    assert ours.strain.values.tolist() == ["wt", "ptx1", "wt", ""]
    assert (ours.a_b.long_name, ours.status_label.values[0]) == ("a/b", "fine")
    friction = sweep.open_friction(many)
    first = friction.isel(cell=0, viscosity=0)
    archive = zarr.storage.ZipStore(many / "tables" / f"{first.table.item()}.zarr.zip")
    assert (xarray.open_zarr(archive, consolidated=False).gamma == first.gamma).all()
    export(many, tmp_path / "many.h5", overwrite=False)
    with h5py.File(tmp_path / "many.h5") as file:
        assert file["landscape/floquet"].dims[0]["cell"].asstr()[:].tolist() == NAMES
        assert file["landscape/strain"].asstr()[1] == "ptx1"
        np.testing.assert_array_equal(file["landscape/floquet"], ours.floquet)
        np.testing.assert_array_equal(file["friction/gamma"], friction.gamma)


def test_warnings_name_their_cell(many):
    with pytest.warns(sweep.StudyWarning) as caught:
        sweep.open_friction(many)
    (backward,) = [str(w.message) for w in caught if "runs backward" in str(w.message)]
    assert backward.startswith("cell '..', viscosity = 1; cell '..', viscosity = 2.5: ")
    assert backward in summarize(many)


@pytest.mark.parametrize("ranks", [3, pytest.param(64, marks=pytest.mark.soak)])
def test_ranks_give_the_same_tables(many, tmp_path, ranks):
    """Of four tables, three ranks make one each and share the last."""
    done = call(module("precompute", tiny.saved(STUDY, tmp_path), "--out", tmp_path, ranks=ranks))
    assert done.stdout.count("8 cells, 4 table(s) computed now") == 1
    assert done.stderr.count("runs backward") == 1
    tiny.assert_close(
        *(
            sweep.open_friction(out).drop_vars(["warnings"]).reset_coords(drop=True)
            for out in (tmp_path, many)
        )
    )


def test_ranks_divide_whole_tables_first():
    assert divide(list("abcdefg"), 3) == ([["a", "b"], ["c", "d"], ["e", "f"]], ["g"])
    assert divide(list("ab"), 3) == ([[], [], []], ["a", "b"])


def test_a_finished_population_is_not_written_again_and_a_damaged_one_is_mended(many, tmp_path):
    call(["cp", "-r", many, out := tmp_path / "out"])
    before = fingerprints(out)
    sweep.compute_friction(STUDY, out)
    assert fingerprints(out) == before
    file = next((out / "tables").iterdir())
    content = bytearray(file.read_bytes())
    content[-len(content) // 3] ^= 1
    file.write_bytes(content)
    assert "8 cells: 6 done, 0 left, 2 damaged" in summarize(out)
    with pytest.raises(sweep.InputError, match="1 of the 4 tables.*sweep.precompute"):
        sweep.compute_landscape(STUDY, out)
    with pytest.raises(OSError, match="damaged"):
        sweep.open_friction(out).load()
    xarray.testing.assert_equal(sweep.compute_friction(STUDY, out), sweep.open_friction(many))
    now = fingerprints(out / "tables")
    assert [name for name in now if now[name] != before[name]] == [file]


def test_cells_that_cannot_be_solved_are_all_refused_before_any_work(tmp_path):
    cells = [
        {"name": "a", "chamber": 5},
        {"name": "b"},
        {"name": "c", "body": [20, 40], "base": [1, 41]},
    ]
    with pytest.raises(sweep.InputError, match="2 cells are bad") as refusal:
        sweep.compute_friction(tiny.study(cells=cells), tmp_path / "out")
    _, first, second = str(refusal.value).splitlines()
    assert "[[cells]] 1, cell 'a'" in first and "chamber" in first
    assert "[[cells]] 3, cell 'c'" in second and "shell" in second
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("ranks", [pytest.param(None, marks=pytest.mark.soak), 3])
def test_a_cell_that_fails_costs_the_others_nothing(many, tmp_path, client, ranks):
    study = tiny.saved(tiny.study(cells=[DOOMED, CELLS[0]]), tmp_path)
    done = call(module("precompute", study, "--out", tmp_path, ranks=ranks), 3)
    assert "1 cell(s) failed" in the_error(done)
    assert "cell 'doomed': its table failed: two spheres" in done.stderr
    assert "2 cells: 1 done, 1 left" in summarize(tmp_path)
    scheduler = ["--scheduler", client.scheduler.address]
    done = call(module("landscape", study, "--out", tmp_path, *scheduler), 3)
    assert "4 points are left" in the_error(done)
    landscape, friction = sweep.open_landscape(tmp_path), sweep.open_friction(tmp_path)
    assert (landscape.status.sel(cell="doomed") == 0).all()
    assert friction.gamma.sel(cell="doomed").isnull().all()
    expected = sweep.open_landscape(many).sel(cell=NAMES[0], viscosity=1).reset_coords(drop=True)
    tiny.assert_close(landscape.sel(cell=NAMES[0]), expected)
    with pytest.raises(sweep.InputError, match="its table failed"):
        sweep.simulate(friction.sel(cell="doomed"))


def test_many_tables_in_memory_are_the_stored_ones(many):
    study = tiny.study(cells=CELLS[:1], vary={"viscosity": [1, 2.5]})
    assert (sweep.compute_friction(study).gamma == sweep.open_friction(many).gamma[:1]).all()


def test_tables_outlive_their_index(many, tmp_path):
    call(["cp", "-r", many / "tables", tmp_path])
    before = fingerprints(tmp_path / "tables")
    next(iter(before)).with_suffix(".zip.0123456789ab.partial").touch()
    sweep.compute_friction(STUDY, tmp_path)
    assert fingerprints(tmp_path / "tables") == before
