import json
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest
import xarray

import sweep
from sweep.results.summary import summarize
from sweep.stores.claim import claim
from sweep.stores.kinds import FRICTION, KINDS, LANDSCAPE
from sweep.stores.store import FORMAT_VERSION
from sweep.studies.study import study_of
from tests.sweep.commands import assert_same, call, fingerprints, module, plain, the_error

OPEN = {"friction": sweep.open_friction, "landscape": sweep.open_landscape}


def flip_a_bit(file):
    content = bytearray(file.read_bytes())
    content[len(content) // 3] ^= 4
    file.write_bytes(content)


DAMAGE = {
    "deleted": Path.unlink,
    "truncated": lambda file: file.write_bytes(file.read_bytes()[:-9]),
    "emptied": lambda file: file.write_bytes(bytes(4)),  # the checksum of nothing
    "flipped": flip_a_bit,
}


@pytest.mark.parametrize("kind", OPEN)
def test_xarray_alone_reads_a_store_as_we_do(small, study, kind):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        theirs, ours = plain(small.out, kind), OPEN[kind](small.out).load()
    xarray.testing.assert_identical(theirs, ours)
    assert study_of(ours) == study
    assert ours.attrs["code_version"] == sweep.__version__
    assert all("units" in variable.attrs for variable in ours.variables.values())


def test_any_part_of_a_lazy_landscape_reads_right(small):
    ours, theirs = sweep.open_landscape(small.out), plain(small.out, "landscape")
    assert ours.floquet.chunks
    for part in ({"k": 2, "delta0": slice(None, None, -3)}, {"k": [2, 0]}, {"kbar": slice(0)}):
        xarray.testing.assert_equal(ours.isel(part), theirs.isel(part))


def test_what_is_not_computed_is_nan_or_pending(study, tmp_path):
    for kind in OPEN:
        with claim(tmp_path, KINDS[kind], study, overwrite=False):
            pass
    assert plain(tmp_path, "friction").gamma.isnull().all()
    with pytest.warns(sweep.StudyWarning, match="480 are left"):
        ours = sweep.open_landscape(tmp_path)
    for landscape in (ours, plain(tmp_path, "landscape")):
        assert landscape.sync_strength.isnull().all()
        assert (landscape.status == 0).all()
        assert landscape.status.flag_meanings.split()[0] == "pending"


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("chunk", ["floquet/c.1.1.0.0.0", "status/c.1.1.0.0.0"])
def test_a_damaged_landscape_chunk_is_shown_unused_and_mended(
    small, study, results, client, chunk, damage
):
    DAMAGE[damage](results / "landscape.zarr" / chunk)
    assert "400 done, 0 left, 80 damaged" in summarize(results)
    assert chunk in summarize(results)
    with pytest.warns(sweep.StudyWarning, match="80 are damaged"):
        landscape = sweep.open_landscape(results).load()
    lost = {"translation": True, "k": np.inf}
    assert (landscape.status.sel(lost) == 0).all()
    assert (landscape.status == 0).sum() == 80
    assert landscape.delta_final.sel(lost).isnull().all()
    before = fingerprints(results)
    sweep.compute_landscape(study, results, client=client)
    assert_same(results, small.out, "landscape")
    now = fingerprints(results)
    assert {f.name for f in before if before[f] != now[f]} <= {"c.1.1.0.0.0", "timing.json"}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_table_is_shown_refused_and_mended(small, study, results, damage):
    DAMAGE[damage](results / "friction.zarr/gamma/c.2.0.0.0.0")
    assert "568 done, 0 left, 20 damaged" in summarize(results)
    for reader in (sweep.open_friction, lambda out: sweep.compute_landscape(study, out)):
        with pytest.raises(sweep.InputError, match="20 are damaged.*python -m sweep.precompute"):
            reader(results)
    sweep.compute_friction(study, results)
    assert_same(results, small.out, "friction")


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("file", ["k/c.0", "floquet/zarr.json"])
def test_damaged_axes_and_metadata_are_mended(small, study, results, file, damage):
    DAMAGE[damage](results / "landscape.zarr" / file)
    assert file in summarize(results)
    xarray.testing.assert_equal(sweep.open_landscape(results), plain(small.out, "landscape"))
    sweep.compute_landscape(study, results)
    assert_same(results, small.out, "landscape")


def test_a_damaged_study_is_not_believed(small, study, results):
    metadata = results / "friction.zarr/zarr.json"
    metadata.write_text(metadata.read_text().replace('period\\": 30', 'period\\": 31'))
    with pytest.raises(sweep.InputError, match="zarr.json is damaged.*--overwrite"):
        sweep.open_friction(results)
    assert "zarr.json is damaged" in summarize(results)
    sweep.compute_friction(study, results, overwrite=True)
    assert_same(results, small.out, "friction")


def test_a_lazy_landscape_notices_later_changes(study, results):
    landscape = sweep.open_landscape(results)
    flip_a_bit(results / "landscape.zarr/floquet/c.0.0.0.0.0")
    with pytest.raises(OSError, match="damaged after"):
        landscape.floquet.load()
    with claim(results, LANDSCAPE, study.replace(landscape={"beats": 4}), overwrite=True):
        pass
    with pytest.raises(OSError, match="replaced"):
        landscape.slip_rate.load()


def test_the_command_in_the_refusal_finishes_the_table(small, tmp_path):
    out = small.copy(tmp_path / "my results", "friction")
    (out / "friction.zarr/clearance/c.0.0.1").unlink()
    error = the_error(call(module("landscape", small.study, "--out", out), 2))
    assert not (out / "landscape.zarr").exists()
    call(["sh", "-c", error.split("finish it with ")[1]])
    assert_same(out, small.out, "friction")


def test_other_inputs_are_refused_by_name(study, results):
    before = fingerprints(results)
    with pytest.raises(sweep.InputError, match=r"viscosity: 2.0 against 1.0.*--overwrite"):
        sweep.compute_friction(study.replace(cell={"viscosity": 2}), results)
    with pytest.raises(sweep.InputError, match=r"beats: 4 against 3.*--overwrite"):
        sweep.compute_landscape(study.replace(landscape={"beats": 4}), results)
    with pytest.raises(sweep.InputError, match=r"does not match the table.*order: 2 against 1"):
        sweep.compute_landscape(study.replace(table={"order": 2}), results, overwrite=True)
    assert fingerprints(results) == before


def test_a_changed_landscape_reuses_the_table(study, results, client):
    changed, before = study.replace(landscape={"k": 5}), fingerprints(results / "friction.zarr")
    sweep.compute_friction(changed, results)
    landscape = sweep.compute_landscape(changed, results, client=client, overwrite=True)
    assert landscape.k.values.tolist() == [5]
    assert fingerprints(results / "friction.zarr") == before


@pytest.mark.parametrize("note", ["notes.txt", "gamma/notes.txt", "mine/c.0"])
def test_overwrite_spares_files_that_are_not_ours(study, results, note):
    file = results / "friction.zarr" / note
    file.parent.mkdir(exist_ok=True)
    file.write_text("mine")
    before = fingerprints(results)
    with pytest.raises(sweep.InputError, match="not written by chlamysweep"):
        sweep.compute_friction(study, results, overwrite=True)
    assert fingerprints(results) == before


def test_overwrite_spares_another_program_s_store(study, tmp_path):
    xarray.Dataset({"gamma": ("x", [1.0])}).to_zarr(tmp_path / "friction.zarr", consolidated=False)
    before = fingerprints(tmp_path)
    with pytest.raises(sweep.InputError, match="not a friction store"):
        sweep.compute_friction(study, tmp_path, overwrite=True)
    assert fingerprints(tmp_path) == before


def test_overwrite_spares_what_a_link_points_to(study, results, tmp_path):
    (tmp_path / "friction.zarr").symlink_to(results / "friction.zarr")
    before = fingerprints(results / "friction.zarr")
    with claim(tmp_path, FRICTION, study.replace(table={"order": 2}), overwrite=True):
        assert not (tmp_path / "friction.zarr").is_symlink()
    assert fingerprints(results / "friction.zarr") == before


def test_a_file_is_no_results_folder(study, tmp_path):
    (tmp_path / "file").write_text("mine")
    with pytest.raises(sweep.InputError, match="is a file"):
        sweep.compute_friction(study, tmp_path / "file" / "out")


def test_a_second_run_is_refused_while_the_first_writes(small, study, tmp_path):
    with claim(tmp_path, FRICTION, study, overwrite=False):
        before = fingerprints(tmp_path)
        done = call(module("precompute", small.study, "--out", tmp_path, "--overwrite"), 2)
        assert "another run is writing" in the_error(done)
        assert "being written by process" in summarize(tmp_path)
        assert fingerprints(tmp_path) == before
    assert "being written" not in summarize(tmp_path)


def test_a_stale_writer_cannot_write_into_a_replaced_store(study, tmp_path):
    with claim(tmp_path, FRICTION, study, overwrite=False) as (stale, _):
        pass
    with claim(tmp_path, FRICTION, study.replace(table={"order": 2}), overwrite=True):
        with pytest.raises(OSError, match="replaced"):
            stale.write_chunk("clearance", np.zeros((5, 5, 1)), (0, 0, 0))
        assert plain(tmp_path, "friction").clearance.isnull().all()


def test_a_newer_format_is_refused(results):
    metadata = results / "landscape.zarr/zarr.json"
    group = json.loads(metadata.read_text())
    group["attributes"]["format_version"] = FORMAT_VERSION + 1
    metadata.write_text(json.dumps(group))
    with pytest.raises(sweep.InputError, match="upgrade"):
        sweep.open_landscape(results)


def test_a_huge_landscape_has_few_files_and_opens(study, tmp_path):
    if shutil.disk_usage(tmp_path).free < 1e10:
        pytest.skip("a landscape of 1e8 points is refused with under 10 GB free")
    axis = {"from": 0.01, "to": 1, "points": 100}
    axes = dict.fromkeys(["k", "kbar", "mismatch", "delta0"], axis)
    huge = study.replace(landscape={"translation": True, **axes})
    assert LANDSCAPE.layout(huge).files < 12_000
    with claim(tmp_path, LANDSCAPE, huge, overwrite=False):
        pass
    with pytest.warns(sweep.StudyWarning, match="100,000,000 are left"):
        landscape = sweep.open_landscape(tmp_path)
    assert landscape.floquet.isel(k=3, kbar=99).isnull().all()


def test_a_table_repeats_its_warnings_to_whoever_uses_it(study, tmp_path, client):
    coarse = study.replace(
        cell={"reverse": True}, table={"phases": 10}, landscape={"k": 0, "mismatch": 0}
    )
    for use in (
        lambda: sweep.compute_friction(coarse, tmp_path),
        lambda: sweep.compute_friction(coarse, tmp_path),
        lambda: sweep.open_friction(tmp_path),
        lambda: sweep.compute_landscape(coarse, tmp_path, client=client),
    ):
        with pytest.warns(sweep.StudyWarning) as caught:
            use()
        said = "".join(str(warning.message) for warning in caught)
        assert said.count("table is off by") == 1 and "reverse" in said
