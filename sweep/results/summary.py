"""The state of a results folder, in words."""

from collections.abc import Iterator
from pathlib import Path

from sweep.console.errors import InputError
from sweep.results.outcomes import count_statuses
from sweep.results.outcomes import describe_statuses
from sweep.stores.layout import layout_of
from sweep.stores.lock import writer_of
from sweep.stores.store import COMMANDS, INPUTS, METADATA, Folder, Store, store_path
from sweep.stores.survey import survey
from sweep.studies.study import Study

UNITS = {"friction": "configurations", "landscape": "points"}
# Core-seconds for each unit at the default order, until a run has measured its own pace.
USUAL_PACE = {"friction": 1.5e-3, "landscape": 3e-3}
FILES_NAMED = 5


def summarize(folder: Folder) -> str:
    folder = Path(folder).expanduser()
    if (folder / METADATA).exists():
        folder = folder.parent
    paths = {kind: store_path(folder, kind) for kind in COMMANDS}
    if not any(path.exists() for path in paths.values()):
        if (folder / "logs").is_dir():
            return f"{folder}: no job has written a store yet; see squeue, and {folder / 'logs'}"
        raise InputError(
            f"{folder} holds neither friction.zarr nor landscape.zarr; name the folder that was"
            " given as --out"
        )
    lines: list[str] = []
    stores: dict[str, Store] = {}
    for kind, path in paths.items():
        if not path.exists():
            lines += _not_started(path, kind, stores["friction"].study if stores else None)
            continue
        try:
            stores[kind] = Store(path, kind)
        except InputError as error:
            lines += [f"{path}: damaged or unusable", f"  {error}"]
        else:
            lines += _describe(stores[kind])
    if len(stores) == 2 and (mismatch := mismatch_between(stores["friction"], stores["landscape"])):
        lines.append(f"  {mismatch}")
    return "\n".join(lines)


def mismatch_between(friction: Store, landscape: Store) -> str | None:
    differences = landscape.study.differences(friction.study, INPUTS["friction"])
    if not differences:
        return None
    return (
        f"{landscape.path} was made from another table than {friction.path}"
        f" ({'; '.join(differences)}); redo it with python -m sweep.landscape STUDY --overwrite"
    )


def _not_started(path: Path, kind: str, study: Study | None) -> Iterator[str]:
    yield f"{path}: not started"
    if study is not None:
        points = layout_of(kind, study).points
        yield f"  the table's study has {points:,} points: {_cost(points, kind, None)}"


def _describe(store: Store) -> Iterator[str]:
    layout, found, writer = store.layout, survey(store), writer_of(store.path)
    done, damaged = layout.points_in(found.done), layout.points_in(found.damaged)
    finished = store.complete and found.all_done and not found.damaged_files
    state = "complete" if finished else "damaged" if found.damaged_files else "unfinished"
    yield f"{store.path}: {state}" + (f", being written by {writer}" if writer else "")
    yield (
        f"  {layout.points:,} {UNITS[store.kind]}: {done:,} done,"
        f" {layout.points - done - damaged:,} left, {damaged:,} damaged"
    )
    if files := found.damaged_files:
        more = f" and {len(files) - FILES_NAMED:,} more" if len(files) > FILES_NAMED else ""
        yield f"  damaged or deleted: {', '.join(files[:FILES_NAMED])}{more}"
    if done < layout.points:
        yield f"  {_cost(layout.points - done, store.kind, store.seconds_per_point())}"
    if not finished and not writer:
        yield f"  finish it with: {store.finishing_command()}"
    if store.kind == "landscape":
        yield describe_statuses(count_statuses(store, found.done) | {"pending": 0})
    elif store.complete:
        from sweep.physics.accuracy import describe

        yield f"  {describe(store.attrs)}"


def _cost(points: int, kind: str, pace: float | None) -> str:
    hours = points * (pace or USUAL_PACE[kind]) / 3600
    amount = f"{hours:,.0f}" if hours >= 10 else f"{hours:.2g}" if hours >= 1e-3 else "under 0.001"
    return f"{amount} core-hours left, at {'the measured' if pace else 'a typical'} pace"
