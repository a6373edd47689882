import sys
from pathlib import Path

import numpy as np
import pytest

import sweep
from sweep.physics.friction import CellSolver, rank_memory
from sweep.stages import crew
from tests.sweep.commands import (
    assert_same,
    assert_same_dataset,
    call,
    fingerprints,
    module,
    mpirun,
    plain,
    surveyed,
    the_error,
    written_batches,
)

NO_MPI = {"MPI4PY_LIBMPI": "/nowhere/libmpi.so"}


def test_every_entry_is_the_solve_of_its_own_configuration(small, study):
    table, solver = plain(small.out, "friction"), CellSolver(study.cell, study.table)
    for psi in study.table.psi:
        lefts = [solver.shape(phi, -psi) for phi in study.table.phi]
        rights = [solver.shape(phi, psi) for phi in study.table.phi]
        pairs = [[solver.pair(left, right) for right in rights] for left in lefts]
        for position, name in enumerate(["gamma", "clearance"]):
            expected = [[pair[position] for pair in row] for row in pairs]
            np.testing.assert_allclose(table[name].sel(psi=psi), expected, rtol=1e-8, atol=1e-8)


def test_the_table_in_memory_is_the_stored_one(small, study):
    found, stored = sweep.compute_friction(study), sweep.open_friction(small.out)
    assert_same_dataset(found, stored)


def test_three_ranks_give_the_same_table_and_speak_once(small, tmp_path):
    done = call(module("precompute", small.study, "--out", tmp_path, ranks=3))
    assert_same(tmp_path, small.out, "friction")
    assert done.stdout.count("588 configurations, 588 computed now") == 1
    assert done.stderr.count("588 of 588 configurations") == 1


@pytest.mark.soak
def test_the_built_in_table_on_1_3_and_64_ranks(tmp_path):
    for ranks in (1, 3, 64):
        call(module("precompute", "--out", tmp_path / str(ranks), ranks=ranks))
        assert_same(tmp_path / str(ranks), tmp_path / "1", "friction")


def test_an_isolated_pair_keeps_and_mends_its_intact_table(tmp_path):
    study = tmp_path / "pair.toml"
    study.write_text("cell.body = false\ntable = { order = 1, phases = 16 }")
    call(module("precompute", study, "--out", tmp_path, ranks=2))
    intact = sweep.compute_friction(sweep.Study(table={"order": 1, "phases": 16, "psi": 0}))
    expected = pytest.approx(intact.gamma.sel(psi=0).values, rel=1e-8, abs=1e-8)
    assert plain(tmp_path, "friction").gamma_intact.values == expected
    (tmp_path / "friction.zarr/gamma_intact/c.0.0.0.0").unlink()
    with pytest.raises(sweep.InputError, match="gamma_intact"):
        sweep.open_friction(tmp_path)
    assert sweep.compute_friction(study, tmp_path).gamma_intact.values == expected


def test_it_runs_with_no_mpi_library(small, tmp_path):
    assert call([sys.executable, "-c", "from mpi4py import MPI"], None, env=NO_MPI).returncode
    call(module("precompute", small.study, "--out", tmp_path), env=NO_MPI)
    assert_same(tmp_path, small.out, "friction")


@pytest.mark.parametrize("stage", ["precompute", "landscape"])
@pytest.mark.parametrize("size", ["OMPI_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS"])
def test_a_launcher_of_another_mpi_is_refused(tmp_path, stage, size):
    mpirun(1)
    done = call(module(stage), 2, env={size: "4"}, cwd=tmp_path)
    assert "rank 0 of 1" in the_error(done)
    assert "--mpi=pmi2" in done.stderr
    assert not any(tmp_path.iterdir())


def test_ranks_with_no_mpi_library_are_refused(tmp_path):
    done = call(module("precompute", ranks=2), 2, env=NO_MPI, cwd=tmp_path)
    assert "no MPI library" in the_error(done)
    assert not any(tmp_path.iterdir())


def test_a_serial_command_in_a_batch_script_is_not_refused(small, results):
    done = call(module("precompute", small.study, "--out", results), env={"SLURM_NTASKS": "8"})
    assert "all were there already" in done.stdout


def test_a_bad_study_gets_one_message_from_many_ranks(tmp_path):
    (tmp_path / "bad.toml").write_text("[table]\nordre = 2")
    done = call(module("precompute", "bad.toml", ranks=3), 2, cwd=tmp_path)
    assert "ordre" in the_error(done)
    assert not (tmp_path / "results").exists()


def test_a_rank_that_raises_ends_the_job_with_one_message(small, study, tmp_path):
    """The job has memory for two of the three ranks, so one of them only waits."""
    each = crew.WORKING_BYTES + rank_memory(study.cell, study.table)
    megabytes = (2.5 * each + crew.WAITING_BYTES / 2) / (1 - crew.SPARE_MEMORY) / 2**20
    unable_to_write = """
import resource, runpy
from mpi4py import MPI
if MPI.COMM_WORLD.rank == 1:
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))
runpy.run_module("sweep.precompute", run_name="__main__")
"""
    command = [*mpirun(3), sys.executable, "-c", unable_to_write, small.study, "--out", tmp_path]
    done = call(command, 1, env={"SLURM_MEM_PER_NODE": str(round(megabytes))})
    assert "for 2 of the 3 ranks" in done.stderr
    assert "cannot write" in the_error(done)
    found = surveyed(tmp_path, "friction")
    assert found.done.any() and not found.all_done and not found.damaged_files
    kept = fingerprints(tmp_path)
    finished = written_batches(tmp_path, "friction")
    sweep.compute_friction(small.study, tmp_path)
    assert_same(tmp_path, small.out, "friction")
    now = fingerprints(tmp_path)
    assert all(now[file] == kept[file] for file in finished)


def test_a_failing_rank_aborts_ranks_that_do_not_come():
    script = """
import time
from sweep.parallel import launch, team
team.GRACE_SECONDS = 0.2
with launch.joined_team() as ranks:
    time.sleep(3600) if ranks.leads else 1 / 0
"""
    done = call([*mpirun(2), sys.executable, "-c", script], None)
    assert done.returncode
    assert "rank 1: ZeroDivisionError" in the_error(done)


def test_ranks_share_work_and_keep_to_one_thread():
    script = """
from sweep.parallel.launch import joined_team
with joined_team() as team:
    import numpy as np, scipy.linalg, threadpoolctl
    def work(n):
        return team.rank, np.asfortranarray(np.arange(6.0 * n).reshape(n, 6))
    results = team.share(work, range(7))
    assert [rank for rank, _ in results] == [0, 1, 2, 0, 1, 2, 0]
    for n, (_, array) in enumerate(results):
        assert np.array_equal(array, work(n)[1]) and array.flags.f_contiguous
    assert team.share(work, []) == []
    assert {pool["num_threads"] for pool in threadpoolctl.threadpool_info()} == {1}
"""
    call([*mpirun(3), sys.executable, "-c", script], env={"OPENBLAS_NUM_THREADS": "8"})


@pytest.mark.parametrize(
    "table, mend",
    [
        ({"phases": 512, "psi": {"from": -0.3, "to": 0.3, "points": 201}}, "fewer phases"),
        ({"order": 4}, "more memory"),
    ],
)
def test_a_table_too_large_for_the_job_is_refused(tmp_path, monkeypatch, table, mend):
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "200")
    with pytest.raises(sweep.InputError, match=mend):
        sweep.compute_friction(sweep.Study(table=table), tmp_path / "out")
    assert not Path(tmp_path, "out").exists()
