"""Runs that are stopped or killed, and resumed."""

import os
import random
import signal
import time
from contextlib import suppress

import psutil
import pytest

from sweep.results.summary import summarize
from tests.sweep.commands import (
    KINDS,
    assert_same,
    call,
    finish,
    module,
    points_done,
    started,
    surveyed,
    wait_for_a_batch,
)


def stop_after_a_batch(command, out, kind, brake, number):
    before = points_done(out, kind)
    with started(command, env=brake.env) as process:
        wait_for_a_batch(process, out, kind, before)
        # A terminal sends Ctrl-C to the whole process group.
        (os.killpg if number == signal.SIGINT else os.kill)(process.pid, number)
        done = finish(process)
    found = surveyed(out, kind)
    assert not found.all_done and not found.damaged_files, done.stderr
    if number != signal.SIGKILL:
        assert done.returncode == 128 + number
        assert done.stderr.count(f"stopped by {number.name}") == 1
        assert "Traceback" not in done.stderr


# The quick tests of SLURM send the other two.
QUICK = [signal.SIGINT, signal.SIGKILL]
ALL = [signal.SIGTERM, signal.SIGUSR1, *QUICK]


@pytest.mark.parametrize(
    "stage, ranks, signals",
    [
        ("precompute", 2, QUICK),
        ("landscape", None, QUICK),
        pytest.param("precompute", None, ALL, marks=pytest.mark.soak),
        pytest.param("precompute", 2, ALL, marks=pytest.mark.soak),
        pytest.param("landscape", None, ALL, marks=pytest.mark.soak),
    ],
)
def test_every_signal_stops_a_run_and_nothing_is_lost(long, brake, tmp_path, stage, ranks, signals):
    out, kind = long.ready_for(stage, tmp_path), KINDS[stage]
    workers = ["--workers", 1] if stage == "landscape" else []
    command = module(stage, long.study, "--out", out, *workers, ranks=ranks)
    for number in signals:
        stop_after_a_batch(command, out, kind, brake, number)
    assert "core-hours left, at" in summarize(out)
    left = points_done(long.out, kind) - points_done(out, kind)
    assert f" {left:,} computed now" in call(module(stage, long.study, "--out", out)).stdout
    assert_same(out, long.out, kind)


def test_a_killed_worker_is_replaced_and_costs_nothing(long, brake, tmp_path):
    out = long.copy(tmp_path, "friction")
    command = module("landscape", long.study, "--out", out, "--workers", 1)
    with started(command, env=brake.env) as process:
        wait_for_a_batch(process, out, "landscape")
        offspring = psutil.Process(process.pid).children(recursive=True)
        (worker,) = (one for one in offspring if one.net_connections("tcp"))
        worker.kill()
        assert not surveyed(out, "landscape").all_done
        brake.release()
        done = finish(process)
    assert done.returncode == 0, done.stderr
    assert_same(out, long.out, "landscape")


@pytest.mark.soak
@pytest.mark.parametrize("stage", KINDS)
def test_twenty_kills_at_random_moments(long, tmp_path, stage):
    chance, kind = random.Random(2013), KINDS[stage]

    def command(out):
        size = chance.choice([1, 2, 3])
        if stage == "landscape":
            return module(stage, long.study, "--out", out, "--workers", size)
        return module(stage, long.study, "--out", out, ranks=size if size > 1 else None)

    start = time.monotonic()
    call(command(long.ready_for(stage, tmp_path / "timed")))
    duration, kills, folders = time.monotonic() - start, 0, 0
    while kills < 20:
        folders += 1
        out = long.ready_for(stage, tmp_path / str(folders))
        while True:
            with started(command(out)) as process:
                time.sleep(chance.uniform(0, duration))
                if process.poll() is None and kills < 20:
                    leader = psutil.Process(process.pid)
                    for victim in chance.choice([[leader], [leader, *leader.children(True)]]):
                        with suppress(psutil.NoSuchProcess):
                            victim.kill()
                done = finish(process)
            if done.returncode == 0:
                break
            assert done.returncode == -signal.SIGKILL, done.stderr
            kills += 1
            assert not (out / f"{kind}.zarr").exists() or not surveyed(out, kind).damaged_files
        assert_same(out, long.out, kind)
