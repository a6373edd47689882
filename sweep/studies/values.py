"""Checks on single values of a study. Each returns the clean value or raises `InputError`."""

import difflib
import math
from collections.abc import Callable, Collection, Mapping
from numbers import Real
from typing import Any

import numpy as np

from sweep.console.errors import InputError

MAX_AXIS_POINTS = 100_000

Check = Callable[[Any], Any]


def checked(name: str, check: Check, value: Any) -> Any:
    """`check(value)`, with `name` in front of any complaint."""
    try:
        return check(value)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def refuse_unknown(keys: Collection[str], known: Collection[str]) -> None:
    for key in keys:
        if key not in known:
            nearest = difflib.get_close_matches(str(key).lower(), known, n=1, cutoff=0.5)
            hint = f"did you mean {nearest[0]!r}?" if nearest else f"use {', '.join(known)}"
            raise InputError(f"unknown key {key!r}; {hint}")


def _bare(value: Any) -> Any:
    """A NumPy or xarray scalar, such as `landscape.k[3]`, as Python's own."""
    return value.item() if getattr(value, "ndim", None) == 0 else value


def flag(value: Any) -> bool:
    if not isinstance(value := _bare(value), bool):
        raise InputError(f"{value!r} is not true or false (written without quotes)")
    return value


def text(value: Any) -> str:
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"{value!r} is not text; write it in quotes")
    return value


def _real(value: Any) -> float:
    value = _bare(value)
    if isinstance(value, str) and value == "inf":  # JSON has no infinity
        return math.inf
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"{value!r} is not a number; write one, without quotes")
    try:
        result = float(value) + 0.0  # -0.0 becomes 0.0
    except OverflowError:
        raise InputError("the number is too large") from None
    if math.isnan(result):
        raise InputError("nan is not allowed; give a number")
    return result


def number(least: float, most: float, unit: str = "") -> Check:
    def check(value: Any) -> float:
        result = _real(value)
        if not least <= result <= most:
            raise InputError(
                f"{result:g} is out of range; give {least:g} to {most:g} {unit}".strip()
            )
        return result

    return check


def integer(least: int, most: int) -> Check:
    def check(value: Any) -> int:
        result = _real(value)
        if not least <= result <= most or result != int(result):
            raise InputError(f"{value!r} is not a whole number from {least:,} to {most:,}")
        return int(result)

    return check


def stiffness(value: Any) -> float:
    result = _real(value)
    if result < 0:
        raise InputError(f"{result:g} is a negative stiffness; give 0 (free) up to inf (held)")
    if 1e12 < result < math.inf:
        raise InputError(f"{result:g} is above 1e12 pN·µm; write inf for a held coordinate")
    return result


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | range) or np.ndim(value) > 0


def pair(element: Check, names: str) -> Check:
    def check(value: Any) -> tuple[float, float]:
        if not _is_list(value) or len(value) != 2:
            raise InputError(f"{value!r} is not a pair; write [{names}]")
        return element(value[0]), element(value[1])

    return check


def _expand_range(spec: Mapping[str, Any]) -> list[float]:
    refuse_unknown(spec, ("from", "to", "points", "log"))
    if missing := [key for key in ("from", "to", "points") if key not in spec]:
        raise InputError(f"the range lacks {missing[0]!r}; write {{ from = , to = , points = }}")
    start, stop = _real(spec["from"]), _real(spec["to"])
    points = checked("points", integer(1, MAX_AXIS_POINTS), spec["points"])
    if math.isinf(start) or math.isinf(stop):
        raise InputError("a range must have finite ends; list inf beside it: [{ ... }, inf]")
    if points == 1 and start != stop:
        raise InputError("a range with two ends needs 2 points or more")
    if flag(spec.get("log", False)):
        if min(start, stop) <= 0:
            raise InputError("a log range must have positive ends; list 0 beside it: [0, { ... }]")
        values = np.geomspace(start, stop, points)
    else:
        values = np.linspace(start, stop, points)
        values[np.abs(values) < 1e-13 * abs(stop - start)] = 0.0
    # Without rounding, a range through 0.05 holds 0.05000000000000002, which `sel` cannot find.
    return [float(f"{value:.12g}") for value in values]


def axis(element: Check) -> Check:
    """One value, a range, or a list of either, as a sorted tuple with no repeats."""

    def check(value: Any) -> tuple[Any, ...]:
        found: set[Any] = set()
        for item in value if _is_list(value) else [value]:
            found.update(map(element, _expand_range(item) if isinstance(item, Mapping) else [item]))
            if len(found) > MAX_AXIS_POINTS:
                raise InputError(f"an axis may hold {MAX_AXIS_POINTS:,} values at most")
        if not found:
            raise InputError("the list is empty; give one value or more")
        return tuple(sorted(found))

    return check


def optional_axis(element: Check) -> Check:
    """One value stays a value. A range or a list, even of one value, is an axis."""

    def check(value: Any) -> Any:
        return (
            axis(element)(value)
            if _is_list(value) or isinstance(value, Mapping)
            else element(value)
        )

    return check


def choice(*words: str) -> Check:
    def check(value: Any) -> str:
        if not isinstance(value := _bare(value), str) or value.strip().lower() not in words:
            raise InputError(f"{value!r} is not {' or '.join(f'{word!r}' for word in words)}")
        return value.strip().lower()

    return check


def or_inf(finite: Check) -> Check:
    def check(value: Any) -> float:
        return math.inf if _real(value) == math.inf else finite(value)

    return check


class Auto(int):
    """A number that a study leaves open, at the value that is tried now."""
