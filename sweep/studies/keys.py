"""How a key is declared. Its check, its axis in a store, its label and `sweep.init` follow."""

import dataclasses
from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple, Self

from sweep.console.errors import InputError
from sweep.quantities.quantity import Quantity
from sweep.studies import values as v


class Key(NamedTuple):
    default: Any  # as a study file would have it; None if there is nothing to write
    check: v.Check
    quantity: Quantity
    note: str = ""  # for `sweep.init`, after the label
    example: Any = None  # `sweep.init` shows it commented out, in place of the default


def key(default: Any, check: v.Check, quantity: Quantity, note: str = "", **more: Any) -> Any:
    """A field of a `Section`."""
    declared = Key(default, check, quantity, note, **more)
    value = None if default is None else check(default)
    return dataclasses.field(default=value, metadata={"key": declared})


@dataclasses.dataclass(frozen=True)
class Section:
    section: ClassVar[str]  # its name in a study file

    @classmethod
    def declared(cls) -> dict[str, Key]:
        return {field.name: field.metadata["key"] for field in dataclasses.fields(cls)}

    @classmethod
    def checked(cls, given: Mapping[str, Any]) -> Self:
        keys, where = cls.declared(), f"[{cls.section}]"
        v.checked(where, lambda names: v.refuse_unknown(names, keys), given)
        return cls(**{n: v.checked(f"{where} {n}", keys[n].check, given[n]) for n in given})

    def values(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.declared()}


class Grid(Section):
    """The section of a stage that sweeps. Each key that holds a tuple is an axis."""

    def axes(self) -> dict[str, tuple[Any, ...]]:
        return {name: value for name, value in self.values().items() if isinstance(value, tuple)}

    @classmethod
    def point(cls, given: Mapping[str, Any]) -> dict[str, Any]:
        """These keys, checked, where each must be one value."""
        grid = cls.checked(given)
        values = {name: grid.axes().get(name, (getattr(grid, name),)) for name in given}
        if many := [name for name in given if len(values[name]) > 1]:
            raise InputError(f"{many[0]}: a trajectory takes one value; for many, use a landscape")
        return {name: value for name, (value,) in values.items()}
