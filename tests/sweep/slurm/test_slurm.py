import re
import shutil
import stat

import pytest

import sweep
from tests.sweep.commands import (
    CHECKOUT,
    KINDS,
    LONG,
    assert_same,
    assert_same_dataset,
    finish,
    module,
    points_done,
    started,
    surveyed,
    the_error,
    wait_for_a_batch,
    wait_until,
    written_batches,
)

pytestmark = pytest.mark.slurm

JOBS = CHECKOUT / "jobs"
SUCCESS = ("COMPLETED", "0:0")
AWKWARD = 'it\'s "100%j" $(touch oops) `touch oops`'


def submitted(done):
    return dict(re.findall(r"(\w+): job (\d+)", done.stdout))


def test_submit_runs_through_to_the_report(slurm, small, tmp_path):
    study, out = tmp_path / f"{AWKWARD}.toml", tmp_path / AWKWARD
    study.write_text(small.study.read_text() + '[slurm]\npartition = "debug"\ntasks = 5')
    command = module("submit", study.name, "--out", out.name, "--tasks", 2, "--time", 20)
    jobs = submitted(slurm.call([*command, "--account", "$(touch oops)"], cwd=tmp_path))
    study.write_text("edited while the jobs wait")
    assert [slurm.outcome(job) for job in jobs.values()] == [SUCCESS] * 3
    asked = [slurm.field(jobs["landscape"], name) for name in ("NumTasks", "TimeLimit")]
    assert asked == ["2", "00:20:00"]
    for kind in KINDS.values():
        assert_same(out, small.out, kind)
    assert list((out / "report").glob("*.png"))
    assert "480 points" in (out / "logs" / f"landscape-{jobs['landscape']}.log").read_text()
    assert set(tmp_path.iterdir()) == {study, out}
    assert list(submitted(slurm.call(module("submit", small.study, "--out", out)))) == ["report"]


def test_a_failed_job_takes_the_rest_of_the_chain_with_it(slurm, small, tmp_path):
    (tmp_path / "site.sh").write_text("export SLURM_MPI_TYPE=none")
    command = module("submit", small.study, "--tasks", 3)
    site = {"CHLAMYSWEEP_SITE": str(tmp_path / "site.sh")}
    jobs = submitted(slurm.call(command, cwd=tmp_path, env=site))
    assert slurm.outcome(jobs["precompute"]) == ("FAILED", "2:0")
    assert slurm.outcome(jobs["report"])[0] == "CANCELLED"
    assert next(tmp_path.rglob("precompute-*.log")).read_text().count("rank 0 of 1") == 1
    assert not list(tmp_path.rglob("*.zarr"))


def test_what_slurm_refuses_is_bad_input(slurm, small, tmp_path):
    done = slurm.call(module("submit", small.study, "--partition", "none"), 2, cwd=tmp_path)
    assert "partition" in the_error(done)
    assert not slurm.queued() and not any(tmp_path.iterdir())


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


def test_plain_srun_is_refused(slurm, small, tmp_path):
    done = slurm.call(["srun", "--ntasks=3", *module("precompute", small.study)], 2, cwd=tmp_path)
    assert "--mpi=pmi2" in the_error(done)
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


def assert_only_tls_is_offered(slurm, address):
    """A client that has no credentials gets no answer."""
    script = f"import distributed; distributed.Client({address!r}, timeout=1)"
    assert "CommClosedError" in slurm.call(["python", "-c", script], 1).stderr


def test_dask_jobqueue_replaces_a_lost_job_and_leaves_nothing(slurm, long, brake, tmp_path):
    pytest.importorskip("dask_jobqueue")
    out = long.copy(tmp_path / AWKWARD, "friction")
    command = module("landscape", long.study, "--out", out, "--jobs", 1, "--workers", 1)
    command = [*slurm.inside, *command, "--interface", "lo"]
    with started(command, cwd=tmp_path, env=brake.env) as process:
        wait_for_a_batch(process, out, "landscape")
        (first,) = slurm.queued()
        slurm.call(["scancel", first])
        (key,) = out.glob("logs/.tls-*/key.pem")
        assert stat.S_IMODE(key.stat().st_mode) == 0o600
        assert stat.S_IMODE(key.parent.stat().st_mode) == 0o700
        log = (out / "logs" / f"worker-{first}.log").read_text()
        assert_only_tls_is_offered(
            slurm, re.search(r"Registered to: +tls(\S+)", log).expand(r"tcp\1")
        )
        brake.release()
        done = finish(process)
    assert done.returncode == 0, done.stderr
    assert_same(out, long.out, "landscape")
    assert len(list(out.glob("logs/worker-*.log"))) == 2
    assert not key.parent.exists() and not list(tmp_path.rglob("oops"))
    wait_until(lambda: not slurm.queued(), pause=0.2)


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
