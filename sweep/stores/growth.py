"""What a store from one study can give to the store of another. Points are matched by label."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from sweep.layouts.grid import TABLE
from sweep.layouts.layout import STATUS, Index, Layout
from sweep.stores.kinds import FRICTION
from sweep.stores.shelf import Shelf, rescaled, shelved_names
from sweep.stores.store import Store
from sweep.stores.survey import survey
from sweep.studies.population import solved_for, table_name
from sweep.studies.study import Study

ABSENT = -1


class _Match(NamedTuple):
    """For each member of a new study, and each value of each key, its place in the old one."""

    members: np.ndarray
    keys: dict[str, np.ndarray]


def loss(old: Store, study: Study) -> str | None:
    """What is computed of a store, and has no place in this study's; None if there is nothing."""
    if old.kind == FRICTION:
        return _table_loss(old, study)
    found, match, kept = survey(old), _match(old, study), 0
    if match:
        axes, identities = old.study.population.axes, set(study.population.identities)
        members = np.array([name in identities for name in old.study.population.identities])
        members = members.reshape([len(axis) for axis in axes.values()])
        for index in map(tuple, np.argwhere(found.intact).tolist()):
            places = _places(old.layout, index)
            wanted = members[tuple(places[name] for name in axes)]
            for name, matched in match.keys.items():
                wanted = wanted & np.isin(places.get(name, 0), matched)
            kept += int(np.sum(wanted & (old.read_chunk(STATUS, index) != 0)))
    lost = found.points_done - kept
    return f"{lost:,} of its {found.points_done:,} computed points" if lost else None


def carry_over(old: Store | None, new: Store, folder: Path) -> None:
    """Fill a new store with what it shares with the old one, bit for bit."""
    if new.kind == FRICTION:
        _carry_tables(old, new, Shelf(folder))
    elif old and (match := _match(old, new.study)):
        intact = survey(old).intact
        for index in new.layout.batches():
            _carry_batch(old, intact, new, index, match)


def _match(old: Store, study: Study) -> _Match | None:
    """None if no point can be the same, whatever its labels."""
    before, section = old.study, old.kind.name
    if old.is_outdated or study.differences(before, ["table"]):
        return None
    if not set(old.kind.layout(study).variables) <= set(old.layout.variables):
        return None

    def places(wanted: list, present: list) -> np.ndarray:
        place = {value: n for n, value in enumerate(present)}
        return np.array([place.get(value, ABSENT) for value in wanted])

    def titled(some: Study) -> list[tuple[str, str]]:
        return list(zip(some.population.identities, (m.title for m in some.members), strict=True))

    same = places(titled(study), titled(before))
    alike = places(study.population.identities, before.population.identities)
    keys, then = getattr(study, section), getattr(before, section)
    return _Match(
        np.where(same == ABSENT, alike, same),
        {name: places(keys.listed(name), then.listed(name)) for name in keys.declared()},
    )


def _places(layout: Layout, index: Index) -> dict[str, np.ndarray]:
    """The place of a batch's points on each axis, as arrays that broadcast to the batch."""
    spans = (np.arange(part.start, part.stop) for part in layout.region(index))
    return dict(zip(layout.grid, np.ix_(*spans), strict=True))


def _carry_batch(old: Store, intact: np.ndarray, new: Store, index: Index, match: _Match) -> None:
    places, extent = _places(new.layout, index), new.layout.extent(index)
    axes, old_axes = new.study.population.axes, old.study.population.axes
    member = match.members.reshape([len(axis) for axis in axes.values()])
    member = member[tuple(places[name] for name in axes)]
    source = {name: matched[places.get(name, 0)] for name, matched in match.keys.items()}
    present = np.ones(extent, bool)
    for place in member, *source.values():
        present = present & (place != ABSENT)
    if old_axes:
        shape = [len(axis) for axis in old_axes.values()]
        source |= dict(zip(old_axes, np.unravel_index(np.maximum(member, 0), shape), strict=True))
    targets = np.flatnonzero(present)
    points = np.empty((len(targets), len(old.layout.grid)), int)
    for axis, name in enumerate(old.layout.grid):
        points[:, axis] = np.broadcast_to(source[name], extent).ravel()[targets]
    batches, within = np.divmod(points, np.array(old.layout.batch, int))
    numbers = batches @ (np.array(intact.strides, int) // intact.itemsize)
    arrays = new.blank_batch(index)
    for number, first in zip(*np.unique(numbers, return_index=True), strict=True):
        if intact[old_index := tuple(batches[first].tolist())]:
            chosen = numbers == number
            for name, values in arrays.items():
                values.flat[targets[chosen]] = old.read_chunk(name, old_index)[
                    tuple(within[chosen].T)
                ]
    if arrays[STATUS].any():
        new.write_batch(index, arrays, durable=True)  # the only other copy is about to go


def _table_loss(old: Store, study: Study) -> str | None:
    if TABLE in old.layout.labels:
        shelf = Shelf(old.path.parent)
        held = {name for name in old.layout.labels[TABLE].texts if shelf.file(name).exists()}
        lost = held - shelved_names(study)
        return f"{len(lost):,} of its {len(held):,} computed tables" if lost else None
    found = survey(old)
    if _can_be_shelved(old, study) or not found.points_done:
        return None
    return f"its {found.points_done:,} computed configurations"


def _can_be_shelved(old: Store, study: Study) -> bool:
    is_wanted = table_name(old.study.cell, old.study.table) in shelved_names(study)
    return TABLE not in old.layout.labels and is_wanted and old.complete and survey(old).all_done


def _carry_tables(old: Store | None, new: Store, shelf: Shelf) -> None:
    if old:
        shelf.keep_only(shelved_names(new.study))
    if old and _can_be_shelved(old, new.study):
        cell, table = old.study.cell, old.study.table
        arrays = rescaled(old.read_whole(), 1 / cell.viscosity, -cell.kappa / cell.viscosity)
        basis = Study.of(solved_for(cell), table)
        shelf.write(table_name(cell, table), basis, old.layout, arrays, old.verdict)
