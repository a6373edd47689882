"""Error bars on the rates, from companion tables that are each changed in one respect."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from sweep.studies.key_checks import MOST_AMPLITUDES, MOST_PSI
from sweep.studies.sections import Cell, TableKeys

# What a companion's change of a rate counts for. A quarter more spheres go only part of the way to
# a smooth body, and where a flagellum presses against it, the rate keeps moving.
WEIGHTS = {"grid": 1.0, "shell": 2.0, "order": 1.0}
MOST_SPHERES, HIGHEST_ORDER = 1024, 4


class Companion(NamedTuple):
    cell: Cell
    table: TableKeys


def companions(cell: Cell, table: TableKeys) -> dict[str, Companion]:
    """By the respect in which each differs."""
    finer = replace(
        table,
        phases=min(table.phases * 3 // 2, 512),
        psi=_finer(table.psi, MOST_PSI),
        amplitude=_finer(table.amplitude, MOST_AMPLITUDES),
    )
    spheres = 8 * round(cell.body_spheres / 8 * 1.25)
    spheres = spheres if spheres <= MOST_SPHERES else 8 * round(cell.body_spheres / 8 / 1.25)
    order = table.order + 1 if table.order < 3 else table.order - 1
    return {
        "grid": Companion(cell, finer),
        "shell": Companion(replace(cell, body_spheres=spheres), table),
        "order": Companion(cell, replace(table, order=order)),
    }


def _finer(grid: tuple[float, ...], most: int) -> tuple[float, ...]:
    """Half as many intervals again, over the same range and spaced alike."""
    if len(grid) == 1:
        return grid
    count = min(len(grid) + 2 * -(-len(grid) // 4), most)
    values = np.interp(np.linspace(0, 1, count), np.linspace(0, 1, len(grid)), grid)
    return tuple(np.round(values, 12).tolist())


class WithErrorBars:
    """A model and its companions' models, in the order of `WEIGHTS`."""

    def __init__(self, model: Any, others: Sequence[Any]) -> None:
        self._model, self._others = model, others
        self.range_needed = model.range_needed

    def points(self, **keys: Any) -> dict[str, np.ndarray]:
        """error² = Σ (weight × change)². Where a companion has no rate, all of it is in doubt."""
        found = self._model.points(**keys)
        rates = [other.rates(**keys) for other in self._others]
        for name in rates[0]:
            changes = [
                np.where(np.isnan(other[name]), found[name], weight * (other[name] - found[name]))
                for weight, other in zip(WEIGHTS.values(), rates, strict=True)
            ]
            found[f"{name}_error"] = np.linalg.norm(changes, axis=0)
        return found
