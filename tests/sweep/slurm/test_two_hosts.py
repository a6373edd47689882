"""SLURM on two hosts with their own addresses, whose link is cut while they work."""

import time

import pytest

from tests.sweep.commands import (
    KINDS,
    assert_same,
    finish,
    module,
    points_done,
    started,
    surveyed,
    wait_until,
)
from tests.sweep.slurm.cluster import SUCCESS, running_slurm, submitted
from tests.sweep.slurm.hosts import INTERFACE, two_hosts

pytestmark = [pytest.mark.slurm, pytest.mark.soak]

# As docs/cluster.md states it.
SECONDS_TO_NOTICE = 120


@pytest.fixture
def hosts(tmp_path_factory):
    with two_hosts(tmp_path_factory.mktemp("hosts")) as hosts:
        yield hosts


@pytest.fixture
def daemons(hosts):
    with running_slurm(hosts, cpus=3) as slurm:
        yield slurm


@pytest.fixture(autouse=True)
def mended(slurm, hosts):
    """SLURM cannot cancel a failed test's jobs over a cut link."""
    yield
    hosts[1].link("up")


def reconnect(slurm, host):
    host.link("up")
    slurm.call(["scontrol", "update", f"nodename={host.name}", "state=resume"], None)
    wait_until(lambda: not slurm.queued() and slurm.is_idle(), 1)


def test_the_chain_under_dask_mpi(slurm, hosts, long, brake, tmp_path):
    out, site = tmp_path / "results", {"CHLAMYSWEEP_INTERFACE": INTERFACE}
    command = module("submit", long.study, "--out", out, "--nodes", 2, "--tasks", 4)
    (tmp_path / "site.sh").write_text("[[ $SLURM_JOB_NAME != *precompute ]] || unset BRAKE")
    braked = site | brake.env | {"CHLAMYSWEEP_SITE": str(tmp_path / "site.sh")}
    jobs = submitted(slurm.call(command, env=braked))
    assert slurm.outcome(jobs["precompute"]) == SUCCESS
    assert slurm.field(jobs["precompute"], "NodeList") == "one,two"
    assert_same(out, long.out, "friction")

    log = out / "logs" / f"landscape-{jobs['landscape']}.log"
    slurm.wait_for(jobs["landscape"], {"RUNNING"})
    slurm.wait_while_running(jobs["landscape"], lambda: points_done(out, "landscape"))
    time.sleep(3)  # until both workers have been counted
    hosts[1].link("down")
    cut = time.monotonic()
    slurm.wait_for(jobs["landscape"], {"FAILED", "COMPLETING", "CANCELLED"})
    print(f"the job ended {time.monotonic() - cut:.0f} s after the cut")
    assert time.monotonic() - cut < SECONDS_TO_NOTICE
    assert "lost contact with" in log.read_text()
    found = surveyed(out, "landscape")
    assert not found.all_done and not found.damaged_files

    reconnect(slurm, hosts[1])
    jobs = submitted(slurm.call(command, env=site))
    assert [slurm.outcome(job) for job in jobs.values()] == [SUCCESS] * 2
    for kind in KINDS.values():
        assert_same(out, long.out, kind)


def test_workers_as_jobs(slurm, hosts, long, brake, tmp_path):
    out = long.copy(tmp_path / "results", "friction")
    flags = "--jobs", 2, "--workers", 2, "--interface", INTERFACE
    command = [*slurm.inside, *module("landscape", long.study, "--out", out, *flags)]

    def workers():
        logs = [log.read_text() for log in out.glob("logs/worker-*.log")]
        return [log for log in logs if "Registered to" in log]

    # Far more work than the brake lets through before the cut.
    with started(command, env=brake.env) as process:
        wait_until(lambda: len(workers()) == 2 and points_done(out, "landscape"), 0.1)
        assert sum(f"worker at: tls://{hosts[1].address}" in " ".join(w.split()) for w in workers())
        hosts[1].link("down")
        cut = time.monotonic()
        assert not surveyed(out, "landscape").all_done
        brake.release()
        done = finish(process)
    print(f"the run was done {time.monotonic() - cut:.0f} s after the cut", done.stderr)
    assert time.monotonic() - cut < SECONDS_TO_NOTICE
    assert done.returncode == 0 and "Traceback" not in done.stderr
    assert_same(out, long.out, "landscape")
    reconnect(slurm, hosts[1])
