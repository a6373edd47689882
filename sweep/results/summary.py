"""The state of a results folder, in words."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from sweep.console.errors import InputError, warn
from sweep.layouts.grid import TABLE
from sweep.stores.kinds import FRICTION, KINDS, Folder, Kind
from sweep.stores.lock import writer_of
from sweep.stores.reading import count_statuses, store_paths
from sweep.stores.shelf import Shelf
from sweep.stores.store import Store, outdated
from sweep.stores.survey import survey
from sweep.studies.study import Study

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
            lines += _not_started(path, KINDS[name], stores[0].study if stores else Study())
            continue
        try:
            stores.append(Store(path, KINDS[name]))
        except InputError as error:
            lines += [f"{path}: damaged or unusable", f"  {error}"]
        else:
            lines += _describe(stores[-1])
    return "\n".join(lines + [f"  {mismatch}" for mismatch in mismatches(stores)])


def _not_started(path: Path, kind: Kind, study: Study) -> Iterator[str]:
    if kind.wanted(study):
        yield f"{path}: not started"
        if kind != FRICTION:
            points = kind.layout(study).points
            yield f"  the study has {points:,} points: {_cost(points, kind.pace(study))}"


def mismatches(stores: list[Store]) -> Iterator[str]:
    """A line for each store that was not made from the table, if that is the first."""
    for store in stores[1:] if stores and stores[0].kind == FRICTION else []:
        if differences := store.study.differences(stores[0].study, FRICTION.inputs):
            yield (
                f"{store.path} was made from another table than {stores[0].path}"
                f" ({'; '.join(differences)}); bring it up to date with python -m"
                f" {store.kind.command} STUDY"
            )


def describe_statuses(kind: Kind, counts: Counter[int]) -> str:
    width = len(f"{max(counts.values(), default=0):,}")
    return "\n".join(
        f"  {counts[code]:>{width},} {status.name:<10}"
        + (f"  {status.meaning}; {status.remedy}" if counts[code] else "")
        for code, status in kind.statuses.items()
        if counts[code] or status.name == "failed"
    )


def warn_of_lost_points(store: Store, counts: Counter[int]) -> None:
    """Of those that the store's own warnings do not name."""
    for code, status in store.kind.statuses.items():
        is_told = f"status {status.name};" in store.attrs.get("warnings", "")
        if code and counts[code] and not (status.is_result or is_told):
            warn(f"{counts[code]:,} points have the status {status.name}; {status.remedy}")


def _describe(store: Store) -> Iterator[str]:
    layout, found, writer = store.layout, survey(store), writer_of(store.path)
    total, unit, files = layout.points, store.kind.unit, found.damaged_files
    done, damaged = found.points_done, layout.points_in(found.damaged)
    if TABLE in layout.labels:
        shelf, names, unit = Shelf(store.path.parent), layout.labels[TABLE].texts, "cells"
        good = set(filter(shelf.holds, set(names)))
        bad = {name for name in set(names) - good if shelf.file(name).exists()}
        done, damaged = (sum(name in some for name in names) for some in (good, bad))
        files = files + [f"tables/{shelf.file(name).name}" for name in sorted(bad)]
    finished = store.complete and found.all_done and done == total and not files
    state = "complete" if finished else "damaged" if files else "unfinished"
    yield f"{store.path}: {state}" + (f", being written by {writer}" if writer else "")
    yield f"  {total:,} {unit}: {done:,} done, {total - done - damaged:,} left, {damaged:,} damaged"
    if files:
        more = f" and {len(files) - FILES_NAMED:,} more" if len(files) > FILES_NAMED else ""
        yield f"  damaged or deleted: {', '.join(files[:FILES_NAMED])}{more}"
    if done < total:
        yield f"  {_cost(total - done, store.kind.pace(store.study), store.seconds_per_point())}"
    if store.is_outdated:
        yield f"  it {outdated(store)}"
    if not finished and not writer:
        yield f"  finish it with: {store.finishing_command()}" + " --overwrite" * store.is_outdated
    if store.kind.statuses:
        yield describe_statuses(
            store.kind, count_statuses(store, found.intact) - Counter({0: total})
        )
    elif store.complete:
        yield f"  {describe_tables(store)}"
    yield from (f"  warning: {line}" for line in store.attrs.get("warnings", "").splitlines())


def describe_tables(store: Store) -> str:
    if TABLE not in store.layout.labels:
        from sweep.physics.accuracy import describe

        return describe(store.attrs)
    try:
        facts = store.read_whole()
    except OSError:
        return "the record of their checks is damaged"
    if not (made := np.isfinite(facts["interpolation_error"])).any():
        return "no cell has a table"
    return (
        f"worst error of Γ against direct solves: {facts['interpolation_error'][made].max():.2%}"
        f" off the grid, {facts['solver_error'][made].max():.0e} on it;"
        f" least clearance {facts['least_clearance'][made].min():.2f} µm"
    )


def _cost(points: int, typical: float, measured: float | None = None) -> str:
    hours = points * (measured or typical) / 3600
    amount = f"{hours:,.0f}" if hours >= 10 else f"{hours:.2g}" if hours >= 1e-3 else "under 0.001"
    return f"{amount} core-hours left, at {'the measured' if measured else 'a typical'} pace"
