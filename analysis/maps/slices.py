"""Choosing the part of a result that a figure shows. An axis holds numbers, booleans or text."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import xarray as xr

from analysis.drawing.page import number
from analysis.drawing.style import legible, typeset
from sweep.console.errors import InputError, warn
from sweep.quantities.ensemble import ENSEMBLE_VARIABLES
from sweep.quantities.landscape import LANDSCAPE_VARIABLES
from sweep.quantities.quantity import Quantity
from sweep.studies.sections import QUANTITIES, Cell, EnsembleKeys, LandscapeKeys, home_of

MAX_DRAWN = 200  # grid values along an axis; a printed panel resolves no more
LETTERS_AN_INCH = 16
LONGEST_FOLDER_NAME = 48  # letters, of up to four bytes each
_KEYS = Cell.declared() | LandscapeKeys.declared()
_KEYS |= {name: key for name, key in EnsembleKeys.declared().items() if name not in _KEYS}

Held = Mapping[str, Any]  # a value for each of some axes


def axes_of(result: xr.Dataset) -> list[str]:
    return [str(dim) for dim in result.get("status", result).dims]


def population_axes(result: xr.Dataset) -> list[str]:
    """`cell` and the varied keys of [cell]: the axes along which the cell itself changes."""
    return [axis for axis in axes_of(result) if home_of(axis) in (None, "cell")]


def quantity_of(name: str) -> Quantity:
    """What is declared of an axis or a variable. A later release's stands under its own name."""
    return (
        QUANTITIES.get(name)
        or (ENSEMBLE_VARIABLES | LANDSCAPE_VARIABLES).get(name)
        or Quantity(name)
    )


def default_axes(*landscapes: xr.Dataset) -> tuple[str, str]:
    """k and k̄, or others in their place where the grids have one value of them."""
    names = [name for name in axes_of(landscapes[0]) if all(name in o.dims for o in landscapes)]
    last = ["mismatch", "delta0", "translation", *population_axes(landscapes[0])]
    names.sort(key=lambda name: last.index(name) if name in last else -1)
    names.sort(key=lambda name: all(landscape.sizes[name] == 1 for landscape in landscapes))
    if len(names) < 2:
        raise InputError("a map needs a landscape with two axes; select with lists, as in k=[0]")
    return names[0], names[1]


def check_axes(axes: Sequence[str], known: Sequence[str]) -> tuple[str, str]:
    if len(axes) != 2 or axes[0] == axes[1] or not set(axes) <= set(known):
        raise InputError(
            f"axes: cannot map over {' and '.join(axes)}; give two different ones of"
            f" {', '.join(known)}"
        )
    return axes[0], axes[1]


def on_grid(result: xr.Dataset, at: Held, name: str = "") -> dict[str, Any]:
    """The grid values for those asked, which may be text as it was typed."""
    axes = [name for name, coord in result.coords.items() if coord.dims in ((), (name,))]
    if unknown := [axis for axis in at if axis not in axes]:
        raise InputError(f"at: {unknown[0]!r} is no axis; use {', '.join(axes_of(result))}")
    of = f" of {name}" if name else ""
    return {axis: _grid_value(axis, np.atleast_1d(result[axis]), at[axis], of) for axis in at}


def _grid_value(axis: str, grid: np.ndarray, asked: Any, of: str) -> Any:
    """Between two numbers, the nearer is taken with a warning."""
    words = [str(value).lower() if grid.dtype == bool else value for value in grid.tolist()]
    asked = str(asked).lower() if grid.dtype == bool else asked
    if asked in words:
        return grid.tolist()[words.index(asked)]
    with suppress(ValueError):
        asked = float(asked) if grid.dtype.kind in "bif" else str(asked)
    if isinstance(asked, float):
        if (same := np.isclose(grid, asked, rtol=1e-3, atol=1e-12)).any():
            return grid[same][_nearest(axis, grid[same], asked)].item()
        inner = grid[np.isfinite(grid) & ((grid > 0) | (quantity_of(axis).scale != "log"))]
        if grid.dtype != bool and len(inner) and inner.min() < asked < inner.max():
            nearest = inner[_nearest(axis, inner, asked)].item()
            warn(f"{axis} = {asked:g} is not on the grid{of}; showing {nearest:g}")
            return nearest
    *words, asked = (f"{word:.4g}" if isinstance(word, float) else word for word in (*words, asked))
    listed = ", ".join(map(str, words if len(words) <= 20 else [*words[:3], "…", *words[-3:]]))
    raise InputError(f"at: {axis} = {asked} is outside the grid{of}; choose from {listed}")


def _nearest(axis: str, grid: np.ndarray, value: float) -> int:
    if value == np.inf:
        return int(grid.argmax())
    with np.errstate(divide="ignore"):
        on_log = quantity_of(axis).scale == "log" and value > 0
        return int(np.abs(np.log(grid / value) if on_log else grid - value).argmin())


