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
    fingerprints,
    finish,
    module,
    started,
    surveyed,
    wait_for_a_batch,
    wait_until,
    written_batches,
)


def stop_after_a_batch(command, out, kind, send):
    before = len(written_batches(out, kind))
    with started(command) as process:
        wait_until(lambda: len(written_batches(out, kind)) > before or process.poll() is not None)
        send(process.pid)
        done = finish(process)
    found = surveyed(out, kind)
    assert not found.all_done and not found.damaged_files, done.stderr
    return done


@pytest.mark.parametrize(
    "stage, ranks",
    [
        pytest.param("precompute", None, marks=pytest.mark.soak),
        ("precompute", 2),
        ("landscape", None),
    ],
)
def test_every_signal_stops_a_run_and_nothing_is_lost(long, tmp_path, stage, ranks):
    out, kind = long.ready_for(stage, tmp_path), KINDS[stage]
    command = module(stage, long.study, "--out", out, ranks=ranks)
    # A terminal sends Ctrl-C to the whole process group.
    for number, kill in [
        (signal.SIGINT, os.killpg),
        (signal.SIGTERM, os.kill),
        (signal.SIGUSR1, os.kill),
    ]:
        done = stop_after_a_batch(command, out, kind, lambda pid: kill(pid, number))  # noqa: B023
        assert done.returncode == 128 + number
        assert done.stderr.count(f"stopped by {number.name}") == 1
        assert "Traceback" not in done.stderr
    stop_after_a_batch(command, out, kind, lambda pid: os.kill(pid, signal.SIGKILL))
    assert "core-hours left, at" in summarize(out)
    kept = {file: fingerprints(file.parent)[file] for file in written_batches(out, kind)[:20]}
    other_size = ["--workers", 1] if stage == "landscape" else []
    call(module(stage, long.study, "--out", out, *other_size, ranks=ranks and 3))
    assert_same(out, long.out, kind)
    assert kept.items() <= fingerprints(out).items()


def test_a_killed_worker_costs_nothing(long, tmp_path):
    out = long.copy(tmp_path, "friction")
    with started(module("landscape", long.study, "--out", out, "--workers", 2)) as process:
        wait_for_a_batch(process, out, "landscape")
        children = psutil.Process(process.pid).children()
        next(child for child in children if "spawn_main" in " ".join(child.cmdline())).kill()
        assert not surveyed(out, "landscape").all_done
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
