"""How a key is declared. Its check, its axis in a store, its label and `sweep.init` follow."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple, Self

from sweep.console.errors import InputError
from sweep.quantities.quantity import Quantity
from sweep.studies import values as v
from sweep.studies.beat import Beat


class Key(NamedTuple):
    default: Any  # as a study file would have it; None if there is nothing to write
    check: v.Check
    quantity: Quantity
    note: str = ""  # for `sweep.init`, after the label
    example: Any = None  # `sweep.init` shows it commented out, in place of the default
    optional: bool = False  # a stored study leaves it out at its default, as it did before the key


def key(default: Any, check: v.Check, quantity: Quantity, note: str = "", **more: Any) -> Any:
    """A field of a `Section`."""
    declared = Key(default, check, quantity, note, **more)
    return field_of(declared)


def field_of(declared: Key) -> Any:
    value = None if declared.default is None else declared.check(declared.default)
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

    def stored_names(self) -> list[str]:
        return [
            name
            for name, key in self.declared().items()
            if not key.optional or getattr(self, name) != getattr(type(self), name)
        ]

    def stored(self) -> dict[str, Any]:
        """The keys as strict JSON values, which `checked` reads."""
        return {name: plain(getattr(self, name)) for name in self.stored_names()}


class Grid(Section):
    """The section of a stage that sweeps. Each key that holds a tuple is an axis."""

    def axes(self) -> dict[str, tuple[Any, ...]]:
        return {name: value for name, value in self.values().items() if isinstance(value, tuple)}

    def listed(self, name: str) -> tuple[Any, ...]:
        """The values that a key takes, whether it is an axis or not."""
        value = getattr(self, name)
        return value if isinstance(value, tuple) else (value,)

    @classmethod
    def point(cls, given: Mapping[str, Any]) -> dict[str, Any]:
        """These keys, checked, where each must be one value."""
        grid = cls.checked(given)
        values = {name: grid.listed(name) for name in given}
        if many := [name for name in given if len(values[name]) > 1]:
            raise InputError(f"{many[0]}: a trajectory takes one value; for many, use a landscape")
        return {name: value for name, (value,) in values.items()}


def plain(value: Any) -> Any:
    """A checked value as strict JSON."""
    if isinstance(value, Beat):
        return value.to_dict()
    if isinstance(value, tuple):
        return [plain(item) for item in value]
    if isinstance(value, v.Auto):
        return "auto"
    if value is None:
        return False
    return "inf" if value == math.inf else value
