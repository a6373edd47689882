"""Taking a store for writing: create it, resume it, grow it, replace it, or refuse."""

import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from sweep import __version__
from sweep.console.errors import InputError, warn
from sweep.layouts.layout import Layout
from sweep.stores import growth
from sweep.stores.creating import check_space, create, finish_swap, nearest_existing, standing
from sweep.stores.files import PARTIAL, cannot_write
from sweep.stores.frame import mend_frame
from sweep.stores.kinds import FRICTION, Folder, Kind
from sweep.stores.lock import locked
from sweep.stores.shelf import Shelf
from sweep.stores.store import METADATA, Store, UnreadableStore, outdated
from sweep.stores.survey import Survey, survey
from sweep.studies.study import Study

_OUR_FILE = re.compile(r"(zarr\.json|timing\.json|c(\.\d+)*)(\.[0-9a-f]{12}\.partial)?")
_LITTER = re.compile(r"\.DS_Store|\._.*|Thumbs\.db|\.nfs[0-9a-f]+")


@contextmanager
def claim(
    folder: Folder, kind: Kind, study: Study, overwrite: bool, more_to_write: bool = False
) -> Iterator[tuple[Store, Survey]]:
    """The store for this study, locked against other runs, and what is done of it.

    A finished store is not locked, unless there is `more_to_write` beside it.
    """
    path = kind.path(folder)
    store = inspect(path, kind, study, overwrite)
    at_rest = store and store.path == path and store.complete and not more_to_write
    if store and at_rest and (found := survey(store)).all_done and not found.damaged_files:
        yield store, found  # nothing to write, so the folder may be read-only
        return
    with ExitStack() as stack:
        try:
            if store is None:
                check_space(path, kind.layout(study))
            path.parent.mkdir(parents=True, exist_ok=True)
            stack.enter_context(locked(path))
            finish_swap(path)
            # Another run may have come and gone before the lock was ours.
            store = inspect(path, kind, study, overwrite) or _replace(path, kind, study, overwrite)
            _tidy(store)
        except OSError as error:
            raise InputError(cannot_write(path, error) if error.errno else str(error)) from None
        found = survey(store)
        check_space(path, store.layout, 1 - float((found.intact | found.damaged).mean()))
        if found.points_done and store.attrs["code_version"] != __version__:
            warn(
                f"{path} was begun by chlamysweep {store.attrs['code_version']} and is continued"
                f" by {__version__}; --overwrite makes all of it with one version"
            )
        yield store, found


def inspect(path: Path, kind: Kind, study: Study, overwrite: bool) -> Store | None:
    """The store to resume, or None if a new one may be made or grown. Writes nothing."""
    if not nearest_existing(path.parent).is_dir():
        raise InputError(f"{nearest_existing(path.parent)} is a file; give --out a folder")
    if (store := _existing(path, kind, overwrite)) and not overwrite:
        if not (differences := study.differences(store.study, kind.inputs)):
            if store.is_outdated and not (store.complete and survey(store).all_done):
                raise InputError(
                    f"{path} {outdated(store)}, so new points cannot join it; choose another"
                    " --out, or replace it with --overwrite"
                )
            return store
        if loss := growth.loss(store, study):
            reason = f" It {outdated(store)}." * store.is_outdated
            raise InputError(
                f"{path} was made from other inputs (this study against the store's:"
                f" {'; '.join(differences)}), and would lose {loss}; choose another --out, or"
                f" replace it with --overwrite.{reason}".removesuffix(".")
            )
    if path.is_dir() and not path.is_symlink():
        layout = store.layout if store else kind.layout(study)
        if foreign := next(_foreign_files(path, layout), None):
            raise InputError(
                f"{foreign} was not written by chlamysweep, and replacing the store would delete"
                " it; move it out of the store"
            )
    return None


def _existing(path: Path, kind: Kind, may_be_damaged: bool) -> Store | None:
    path = standing(path)
    if not os.path.lexists(path) or (path.is_dir() and not any(path.iterdir())):
        return None
    try:
        return Store(path, kind)
    except UnreadableStore:
        if not may_be_damaged:
            raise
        return None


def _foreign_files(path: Path, layout: Layout) -> Iterator[Path]:
    for entry in path.iterdir():
        if entry.name in layout.coordinates | layout.arrays and entry.is_dir():
            for file in entry.iterdir():
                if not (_OUR_FILE.fullmatch(file.name) or _LITTER.fullmatch(file.name)):
                    yield file
        elif entry.name != METADATA and not _LITTER.fullmatch(entry.name):
            yield entry


def _replace(path: Path, kind: Kind, study: Study, overwrite: bool) -> Store:
    """A new store. It keeps what it can of one from another study; the same study starts anew."""
    old = _existing(path, kind, overwrite)
    if old and overwrite:
        is_other = study.differences(old.study, kind.inputs)
        old = old if is_other and old.attrs["code_version"] == __version__ else None
    if overwrite and not old and kind == FRICTION:
        Shelf(path.parent).keep_only([])
    layout = kind.layout(study)
    return create(path, kind, study, layout, lambda new: growth.carry_over(old, new, path.parent))


def _tidy(store: Store) -> None:
    """Mend the frame, remove what killed runs left, and prove that chunks can be written."""
    path = store.path
    mend_frame(path, store.layout)
    for aside in path.parent.glob(f".{path.name}.*{PARTIAL}"):
        shutil.rmtree(aside, ignore_errors=True)
    for file in path.glob(f"*/*{PARTIAL}"):
        if _OUR_FILE.fullmatch(file.name):
            file.unlink(missing_ok=True)
    if store.kind == FRICTION:
        Shelf(path.parent).tidy()
    for name in store.layout.arrays:
        tempfile.TemporaryFile(dir=path / name).close()
