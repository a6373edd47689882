"""`--jobs`: dask workers as SLURM jobs."""

import re
import stat

import pytest

from tests.sweep.commands import (
    assert_same,
    finish,
    module,
    started,
    the_error,
    wait_for_a_batch,
    wait_until,
)
from tests.sweep.slurm.cluster import AWKWARD, IN_A_STEP, hide_our_packages

pytestmark = pytest.mark.slurm
ONE_JOB = "--jobs", 1, "--workers", 1, "--interface", "lo"


def assert_only_tls_is_offered(slurm, address):
    """A client that has no credentials gets no answer."""
    script = f"import distributed; distributed.Client({address!r}, timeout=1)"
    assert "CommClosedError" in slurm.call(["python", "-c", script], 1).stderr


def worker_jobs(slurm):
    return slurm.queued("--name=chlamysweep-worker")


def test_lost_jobs_are_replaced_and_nothing_is_left(slurm, long, brake, tmp_path):
    """From a shell in another job's step, with the user's own choice of memory."""
    out = long.copy(tmp_path / AWKWARD, "friction")
    hide_our_packages(tmp_path)
    command = ["python", "-m", "chlamysweep", "landscape", long.study, "--out", out, *ONE_JOB]
    env = brake.env | {"SBATCH_MEM_PER_CPU": "3G"}
    with started([*slurm.inside, *IN_A_STEP, *command], cwd=tmp_path, env=env) as process:
        wait_for_a_batch(process, out, "landscape")
        (first,) = worker_jobs(slurm)
        (key,) = out.glob("logs/.tls-*/key.pem")
        assert stat.S_IMODE(key.stat().st_mode) == 0o600
        assert stat.S_IMODE(key.parent.stat().st_mode) == 0o700
        log = (out / "logs" / f"worker-{first}.log").read_text()
        assert re.search(r"Memory: +3.00 GiB", log)

        with slurm.paused():
            slurm.call(["scancel", first])
            (second,) = wait_until(lambda: set(worker_jobs(slurm)) - {first}, pause=0.2)
            assert slurm.field(second, "JobState") == "PENDING"
            slurm.call(["scancel", second])
        address = re.search(r"Registered to: +tls(\S+)", log).expand(r"tcp\1")
        assert_only_tls_is_offered(slurm, address)
        brake.release()
        done = finish(process)
    assert done.returncode == 0, done.stderr
    assert f"worker job {second}: cancelled" in done.stderr
    assert_same(out, long.out, "landscape")
    assert len(list(out.glob("logs/worker-*.log"))) == 2
    assert not key.parent.exists() and not list(tmp_path.rglob("oops"))
    wait_until(lambda: not slurm.queued(), pause=0.2)


def test_jobs_that_keep_failing_stop_the_run_with_the_reason(slurm, small, tmp_path):
    out = small.copy(tmp_path, "friction")
    (tmp_path / "site.sh").write_text("[[ ! $SLURM_JOB_ID ]]")
    command = module("landscape", small.study, "--out", out, *ONE_JOB)
    done = slurm.call(command, 1, env={"CHLAMYSWEEP_SITE": str(tmp_path / "site.sh")})
    assert re.search(r"2 worker jobs in a row ended .*: failed.*/logs", the_error(done))
    assert not slurm.queued()
