"""Full and read-only disks, on a real file system of a few megabytes."""

from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import pytest

import sweep
from tests.sweep.commands import (
    KINDS,
    assert_same,
    call,
    finish,
    module,
    started,
    surveyed,
    the_error,
    wait_for_a_batch,
)
from tests.sweep.namespaces import namespace


@pytest.fixture
def disk(tmp_path):
    """Commands see it at `path` if they begin with `inside`; this process sees it at `view`."""
    with namespace("mount") as (inside, holder):
        call([*inside, "mount", "-t", "tmpfs", "-o", "size=40m", "none", tmp_path])
        yield SimpleNamespace(
            inside=inside,
            path=tmp_path,
            view=Path(f"/proc/{holder}/root{tmp_path}"),
            remount=lambda how: call([*inside, "mount", "-o", f"remount,{how}", tmp_path]),
        )


@pytest.mark.parametrize("stage, ranks", [("precompute", 2), ("landscape", None)])
def test_a_disk_that_fills_up_keeps_what_was_finished(long, disk, brake, client, stage, ranks):
    kind = KINDS[stage]
    long.ready_for(stage, disk.view)
    command = [*disk.inside, *module(stage, long.study, "--out", disk.path, ranks=ranks)]
    with started(command, env=brake.env) as process:
        wait_for_a_batch(process, disk.view, kind)
        with suppress(OSError):
            (disk.view / "filler").write_bytes(bytes(50_000_000))
        brake.release()
        done = finish(process)
    assert done.returncode == 1
    assert "No space left on device; free some space" in the_error(done)
    found = surveyed(disk.view, kind)
    assert found.done.any() and not found.all_done and not found.damaged_files
    (disk.view / "filler").unlink()
    if stage == "landscape":
        sweep.compute_landscape(long.study, disk.view, client=client)
    else:
        sweep.compute_friction(long.study, disk.view)
    assert_same(disk.view, long.out, kind)


def test_a_store_too_large_for_the_disk_is_refused(long, disk):
    disk.remount("size=200k")
    done = call([*disk.inside, *module("precompute", long.study, "--out", disk.path / "out")], 2)
    assert "MB free" in the_error(done)
    assert not any(disk.view.iterdir())


def test_a_read_only_folder_is_read_but_refused_for_writing(small, disk):
    small.copy(disk.view, "friction")
    disk.remount("ro")
    arguments = small.study, "--out", disk.path
    assert "already" in call([*disk.inside, *module("precompute", *arguments)]).stdout
    assert "complete" in call([*disk.inside, *module("status", disk.path)]).stdout
    done = call([*disk.inside, *module("landscape", *arguments)], 2)
    assert "Read-only file system; make the folder writable" in the_error(done)


def test_too_few_inodes_are_refused_before_any_work(small, disk):
    disk.remount("nr_inodes=20")
    done = call([*disk.inside, *module("precompute", small.study, "--out", disk.path / "out")], 2)
    assert "free inodes" in the_error(done)
    assert not any(disk.view.iterdir())


@pytest.mark.parametrize(
    "state, reason",
    [
        ("size=4k", "No space left on device"),
        pytest.param("ro", "Read-only file system", marks=pytest.mark.soak),
    ],
)
def test_a_kernel_cache_that_cannot_be_written_costs_one_line(
    small, disk, tmp_path_factory, state, reason
):
    """However many workers there are."""
    out = small.copy(tmp_path_factory.mktemp("results"), "friction")
    disk.remount(state)
    env = {"NUMBA_CACHE_DIR": str(disk.path), "TMPDIR": str(out)}
    command = module("landscape", small.study, "--out", out, "--workers", 2)
    done = call([*disk.inside, *command], env=env)
    (line,) = (line for line in done.stderr.splitlines() if "cache" in line)
    assert f"{disk.path}/chlamysweep ({reason})" in line and "Traceback" not in done.stderr
    assert_same(out, small.out, "landscape")
    assert not list(disk.view.rglob("*.partial"))


def test_a_full_temporary_folder_is_named(small, disk, tmp_path_factory):
    out = small.copy(tmp_path_factory.mktemp("results"), "friction")
    disk.remount("size=4k")
    command = [*disk.inside, *module("landscape", small.study, "--out", out)]
    done = call(command, 1, env={"TMPDIR": str(disk.path)})
    assert f"free some space in {disk.path}, or set TMPDIR" in the_error(done)
