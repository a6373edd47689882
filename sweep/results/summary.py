"""The state of a results folder, in words."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from sweep.console.errors import InputError, warn
from sweep.quantities.statuses import STATUSES
from sweep.stores.kinds import FRICTION, KINDS, Folder, Kind
from sweep.stores.lock import writer_of
from sweep.stores.reading import count_statuses, store_paths
from sweep.stores.store import Store
from sweep.stores.survey import survey

FILES_NAMED = 5


def summarize(folder: Folder) -> str:
    paths, logs = store_paths(folder), Path(folder).expanduser() / "logs"
    if not any(path.exists() for path in paths.values()):
        if logs.is_dir():
            return f"{logs.parent}: no job has written a store yet; see squeue, and {logs}"
        raise InputError(
            f"{logs.parent} holds none of {', '.join(path.name for path in paths.values())}; name"
            " the folder that was given as --out"
        )
    lines: list[str] = []
    stores: list[Store] = []
    for name, path in paths.items():
        if not path.exists():
            lines.append(f"{path}: not started")
            for store in stores[:1]:
                points = KINDS[name].layout(store.study).points
                lines.append(f"  the study has {points:,} points: {_cost(points, KINDS[name])}")
            continue
        try:
            stores.append(Store(path, KINDS[name]))
        except InputError as error:
            lines += [f"{path}: damaged or unusable", f"  {error}"]
        else:
            lines += _describe(stores[-1])
    return "\n".join(lines + [f"  {mismatch}" for mismatch in mismatches(stores)])


def mismatches(stores: list[Store]) -> Iterator[str]:
    """A line for each store that was not made from the table, if that is the first."""
    for store in stores[1:] if stores and stores[0].kind == FRICTION else []:
        if differences := store.study.differences(stores[0].study, FRICTION.inputs):
            yield (
                f"{store.path} was made from another table than {stores[0].path}"
                f" ({'; '.join(differences)}); redo it with python -m {store.kind.command} STUDY"
                " --overwrite"
            )


def describe_statuses(counts: Counter[int]) -> str:
    width = len(f"{max(counts.values(), default=0):,}")
    return "\n".join(
        f"  {counts[code]:>{width},} {status.name:<10}"
        + (f"  {status.meaning}; {status.remedy}" if counts[code] else "")
        for code, status in STATUSES.items()
        if counts[code] or status.name == "failed"
    )


def warn_of_lost_points(counts: Counter[int]) -> None:
    for code, status in STATUSES.items():
        if counts[code] and not status.is_result:
            warn(f"{counts[code]:,} points have the status {status.name}; {status.remedy}")


def _describe(store: Store) -> Iterator[str]:
    layout, found, writer = store.layout, survey(store), writer_of(store.path)
    done, damaged = layout.points_in(found.done), layout.points_in(found.damaged)
    finished = store.complete and found.all_done and not found.damaged_files
    state = "complete" if finished else "damaged" if found.damaged_files else "unfinished"
    yield f"{store.path}: {state}" + (f", being written by {writer}" if writer else "")
    yield (
        f"  {layout.points:,} {store.kind.unit}: {done:,} done,"
        f" {layout.points - done - damaged:,} left, {damaged:,} damaged"
    )
    if files := found.damaged_files:
        more = f" and {len(files) - FILES_NAMED:,} more" if len(files) > FILES_NAMED else ""
        yield f"  damaged or deleted: {', '.join(files[:FILES_NAMED])}{more}"
    if done < layout.points:
        yield f"  {_cost(layout.points - done, store.kind, store.seconds_per_point())}"
    if not finished and not writer:
        yield f"  finish it with: {store.finishing_command()}"
    if "status" in layout.variables:
        yield describe_statuses(count_statuses(store, found.done))
    elif store.complete:
        from sweep.physics.accuracy import describe

        yield f"  {describe(store.attrs)}"


def _cost(points: int, kind: Kind, pace: float | None = None) -> str:
    hours = points * (pace or kind.pace) / 3600
    amount = f"{hours:,.0f}" if hours >= 10 else f"{hours:.2g}" if hours >= 1e-3 else "under 0.001"
    return f"{amount} core-hours left, at {'the measured' if pace else 'a typical'} pace"
