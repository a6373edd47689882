import sys

import numpy as np
import psutil
import pytest

import sweep
from benchmarks.plain_pool import every_piece
from sweep.parallel.dispatch import IN_FLIGHT_FOR_A_THREAD, dispatching
from sweep.parallel.workers import local_client
from sweep.physics.dynamics import Dynamics
from sweep.physics.table import FrictionTable
from sweep.results.summary import summarize
from sweep.stages.boxes import STAGES
from sweep.stages.grid import calls
from sweep.stores.kinds import LANDSCAPE
from tests.sweep.commands import assert_same, call, fingerprints, module, plain, the_error


def test_every_point_lands_in_its_own_place(small, study):
    landscape, grid = plain(small.out, "landscape"), study.landscape
    dynamics = Dynamics.of(sweep.open_friction(small.out))
    axes = np.array(grid.mismatch), np.array(grid.delta0)
    for translation in grid.translation:
        for k in grid.k:
            for kbar in grid.kbar:
                expected = dynamics.points(translation, k, kbar, *axes, grid.beats, grid.tolerance)
                found = landscape.sel(translation=translation, k=k, kbar=kbar)
                assert set(expected) == set(found.data_vars)
                for name, values in expected.items():
                    np.testing.assert_allclose(found[name], values, rtol=1e-9, atol=1e-9)


def test_a_script_needs_no_main_guard(small, tmp_path):
    out, script = small.copy(tmp_path / "out", "friction"), tmp_path / "script.py"
    script.write_text(
        "import sweep\nprint('started')\n"
        f"landscape = sweep.compute_landscape({str(small.study)!r}, 'out', workers=1)\n"
        "print(int((landscape.status > 0).sum()), __file__)"
    )
    assert call([sys.executable, script], cwd=tmp_path).stdout == f"started\n480 {script}\n"
    assert_same(out, small.out, "landscape")


@pytest.mark.soak
def test_it_runs_inside_an_event_loop_as_in_a_notebook(small, tmp_path):
    cell = f"""
import asyncio, sweep
async def cell():
    sweep.compute_landscape({str(small.study)!r}, '.', workers=1)
asyncio.run(cell())
"""
    call([sys.executable, "-c", cell], cwd=small.copy(tmp_path, "friction"))
    assert_same(tmp_path, small.out, "landscape")


def test_the_local_cluster_is_private_and_keeps_to_one_thread(monkeypatch):
    def threads():
        import scipy.linalg  # noqa: F401
        import threadpoolctl

        return {pool["num_threads"] for pool in threadpoolctl.threadpool_info()}

    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "8")
    with local_client(1) as client:
        assert client.submit(threads).result() == {1}
        assert client.scheduler.address.startswith("tls://127.0.0.1:")
        processes = [psutil.Process(), *psutil.Process().children()]
        sockets = [socket for process in processes for socket in process.net_connections()]
        assert {s.laddr.ip for s in sockets if s.status == "LISTEN"} == {"127.0.0.1"}


def test_a_running_cluster_is_used_and_left_as_it_was(small, tmp_path, client):
    out = small.copy(tmp_path, "friction")
    client.write_scheduler_file(str(tmp_path / "scheduler.json"))
    command = module("landscape", small.study, "--out", out, "--scheduler")
    done = call([*command, tmp_path / "scheduler.json"])
    assert_same(out, small.out, "landscape")
    assert "480 of 480 points" in done.stderr
    assert "0 failed" in done.stdout
    plugins = client.run(lambda dask_worker: list(dask_worker.plugins)).popitem()[1]
    assert not [name for name in plugins if "chlamysweep" in name]
    assert "already" in call([*command, client.scheduler.address]).stdout


def test_a_bad_scheduler_costs_no_results(small, results):
    before = fingerprints(results)
    command = module("landscape", small.study, "--out", results, "--overwrite")
    assert "no such file" in the_error(call([*command, "--scheduler", results / "none.json"], 2))
    assert fingerprints(results) == before


def test_two_ranks_are_too_few_for_dask_mpi(small, results):
    done = call(module("landscape", small.study, "--out", results, ranks=2), 2)
    assert "3 or more" in the_error(done)


def test_a_refusal_under_dask_mpi_is_one_message(tmp_path):
    pytest.importorskip("dask_mpi")
    done = call(module("landscape", "--out", tmp_path, ranks=3), 2)
    assert "python -m sweep.precompute" in the_error(done)


def test_points_that_leave_the_table_are_counted_with_their_remedy(study, results, client):
    soft = study.replace(landscape={"kbar": [1, 1e5], "k": 0, "mismatch": 0, "delta0": 3})
    with pytest.warns(sweep.StudyWarning, match="2 points have the status left_table; .*psi"):
        landscape = sweep.compute_landscape(soft, results, client=client, overwrite=True)
    assert np.isfinite(landscape.sync_strength.sel(kbar=1e5)).all()
    assert "2 left_table" in summarize(results)


def test_a_landscape_too_large_for_any_disk_is_refused(small, study, tmp_path):
    axis = {"from": 0.01, "to": 1, "points": 5000}
    with pytest.raises(sweep.InputError, match="smaller|fewer"):
        huge = study.replace(landscape=dict.fromkeys(["k", "kbar", "mismatch", "delta0"], axis))
        sweep.compute_landscape(huge, small.copy(tmp_path, "friction"))
    assert not (tmp_path / "landscape.zarr").exists()


def test_few_batches_are_in_flight_however_many_there_are(study, results, client):
    many = study.replace(
        landscape={
            "k": {"from": 10, "to": 100, "points": 30},
            "beats": 1,
            "delta0": {"from": 0.1, "to": 1, "points": 9},
        }
    )
    layout, most = LANDSCAPE.layout(many), 0
    stage, table = STAGES["landscape"], FrictionTable.of(sweep.open_friction(results))
    work = calls(stage, many, layout, lambda _: [table], every_piece(many, layout, 200))
    with dispatching(client, stage.warm_up) as dispatcher:
        for _ in dispatcher.run(work):
            most = max(most, len(client.futures))
    assert 0 < most <= 2 * IN_FLIGHT_FOR_A_THREAD + 2 < np.prod(layout.batch_counts) / 3
