"""Numbers that carry their derivatives, so that no Jacobian is written by hand."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np


class Dual:
    """A value, and its derivative in each variable that it depends on."""

    def __init__(self, value: Any, slopes: dict[Hashable, Any]) -> None:
        self.value, self.slopes = value, slopes

    def __add__(self, other: Any) -> Any:
        if isinstance(other, np.ndarray):
            return NotImplemented
        return chained(self.value + value_of(other), [(self, 1.0), (other, 1.0)])

    def __mul__(self, other: Any) -> Any:
        if isinstance(other, np.ndarray):
            return NotImplemented
        return chained(self.value * value_of(other), [(self, value_of(other)), (other, self.value)])

    def __neg__(self) -> Any:
        return Dual(-self.value, {name: -slope for name, slope in self.slopes.items()})

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    __radd__, __rmul__ = __add__, __mul__


def chained(value: Any, partials: Iterable[tuple[Any, Any]]) -> Any:
    """A function's result, from its value and pairs of (argument, derivative in that argument)."""
    slopes: dict[Hashable, Any] = {}
    for argument, partial in partials:
        for name, slope in argument.slopes.items() if isinstance(argument, Dual) else ():
            slopes[name] = slopes.get(name, 0.0) + partial * slope
    return Dual(value, slopes) if slopes else value


def seeded(y: np.ndarray) -> np.ndarray:
    """y as the variables 0, 1, …"""
    return np.array([Dual(value, {i: 1.0}) for i, value in enumerate(y)])


value_of = np.frompyfunc(lambda x: x.value if isinstance(x, Dual) else x, 1, 1)


def jacobian(values: np.ndarray, variables: Iterable[Hashable]) -> np.ndarray:
    """(values, variables)."""
    slopes = [x.slopes if isinstance(x, Dual) else {} for x in values]
    return np.array([[of.get(name, 0.0) for of in slopes] for name in variables], object).T