def resting_index(result: xr.Dataset, axis: str, keep: Sequence[str] = ()) -> int:
    """Where an axis is held unless the user chooses: nearest to its key's default.

    A key whose default is a list takes the paper's case: no translation, a rigid base, ε = 0 and
    the smallest δ₀; k is the softest, or the stiffest where k̄ is among the axes `keep`. Numbers
    with no default take their middle value, and text its first.
    """
    grid = result[axis].to_numpy()
    default = _KEYS[axis].default if axis in _KEYS else {"body_scale": 1}.get(axis)
    if grid.dtype.kind not in "bif" or default is None:
        return 0 if grid.dtype.kind not in "if" else int(np.argsort(grid)[(len(grid) - 1) // 2])
    if isinstance(default, list | dict):
        default = np.inf if axis == "kbar" or (axis == "k" and "kbar" in keep) else 0
    return _nearest(axis, grid, float(default))


def resting_value(result: xr.Dataset, axis: str) -> Any:
    return result[axis].to_numpy().tolist()[resting_index(result, axis)]


def cut(result: xr.Dataset, keep: Sequence[str], at: Held | None = None) -> xr.Dataset:
    """The result over the axes `keep`, with the others at the grid values `at` or at rest."""
    index = {
        axis: result[axis].to_numpy().tolist().index(at[axis])
        if at and axis in at
        else resting_index(result, axis, keep)
        for axis in axes_of(result)
        if axis not in keep
    }
    return ascending(result.isel(index), *keep).transpose(*keep)


def ascending(result: xr.Dataset, *axes: str) -> xr.Dataset:
    """The result with these axes in ascending order; text keeps its order."""
    for axis in (axis for axis in axes if result[axis].dtype.kind in "bif"):
        order = np.argsort(result[axis].to_numpy(), kind="stable")
        if (np.diff(order) != 1).any():
            result = result.isel({axis: order})
    return result


def is_thinned(axis: str, size: int, most: int = MAX_DRAWN) -> bool:
    """A map keeps every cell, since none stands for its neighbours."""
    return size > most and (axis, most) != ("cell", MAX_DRAWN)


def thinned(part: xr.Dataset, *axes: str, most: int = MAX_DRAWN) -> xr.Dataset:
    """About `most` evenly spread values of each axis; its ends and its resting value stay."""
    for axis in (axis for axis in axes if is_thinned(axis, part.sizes[axis], most)):
        spread = np.linspace(0, part.sizes[axis] - 1, most).round().astype(int)
        part = part.isel({axis: np.union1d(spread, [resting_index(part, axis)])})
    return part


def describe(part: xr.Dataset) -> str:
    """The values at which a cut holds its other axes."""
    return ", ".join(setting(axis, value) for axis, value in _held(part).items())


def title_of(part: xr.Dataset, inches: float) -> str:
    """The same for a panel of this width, on as many lines as it takes."""
    lines: list[str] = []
    for axis, value in _held(part).items():
        words = setting(axis, legible(value, "…", 24) if isinstance(value, str) else value)
        if lines and len(lines[-1] + words) < LETTERS_AN_INCH * (inches - 0.9):
            lines[-1] += f", {words}"
        else:
            lines.append(words)
    return typeset(",\n".join(lines).replace(r"\$", "$"))


def _held(part: xr.Dataset) -> dict[str, Any]:
    held = {str(axis): coord.item() for axis, coord in part.coords.items() if not coord.dims}
    order = [axis for axis in held if axis not in _KEYS] + [axis for axis in _KEYS if axis in held]
    return {axis: held[axis] for axis in order}


def setting(axis: str, value: Any, mathtext: bool = False) -> str:
    """One axis at one value, in words."""
    if isinstance(value, bool | np.bool_):
        return axis if value else f"no {axis}"
    shown = value if isinstance(value, str) else number(value * (abs(value) > 1e-12), 4)
    words = f"{quantity_of(axis).symbol or axis} = {shown}"
    return typeset(words) if mathtext else words


def member_name(place: Held) -> str:
    return ", ".join(v if axis == "cell" else setting(axis, v) for axis, v in place.items())


def member_folder(grid: xr.Dataset, place: Held) -> str:
    """A name that any file system takes. The cell's number keeps like names apart."""
    words = [f"{axis}={value:g}" for axis, value in place.items() if axis != "cell"]
    if "cell" in place:
        number = grid["cell"].to_numpy().tolist().index(place["cell"]) + 1
        name = re.sub(r"[^\w-]+", "_", place["cell"])[:LONGEST_FOLDER_NAME]
        words.insert(0, f"{number}-{name}")
    return ",".join(words)
