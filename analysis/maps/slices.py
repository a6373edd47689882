"""Choosing the part of a landscape that a figure shows."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from analysis.drawing.page import number
from analysis.maps.reductions import AXES, STIFFNESSES, ascending
from sweep.console.errors import InputError, warn

MAX_DRAWN = 200  # grid values along an axis; a printed panel resolves no more
SYMBOLS = {"k": "k", "kbar": "k̄", "mismatch": "ε", "delta0": "δ₀"}


def default_axes(*landscapes: xr.Dataset) -> tuple[str, str]:
    """k and k̄, or others in their place where the grids have one value of them."""
    names = [name for name in (*AXES[1:], AXES[0]) if name in landscapes[0].dims]
    names.sort(key=lambda name: all(landscape.sizes[name] == 1 for landscape in landscapes))
    if len(names) < 2:
        raise InputError("a map needs a landscape with two axes; select with lists, as in k=[0]")
    return names[0], names[1]


def check_axes(axes: Sequence[str]) -> tuple[str, str]:
    if len(axes) != 2 or axes[0] == axes[1] or not set(axes) <= set(AXES):
        raise InputError(
            f"axes: cannot map over {' and '.join(axes)}; give two different ones of"
            f" {', '.join(AXES)}"
        )
    return axes[0], axes[1]


def on_grid(landscape: xr.Dataset, at: Mapping[str, float], name: str = "") -> dict[str, float]:
    """The grid values for those asked. Between two, the nearer is taken with a warning."""
    chosen, of = {}, f" of {name}" if name else ""
    for axis, asked in at.items():
        if axis not in AXES:
            raise InputError(f"at: {axis!r} is no axis; the axes are {', '.join(AXES)}")
        grid = np.atleast_1d(landscape[axis].to_numpy()).astype(float)
        same = np.isclose(grid, asked, rtol=1e-3, atol=1e-12)
        inner = grid[np.isfinite(grid) & (grid > 0)] if axis in STIFFNESSES else grid
        if same.any():
            chosen[axis] = min(grid[same], key=lambda value: abs(value - asked) if value else 0)
        elif axis != "translation" and len(inner) and inner.min() < asked < inner.max():
            distance = np.log(inner / asked) if axis in STIFFNESSES else inner - asked
            chosen[axis] = inner[np.abs(distance).argmin()]
            warn(f"{axis} = {asked:g} is not on the grid{of}; showing {chosen[axis]:g}")
        else:
            raise InputError(
                f"at: {axis} = {_spelled(axis, [asked])} is outside the grid{of};"
                f" choose from {_spelled(axis, np.sort(grid).tolist())}"
            )
    return chosen


def _spelled(axis: str, values: Sequence[float]) -> str:
    if axis == "translation":
        return ", ".join({0: "false", 1: "true"}.get(value, f"{value:g}") for value in values)  # type: ignore[call-overload]
    words = [f"{value:.4g}" for value in values]
    return ", ".join(words if len(words) <= 20 else [*words[:3], "…", *words[-3:]])


def cut(
    landscape: xr.Dataset, keep: Sequence[str], at: Mapping[str, float] | None = None
) -> xr.Dataset:
    """The landscape over the axes `keep`, with the others at the grid values `at`.

    An axis not given there takes the paper's case, as nearly as the grid allows: no translation,
    a rigid base, ε = 0 and the smallest δ₀. k is the softest, or the stiffest where k̄ varies.
    """
    index = {}
    for axis in (name for name in AXES if name in landscape.dims and name not in keep):
        grid = landscape[axis].to_numpy().astype(float)
        if at and axis in at:
            index[axis] = np.flatnonzero(grid == at[axis])[0]
        elif axis == "kbar" or (axis == "k" and "kbar" in keep):
            index[axis] = grid.argmax()
        else:
            index[axis] = np.abs(grid).argmin()
    return ascending(landscape.isel(index), *keep).transpose(*keep)


def thinned(part: xr.Dataset, *axes: str, most: int = MAX_DRAWN) -> xr.Dataset:
    """At most about `most` evenly spread values of each axis; the ends and 0 always stay."""
    for axis in axes:
        grid = part[axis].to_numpy().astype(float)
        if len(grid) > most:
            spread = np.linspace(0, len(grid) - 1, most).round().astype(int)
            part = part.isel({axis: np.union1d(spread, [np.abs(grid).argmin()])})
    return part


def describe(part: xr.Dataset, mathtext: bool = False) -> str:
    """The values at which a cut holds its other axes."""
    fixed = [axis for axis in AXES if axis in part.coords and axis not in part.dims]
    return ", ".join(setting(axis, float(part[axis]), mathtext) for axis in fixed)


def setting(axis: str, value: float, mathtext: bool = False) -> str:
    """One axis at one value, in words."""
    if axis == "translation":
        return "translation" if value else "no translation"
    symbol = {"k": "$k$", "kbar": r"$\bar{k}$"}.get(axis) if mathtext else None
    value = 0.0 if math.isclose(value, 0, abs_tol=1e-12) else value
    return f"{symbol or SYMBOLS[axis]} = {number(value, 4)}"
