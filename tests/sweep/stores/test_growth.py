"""A study that grows runs only what is new."""

import sys
from math import inf

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

import sweep
from sweep.physics.dynamics import Dynamics
from sweep.stores.claim import claim
from sweep.stores.filling import Filler, boxes
from sweep.stores.kinds import LANDSCAPE
from tests.sweep import tiny
from tests.sweep.commands import assert_same, call, fingerprints, module, plain, surveyed

pytestmark = tiny.coarse_on_purpose


@pytest.fixture
def integrated(monkeypatch):
    """The number of points in each call of the model, on the `client` within this process."""
    counts, points = [], Dynamics.points

    def counting(self, *warming_up, **keys):
        if not warming_up:
            counts.append(len(keys["mismatch"]) * len(keys["delta0"]))
        return points(self, *warming_up, **keys)

    monkeypatch.setattr(Dynamics, "points", counting)
    return counts


def assert_kept(grown, old, **at):
    kept = grown.sel(at).reindex(old.indexes)
    for name in old.data_vars:
        assert kept[name].values.tobytes() == old[name].values.tobytes()


def test_one_more_k_integrates_the_new_points_alone_and_says_so(small, study, results, client):
    grown = study.replace(landscape={"k": [0, 500, 2000, inf]})
    arguments = (
        tiny.saved(grown, results),
        "--out",
        results,
        "--scheduler",
        client.scheduler.address,
    )
    assert "640 points, 160 computed now, 480 kept" in call(module("landscape", *arguments)).stdout
    assert_kept(plain(results, "landscape"), plain(small.out, "landscape"))
    assert not [file for file in results.glob(".*") if file.suffix != ".lock"]


def test_growth_along_every_axis_at_once_equals_a_fresh_run(tmp_path, client, integrated):
    old = tiny.run(tiny.study(), tmp_path / "grown", client)
    more = {
        "k": [0, 2000, inf],
        "delta0": [0.1, 0.5, 1],
        "mismatch": [0, 0.01],
        "efficiency": [0.5, 1],
    }
    integrated.clear()
    grown = tiny.run(tiny.study(landscape=more), tmp_path / "grown", client)
    assert sum(integrated) == grown.status.size - old.status.size == 32
    assert_kept(grown, old, efficiency=1)
    tiny.run(tiny.study(landscape=more), tmp_path / "fresh", client)
    assert_same(tmp_path / "grown", tmp_path / "fresh", "landscape")


def test_one_cell_grows_into_many_and_these_into_more(tmp_path, client, integrated):
    cell = {"viscosity": 0.85, "kappa": 2}
    one = tiny.run(tiny.study(cell), tmp_path, client)
    table = sweep.open_friction(tmp_path)
    two = tiny.run(tiny.study(cell, vary={"length": [9, 10]}), tmp_path, client)
    assert_kept(two, one, length=10)
    tiny.assert_close(sweep.open_friction(tmp_path).sel(length=10), table, 1e-13)
    tables = fingerprints(tmp_path / "tables")
    cells = [{"name": "slow", "period": 40}, {"name": "first"}]
    six = tiny.run(tiny.study(cell, cells=cells, vary={"length": [8, 9, 10]}), tmp_path, client)
    assert_kept(six, two, cell="first")
    assert sum(integrated) == six.status.size
    assert tables.items() < fingerprints(tmp_path / "tables").items()
    assert len(fingerprints(tmp_path / "tables")) == 3
    cells = [{"name": "renamed", "strain": "wt"}, cells[0]]
    again = tiny.run(tiny.study(cell, cells=cells, vary={"length": [8, 9, 10]}), tmp_path, client)
    assert sum(integrated) == six.status.size
    assert_kept(again.sel(cell="renamed"), six.sel(cell="first"))


def test_dropping_points_needs_overwrite_and_keeps_the_rest(
    small, study, results, client, integrated
):
    other = study.replace(landscape={"k": [0, 7, inf], "kbar": inf})
    before = fingerprints(results)
    with pytest.raises(sweep.InputError, match="lose 320 of its 480 computed points.*--overwrite"):
        sweep.compute_landscape(other, results, client=client)
    assert fingerprints(results) == before
    landscape = sweep.compute_landscape(other, results, client=client, overwrite=True)
    assert sum(integrated) == 80
    assert_kept(landscape, plain(small.out, "landscape").sel(k=[0, inf], kbar=[inf]))
    sweep.compute_landscape(other, results, client=client, overwrite=True)
    assert sum(integrated) == 80 + 240  # the same study starts anew


