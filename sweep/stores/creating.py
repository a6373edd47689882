"""Making a store beside the one that it replaces, and swapping it in. A kill leaves one whole."""

import os
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path

from sweep.console.errors import InputError
from sweep.layouts.layout import Layout
from sweep.stores.files import PARTIAL, write_whole
from sweep.stores.frame import mend_frame
from sweep.stores.kinds import Kind
from sweep.stores.store import METADATA, Store, group_metadata, new_attrs
from sweep.studies.study import Study

_BYTES_FOR_A_FILE = 2048  # half a block of the file system is wasted, on average


def create(
    path: Path,
    kind: Kind,
    study: Study,
    layout: Layout,
    fill: Callable[[Store], None] | None = None,
) -> Store:
    """For the holder of the lock. `fill` gets the new store before the old one goes."""
    aside = Path(tempfile.mkdtemp(PARTIAL, f".{path.name}.", path.parent))
    try:
        new = aside / "new"
        new.mkdir()
        mend_frame(new, layout)
        write_whole(new / METADATA, group_metadata(new_attrs(kind, study, layout)), durable=True)
        if fill:
            fill(Store(new, kind))
        if os.path.lexists(path):
            path.rename(_replaced(path))  # of a link, only the link goes
        new.rename(path)
    finally:
        finish_swap(path)
        shutil.rmtree(aside, ignore_errors=True)
    return Store(path, kind)


def _replaced(path: Path) -> Path:
    return path.with_name(f".{path.name}.replaced")


def standing(path: Path) -> Path:
    """Where a store is. A kill between the two renames of a swap leaves it under another name."""
    return _replaced(path) if not os.path.lexists(path) and _replaced(path).exists() else path


def finish_swap(path: Path) -> None:
    """For the holder of the lock: bring the old store back if no new one came, or delete it."""
    if not os.path.lexists(old := _replaced(path)):
        return
    if not os.path.lexists(path):
        old.rename(path)
        return
    aside = Path(tempfile.mkdtemp(PARTIAL, f".{path.name}.", path.parent))
    old.rename(aside / "old")  # so that half of it can never be brought back
    shutil.rmtree(aside, ignore_errors=True)


def check_space(path: Path, layout: Layout, share: float = 1.0) -> None:
    """Refuse if the disk cannot take this share of a store, beside what is there."""
    what = f"its {layout.points:,} points"
    check_room(path, what, share * layout.nbytes, round(share * layout.files))


def check_room(path: Path, what: str, size: float, files: int) -> None:
    disk = os.statvfs(nearest_existing(path))
    needed, free = size + files * _BYTES_FOR_A_FILE, disk.f_bavail * disk.f_frsize
    if needed > free:
        raise InputError(
            f"{path} needs {needed / 1e6:,.1f} MB more for {what}, but the disk has"
            f" {free / 1e6:,.1f} MB free; free some space, choose another --out, or make the grid"
            " smaller"
        )
    if disk.f_files and files > disk.f_favail:  # some file systems set no limit, and say 0
        raise InputError(
            f"{path} needs {files:,} more files for {what}, but the disk has {disk.f_favail:,}"
            " free inodes; delete some files, or choose another --out"
        )


def nearest_existing(path: Path) -> Path:
    return next(place for place in (path, *path.absolute().parents) if place.exists())
