import re
import shutil

import pytest

import sweep
from tests.sweep.commands import (
    CHECKOUT,
    KINDS,
    LONG,
    assert_same,
    assert_same_dataset,
    module,
    points_done,
    surveyed,
    the_error,
    wait_until,
    written_batches,
)
from tests.sweep.mpis import mpich, open_mpi
from tests.sweep.slurm.cluster import (
    AWKWARD,
    IN_A_STEP,
    SUCCESS,
    WITHOUT_DASK_MPI,
    hide_our_packages,
    site_with,
    submitted,
)

pytestmark = pytest.mark.slurm

JOBS = CHECKOUT / "jobs"


def test_submit_runs_through_to_the_report(slurm, small, tmp_path):
    """From a shell in another job's step, and a folder that hides our packages from `python -m`."""
    own = hide_our_packages(tmp_path)
    study, out = tmp_path / f"{AWKWARD}.toml", tmp_path / AWKWARD
    study.write_text(small.study.read_text() + '[slurm]\npartition = "debug"\ntasks = 5')
    flags = "--out", out.name, "--tasks", 2, "--time", 20, "--account", "$(touch oops)"
    command = [*IN_A_STEP, "python", "-m", "chlamysweep", "submit", study.name, *flags]
    jobs = submitted(slurm.call(command, cwd=tmp_path))
    study.write_text("edited while the jobs wait")
    assert [slurm.outcome(job) for job in jobs.values()] == [SUCCESS] * 3
    asked = [slurm.field(jobs["landscape"], name) for name in ("NumTasks", "TimeLimit")]
    assert asked == ["2", "00:20:00"]
    for kind in KINDS.values():
        assert_same(out, small.out, kind)
    assert list((out / "report").glob("*.png"))
    assert "480 points" in (out / "logs" / f"landscape-{jobs['landscape']}.log").read_text()
    assert set(tmp_path.iterdir()) == {study, out, *own}
    assert list(submitted(slurm.call(module("submit", small.study, "--out", out)))) == ["report"]


def test_a_failed_job_takes_the_rest_of_the_chain_with_it(slurm, small, tmp_path):
    (tmp_path / "site.sh").write_text("[[ ! $SLURM_JOB_ID ]] || export SLURM_MPI_TYPE=none")
    command = module("submit", small.study, "--tasks", 2, "--partition", "short")
    site = {"CHLAMYSWEEP_SITE": str(tmp_path / "site.sh")}
    jobs = submitted(slurm.call(command, cwd=tmp_path, env=site))
    assert slurm.field(jobs["landscape"], "TimeLimit") == "00:10:00"  # not the default hour
    assert slurm.outcome(jobs["precompute"]) == ("FAILED", "2:0")
    assert slurm.outcome(jobs["report"])[0] == "CANCELLED"
    assert next(tmp_path.rglob("precompute-*.log")).read_text().count("rank 0 of 1") == 1
    assert not list(tmp_path.rglob("*.zarr"))


@pytest.mark.parametrize(
    "flags, site, message",
    [
        (["--partition", "none"], "", "partition"),
        (["--time", "3-0"], "", "time limit"),
        (["--partition", "short", "--nodes", 2], "", "SLURM refused|at most 1"),
        ([], "export SLURM_MPI_TYPE=pmix", "does not speak"),
        ([], "export SLURM_MPI_TYPE=pmi3", "this SLURM has only"),
        (["--tasks", 100], WITHOUT_DASK_MPI, "the landscape has one node"),
    ],
)
def test_what_slurm_would_refuse_is_bad_input(slurm, small, tmp_path, flags, site, message):
    env = site_with(tmp_path / "site", site)
    done = slurm.call(module("submit", small.study, *flags), 2, cwd=tmp_path, env=env)
    assert re.search(message, the_error(done))
    assert not slurm.queued() and not (tmp_path / "results").exists()


@pytest.mark.parametrize(
    "outer",
    [
        IN_A_STEP,
        ["salloc", "--mem=4G"],
        ["sbatch", "--wait", "--mem=4G", "--output=/dev/null", "outer.sh"],
    ],
    ids=["step", "salloc", "sbatch"],
)
def test_a_job_inherits_the_users_settings_and_nothing_of_an_outer_job(slurm, tmp_path, outer):
    (tmp_path / "outer.sh").write_text('#!/bin/sh\nexec "$@"')
    script = "from sweep.slurm.sbatch import sbatch; import sys; sbatch(sys.argv[1:])"
    own = {"SLURM_MPI_TYPE": "pmi2", "SBATCH_MEM_PER_CPU": "1G", "OMPI_MCA_btl": "self"}
    settings = [f"{name}={value}" for name, value in own.items()]
    for name, prefix in ("plain", []), ("inner", outer):
        job = [f"--wrap=env > {name}.tmp; mv {name}.tmp {name}", "--output=/dev/null"]
        slurm.call([*prefix, "env", *settings, "python", "-c", script, *job], cwd=tmp_path)
    wait_until(lambda: (tmp_path / "plain").exists() and (tmp_path / "inner").exists(), 0.1)
    plain, inner = (
        dict(re.findall(r"^(\w+)=(.*)", (tmp_path / name).read_text(), re.MULTILINE))
        for name in ("plain", "inner")
    )
    assert inner.keys() == plain.keys()
    assert own.items() <= inner.items()


