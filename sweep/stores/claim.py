"""Taking a store for writing: create it, resume it, replace it, or refuse."""

import math
import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from sweep import __version__
from sweep.console.errors import InputError, warn
from sweep.stores.files import PARTIAL, cannot_write, write_whole
from sweep.stores.frame import mend_frame
from sweep.stores.kinds import Folder, Kind
from sweep.stores.layout import Layout
from sweep.stores.lock import locked
from sweep.stores.store import (
    METADATA,
    Store,
    UnreadableStore,
    group_metadata,
    new_attrs,
)
from sweep.stores.survey import Survey, survey
from sweep.studies.study import Study

_OUR_FILE = re.compile(r"(zarr\.json|timing\.json|c(\.\d+)+)(\.[0-9a-f]{12}\.partial)?")
_LITTER = re.compile(r"\.DS_Store|\._.*|Thumbs\.db|\.nfs[0-9a-f]+")
_BYTES_FOR_A_FILE = 2048  # half a block of the file system is wasted, on average


@contextmanager
def claim(
    folder: Folder, kind: Kind, study: Study, overwrite: bool
) -> Iterator[tuple[Store, Survey]]:
    """The store for this study, locked against other runs, and what is done of it."""
    path = kind.path(folder)
    store = inspect(path, kind, study, overwrite)
    if store and store.complete and (found := survey(store)).all_done and not found.damaged_files:
        yield store, found  # nothing to write, so the folder may be read-only
        return
    with ExitStack() as stack:
        try:
            if store is None:
                check_space(path, kind.layout(study))
            path.parent.mkdir(parents=True, exist_ok=True)
            stack.enter_context(locked(path))
            # Another run may have come and gone before the lock was ours.
            store = inspect(path, kind, study, overwrite) or _create(path, kind, study)
            _tidy(store)
        except OSError as error:
            raise InputError(cannot_write(path, error) if error.errno else str(error)) from None
        found = survey(store)
        check_space(path, store.layout, 1 - float((found.done | found.damaged).mean()))
        if found.done.any() and store.attrs["code_version"] != __version__:
            warn(
                f"{path} was begun by chlamysweep {store.attrs['code_version']} and is continued"
                f" by {__version__}; --overwrite makes all of it with one version"
            )
        yield store, found


def inspect(path: Path, kind: Kind, study: Study, overwrite: bool) -> Store | None:
    """The store to resume, or None if a new one may be made. Writes nothing."""
    if not _nearest_existing(path.parent).is_dir():
        raise InputError(f"{_nearest_existing(path.parent)} is a file; give --out a folder")
    if not os.path.lexists(path) or (path.is_dir() and not any(path.iterdir())):
        return None
    try:
        layout = (store := Store(path, kind)).layout
    except UnreadableStore:
        if not overwrite:
            raise
        layout = kind.layout(study)
    if overwrite:
        if not path.is_symlink() and (foreign := next(_foreign_files(path, layout), None)):
            raise InputError(
                f"{foreign} was not written by chlamysweep, and --overwrite would delete it;"
                " move it out of the store"
            )
        return None
    if differences := study.differences(store.study, kind.inputs):
        raise InputError(
            f"{path} was made from other inputs (this study against the store's:"
            f" {'; '.join(differences)}); choose another --out, or replace it with --overwrite"
        )
    return store


def _foreign_files(path: Path, layout: Layout) -> Iterator[Path]:
    for entry in path.iterdir():
        if entry.name in layout.axes | layout.arrays and entry.is_dir():
            for file in entry.iterdir():
                if not (_OUR_FILE.fullmatch(file.name) or _LITTER.fullmatch(file.name)):
                    yield file
        elif entry.name != METADATA and not _LITTER.fullmatch(entry.name):
            yield entry


def _create(path: Path, kind: Kind, study: Study) -> Store:
    """Build the store aside and rename it, so that a kill leaves no half of one."""
    layout = kind.layout(study)
    aside = Path(tempfile.mkdtemp(PARTIAL, f".{path.name}.", path.parent))
    try:
        new = aside / "new"
        new.mkdir()
        mend_frame(new, layout)
        write_whole(new / METADATA, group_metadata(new_attrs(kind, study, layout)), durable=True)
        if os.path.lexists(path):
            path.rename(aside / "old")  # of a link, only the link goes
        new.rename(path)
    finally:
        shutil.rmtree(aside, ignore_errors=True)
    return Store(path, kind)


def _tidy(store: Store) -> None:
    """Mend the frame, remove what killed runs left, and prove that chunks can be written."""
    path = store.path
    mend_frame(path, store.layout)
    for aside in path.parent.glob(f".{path.name}.*{PARTIAL}"):
        shutil.rmtree(aside, ignore_errors=True)
    for file in path.glob(f"*/*{PARTIAL}"):
        if _OUR_FILE.fullmatch(file.name):
            file.unlink(missing_ok=True)
    for name in store.layout.arrays:
        tempfile.TemporaryFile(dir=path / name).close()


def check_space(path: Path, layout: Layout, share: float = 1.0) -> None:
    """Refuse if the disk cannot take this share of a store; a whole one replaces any at `path`."""
    freed = _bytes_in(path) if share == 1 else 0
    files = math.prod(layout.batch_counts) * len(layout.variables)
    needed = share * (layout.nbytes + files * _BYTES_FOR_A_FILE)
    free = shutil.disk_usage(_nearest_existing(path)).free + freed
    if needed > free:
        raise InputError(
            f"{path} needs {needed / 1e6:,.1f} MB more for its {layout.points:,} points, but the"
            f" disk has {free / 1e6:,.1f} MB free; free some space, choose another --out, or"
            " make the grid smaller"
        )


def _bytes_in(path: Path) -> int:
    return 0 if path.is_symlink() else sum(file.lstat().st_size for file in path.glob("*/c.*"))


def _nearest_existing(path: Path) -> Path:
    return next(place for place in (path, *path.absolute().parents) if place.exists())