def test_dropping_a_cell_needs_overwrite(tmp_path, client):
    tiny.run(tiny.study(vary={"length": [9, 10]}), tmp_path, client)
    fewer, tables = tiny.study(vary={"length": [10]}), fingerprints(tmp_path / "tables")
    with pytest.raises(sweep.InputError, match="lose 1 of its 2 computed tables.*--overwrite"):
        sweep.compute_friction(fewer, tmp_path)
    sweep.compute_friction(fewer, tmp_path, overwrite=True)
    assert len(kept := fingerprints(tmp_path / "tables")) == 1 and kept.items() < tables.items()
    with pytest.raises(sweep.InputError, match="lose 4 of its 8 computed points"):
        sweep.compute_landscape(fewer, tmp_path, client=client)


KILLED_AT_EACH_STEP = """
import os, shutil, signal, sys
import sweep, zarr
from sweep.stores.claim import claim
from sweep.stores.kinds import LANDSCAPE

old, new, folder = sys.argv[1:]
study = sweep.load_study(new)
for step in range(10_000):
    shutil.copytree(old, out := f"{folder}/{step}")
    if not (child := os.fork()):
        left = iter(range(step, -1, -1))

        def count(event, arguments):
            to = str(arguments[1]) if event == "os.rename" else ".json"
            chosen = not to.endswith(".json") and ("/status/" in to or "/c." not in to)
            if (chosen or event == "shutil.rmtree") and not next(left):
                os.kill(os.getpid(), signal.SIGKILL)

        sys.addaudithook(count)
        with claim(out, LANDSCAPE, study, overwrite=False):
            os._exit(0)
    if not os.waitpid(child, 0)[1]:
        break
"""


def test_a_kill_at_any_step_of_a_growth_loses_nothing(tmp_path, client, integrated):
    old, grown = (
        tiny.run(tiny.study(), tmp_path / "old", client),
        tiny.study(landscape={"k": [0, 2000, inf]}),
    )
    script = [sys.executable, "-c", KILLED_AT_EACH_STEP]
    call([*script, tmp_path / "old", tiny.saved(grown, tmp_path), tmp_path / "killed"])
    folders = list((tmp_path / "killed").iterdir())
    assert any(not (folder / "landscape.zarr").exists() for folder in folders) and len(folders) > 5
    for folder in folders:
        assert_kept(sweep.open_landscape(folder), old)
        integrated.clear()
        assert_kept(sweep.compute_landscape(grown, folder, client=client), old)
        assert sum(integrated) == 2
        assert not [file for file in folder.glob(".*") if file.suffix != ".lock"]


def test_a_batch_that_is_written_in_part_resumes(small, study, tmp_path, client, integrated):
    out, whole = small.copy(tmp_path, "friction"), plain(small.out, "landscape")
    box = tuple(map(np.array, ([0], [1], [0, 1], [0, 3], [2, 5, 6])))
    with claim(out, LANDSCAPE, study, overwrite=False) as (store, found):
        Filler(store, found).put((0,) * 5, box, {n: whole[n].values[np.ix_(*box)] for n in whole})
    assert surveyed(out, "landscape").points_done == 12
    assert (plain(out, "landscape").status != 0).sum() == 12
    sweep.compute_landscape(study, out, client=client)
    assert sum(integrated) == 480 - 12
    assert_same(out, small.out, "landscape")


@settings(max_examples=100, derandomize=True, deadline=None)
@given(
    arrays(bool, array_shapes(min_dims=0, max_dims=4, max_side=4)),
    st.integers(1, 9),
    st.integers(0, 4),
)
def test_boxes_cover_each_pending_point_once(pending, room, leading):
    leading, covered = min(leading, pending.ndim), np.zeros(pending.shape, int)
    for box in boxes(pending, room, leading):
        covered[np.ix_(*box)] += 1
        assert np.prod([len(axis) for axis in box]) <= room
        assert all(len(axis) == 1 for axis in box[:leading])
    assert (covered == pending).all()


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(st.integers(1, 120), min_size=3, max_size=3), st.booleans())
def test_a_million_points_take_at_most_3000_files(lengths, errors):
    lengths = [*lengths, min(10**6 // np.prod(lengths) or 1, 2000)]
    axes = {
        n: np.linspace(0.1, 1, size)
        for n, size in zip(["k", "kbar", "mismatch", "delta0"], lengths, strict=True)
    }
    layout = LANDSCAPE.layout(sweep.Study(landscape=axes | {"translation": True, "errors": errors}))
    assert layout.files <= 3000


def test_the_count_of_files_is_what_a_store_takes(small, study):
    found = len(list((small.out / "landscape.zarr").rglob("*"))) + 1
    assert found == LANDSCAPE.layout(study).files