@pytest.mark.parametrize(
    "mpi", [open_mpi, pytest.param(mpich, marks=pytest.mark.soak)]
)  # the tests below run MPICH's ranks too
def test_the_scripts_start_either_mpi_even_from_inside_a_step(slurm, small, tmp_path, mpi):
    """Under srun, which they tell how to start that library."""
    outer = [word for word in IN_A_STEP if word != "--mpi=pmi2"]
    for stage, tasks in ("precompute", 2), ("landscape", 3):
        size = "--nodes=2", f"--ntasks={tasks}"
        command = [*outer, "sbatch", "--parsable", *size, JOBS / f"{stage}.sbatch", small.study]
        job = slurm.call(command, cwd=tmp_path, env=mpi().env).stdout.strip()
        assert slurm.outcome(job) == SUCCESS
        assert_same(tmp_path / "results", small.out, KINDS[stage])


@pytest.mark.soak
def test_each_script_runs_as_it_is(slurm, small, tmp_path):
    jobs = shutil.copytree(JOBS, tmp_path / "my jobs")
    for stage, *arguments in (["precompute", small.study], ["landscape", small.study], ["report"]):
        job = slurm.sbatch(f"{jobs.name}/{stage}.sbatch", *arguments, cwd=tmp_path)
        assert slurm.outcome(job) == SUCCESS
    assert_same(tmp_path / "results", small.out, "landscape")
    assert list(tmp_path.glob("results/report/*.png"))


@pytest.mark.soak
def test_srun_with_64_tasks(slurm, tmp_path):
    """Far more ranks than chunks."""
    study = tmp_path / "study.toml"
    study.write_text("table = { order = 1, phases = 14, psi = 0 }")
    srun = ["srun", "--ntasks=64", "--mpi=pmi2"]
    slurm.call([*srun, *module("precompute", study, "--out", tmp_path)])
    assert_same_dataset(sweep.open_friction(tmp_path), sweep.compute_friction(study))


@pytest.mark.parametrize("mpi, given", [(mpich, "none"), (mpich, "pmix"), (open_mpi, "pmi2")])
def test_srun_with_another_protocol_is_refused(slurm, tmp_path, mpi, given):
    open_mpi()  # SLURM's PMIx comes with it
    srun = ["srun", "--ntasks=2", "--kill-on-bad-exit", f"--mpi={given}"]
    done = slurm.call([*srun, *module("precompute")], 2, cwd=tmp_path, env=mpi().env)
    assert f"Use `srun --mpi={mpi().srun_type}`" in the_error(done)
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize(
    "stage, size, cancelled",
    [
        ("precompute", ["--ntasks=2"], True),
        ("landscape", ["--nodes=2", "--ntasks=3"], False),
        pytest.param("landscape", ["--nodes=2", "--ntasks=3"], True, marks=pytest.mark.soak),
    ],
)
def test_a_job_that_is_cancelled_and_then_requeued_loses_nothing(
    slurm, long, brake, tmp_path, stage, size, cancelled
):
    """On two nodes the landscape runs under dask-mpi."""
    if stage == "landscape":
        pytest.importorskip("dask_mpi")
    out, kind = long.ready_for(stage, tmp_path / "results"), KINDS[stage]
    jobs = shutil.copytree(JOBS, tmp_path / "my jobs")
    arguments = [*size, f"{jobs.name}/{stage}.sbatch", long.study]
    old = out / "nothing"
    if cancelled:
        job = slurm.sbatch(*arguments, cwd=tmp_path, env=brake.env)
        slurm.wait_while_running(job, lambda: written_batches(out, kind))
        slurm.call(["scancel", job])
        assert slurm.outcome(job)[0] == "CANCELLED"
        found = surveyed(out, kind)
        assert not found.all_done and not found.damaged_files
        old = written_batches(out, kind)[0].with_name("c.0.0123456789ab.partial")
        old.touch()

    job = slurm.sbatch(*arguments, "--overwrite", cwd=tmp_path, env=brake.env)
    slurm.wait_while_running(job, lambda: not old.exists() and written_batches(out, kind))
    slurm.call(["scancel", "--batch", "--signal=USR1", job])  # as before the wall time
    slurm.wait_for(job, {"PENDING"})
    kept, whole = points_done(out, kind), points_done(long.out, kind)
    assert 0 < kept < whole
    brake.release()
    slurm.restart_now(job)
    assert slurm.outcome(job) == SUCCESS
    assert_same(out, long.out, kind)
    log = (tmp_path / f"slurm-{job}.out").read_text()
    assert "stopped by SIGUSR1" in log and f" {whole - kept:,} computed now" in log


@pytest.mark.soak
def test_a_job_whose_ranks_were_killed_can_be_requeued(slurm, long, brake, tmp_path):
    arguments = "--ntasks=2", JOBS / "precompute.sbatch", long.study
    job = slurm.sbatch(*arguments, cwd=tmp_path, env=brake.env)
    slurm.wait_while_running(job, lambda: written_batches(tmp_path / "results", "friction"))
    slurm.call(["scancel", "--signal=KILL", f"{job}.0"])
    assert slurm.outcome(job)[0] != "COMPLETED"
    brake.release()
    slurm.call(["scontrol", "requeue", job])
    slurm.restart_now(job)
    assert slurm.outcome(job) == SUCCESS
    assert_same(tmp_path / "results", long.out, "friction")


@pytest.mark.soak
def test_a_job_requeues_itself_at_a_real_wall_time(slurm, long, brake, tmp_path):
    out = long.copy(tmp_path / "results", "friction")
    (tmp_path / "endless.toml").write_text(LONG.replace("points = 24,", "points = 2400,"))
    arguments = "--ntasks=1", "--time=3", JOBS / "landscape.sbatch", "endless.toml"
    job = slurm.sbatch(*arguments, cwd=tmp_path, env=brake.env)
    wait_until(lambda: slurm.field(job, "Restarts") == "1", pause=1)
    found = surveyed(out, "landscape")
    assert found.done.any() and not found.damaged_files
    assert "stopped by SIGUSR1" in (tmp_path / f"slurm-{job}.out").read_text()
