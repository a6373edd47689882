"""A cell's inputs as a table: their values, and which were measured and which assumed."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from analysis.drawing.page import Listing, number
from sweep.studies.beat import FittedBeat
from sweep.studies.population import REMARKS
from sweep.studies.sections import QUANTITIES, Cell

ALWAYS_LISTED = ("beat", "length", "body", "base", "period", "viscosity")


def inputs(cells: Mapping[str, Cell]) -> Listing:
    """A row for each input of one cell, or for each of several cells."""
    sources = {name: origins(cell) for name, cell in cells.items()}
    caption = _caption(cells.values())
    if len(cells) == 1:
        ((name, cell),) = cells.items()
        rows = [(key, _value(cell, key), origin) for key, origin in sources[name].items()]
        return Listing(caption, ["input", "value", "origin"], rows)
    keys = list(dict.fromkeys(key for found in sources.values() for key in found))
    return Listing(
        caption,
        ["cell", *keys],
        [
            [name, *(f"{_value(cell, key)} ({sources[name].get(key, 'default')})" for key in keys)]
            for name, cell in cells.items()
        ],
    )


def _caption(cells: Iterable[Cell]) -> str:
    if any(cell.measured or cell.assumed for cell in cells):
        return "The inputs. λ depends on the assumed ones too."
    return "The inputs. The study does not say which were measured."


def origins(cell: Cell) -> dict[str, str]:
    """The main keys, and any that are not at their default, each with where its value came from."""
    usual = Cell()
    given = {key for key, value in cell.values().items() if value != getattr(usual, key)}
    if cell.beat.unstretched() == usual.beat.unstretched():
        given.discard("beat")
    found = (
        dict.fromkeys(ALWAYS_LISTED, "default")
        | {key: "given" for key in Cell.declared() if key in given and key not in REMARKS}
        | dict.fromkeys(cell.assumed, "assumed")
        | dict.fromkeys(cell.measured, "measured")
    )
    if found["length"] == "default":  # the beat's own
        found["length"] = found["beat"]
    return found


def _value(cell: Cell, key: str) -> str:
    value: Any = cell.beat.length if key == "length" else getattr(cell, key)
    if key == "beat":
        if isinstance(value, FittedBeat):
            return "built-in" if value.coefficients == FittedBeat().coefficients else "a formula"
        return "{} phases × {} points".format(*value.theta.shape)
    if value is None or isinstance(value, bool | str):
        return str(value).lower()
    numbers = ", ".join(number(part, 4) for part in np.ravel(value))
    return f"{numbers} {QUANTITIES[key].printed_units}".strip()
