"""Local workers: the limit on open files, and workers that cannot start or are ended."""

import re

import dask
import psutil
import pytest

from sweep.parallel.dispatch import dispatching
from sweep.parallel.workers import local_client
from tests.sweep.commands import assert_same, call, module, the_error


def limited(limit, command):
    return ["sh", "-c", f'ulimit {limit} && exec "$@"', "sh", *command]


def test_a_low_soft_limit_on_open_files_is_raised(long, tmp_path):
    command = module("landscape", long.study, "--out", long.copy(tmp_path, "friction"))
    done = call(limited("-Sn 24", [*command, "--workers", 6]))
    assert all(line.startswith(("landscape: ", "prep")) for line in done.stderr.splitlines())
    assert_same(tmp_path, long.out, "landscape")


def test_a_low_hard_limit_tells_how_many_workers_fit_and_they_do(long, tmp_path):
    command = module("landscape", long.study, "--out", long.copy(tmp_path, "friction"))
    refusal = the_error(call(limited("-n 64", [*command, "--workers", 20]), 2))
    fit = re.search(r"limit of 64 open files \(ulimit -Hn\) fits (\d+) workers, not 20", refusal)[1]
    assert int(fit) >= 4
    assert "Traceback" not in call(limited("-n 64", [*command, "--workers", fit])).stderr
    assert_same(tmp_path, long.out, "landscape")


def test_workers_that_cannot_start_are_not_waited_for(capfd):
    broken = {"distributed.worker.preload": ["raise ImportError('no such plugin')\n"]}
    with dask.config.set(broken), pytest.raises(OSError, match="cannot start"), local_client(1):
        pass
    assert capfd.readouterr().err == "a worker cannot start: no such plugin\n"


def test_workers_do_not_outlive_their_nursery_and_are_not_waited_for():
    before = set(psutil.Process().children())
    with local_client(1) as client:
        (nursery,) = set(psutil.Process().children()) - before
        (worker,) = nursery.children()
        nursery.kill()
        psutil.wait_procs([worker], 2)
        with pytest.raises(OSError, match="ended by signal 9"), dispatching(client, "time:time"):
            pass
        assert not client.nthreads()
