"""The finished tables of a study's members, as a sweeping stage reads them."""

import json
import shlex
from pathlib import Path

from sweep.console.errors import InputError
from sweep.layouts.grid import TABLE
from sweep.physics.error_bars import WEIGHTS
from sweep.physics.table import FrictionTable
from sweep.stores.creating import standing
from sweep.stores.kinds import FRICTION, Folder
from sweep.stores.reading import read_finished_table
from sweep.stores.shelf import Shelf, companion_name, rescaled
from sweep.stores.store import Store
from sweep.studies.population import table_name
from sweep.studies.study import Study


class Sources:
    """Refuses at once a folder whose tables are not this study's, or are not all there."""

    def __init__(self, study: Study, out: Folder, with_companions: bool) -> None:
        self.store = store = _matching_store(study, standing(FRICTION.path(out)))
        self._members, self._shelf = study.members, Shelf(store.path.parent)
        self._arrays = store.layout.axes | read_finished_table(store)
        self._many = TABLE in store.layout.labels
        own = [table_name(study.cell, study.table)]
        self._names = store.layout.labels[TABLE].texts if self._many else own
        self._changes = list(WEIGHTS) if with_companions else []
        failures = json.loads(store.attrs.get("failures", "{}"))
        self.failed = {n for n, name in enumerate(self._names) if name in failures}
        needed = [x for name in set(self._names) - set(failures) for x in self._on_shelf(name)]
        if missing := sum(not self._shelf.holds(name) for name in needed):
            raise InputError(
                f"{missing:,} of the {len(needed):,} tables that this study needs in"
                f" {self._shelf.path} are missing or damaged; make them, with the same study:"
                f" {_command(store.path)}"
            )

    def _on_shelf(self, name: str) -> list[str]:
        return [name] * self._many + [companion_name(name, change) for change in self._changes]

    def tables(self, member: int) -> list[FrictionTable]:
        """A member's table, and then its companions."""
        cell, found = self._members[member].cell, [] if self._many else [self._arrays]
        for name in self._on_shelf(self._names[member]):
            layout, arrays, _ = self._shelf.read(name)
            found.append(layout.axes | rescaled(arrays, cell.viscosity, cell.kappa))
        return [FrictionTable.from_arrays(cell, arrays) for arrays in found]


def _command(path: Path) -> str:
    return f"python -m sweep.precompute [STUDY] --out {shlex.quote(str(path.parent))}"


def _matching_store(study: Study, path: Path) -> Store:
    if not path.exists():
        raise InputError(
            f"there is no {path}; make it first, with the same study: {_command(path)}"
        )
    store = Store(path, FRICTION)
    if differences := study.differences(store.study, FRICTION.inputs):
        raise InputError(
            f"the study does not match the table {path} (this study against the table's:"
            f" {'; '.join(differences)}); give the study that the table was made from, or make"
            " this study's table with python -m sweep.precompute"
        )
    return store
