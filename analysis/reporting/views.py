"""What `--axes`, `--at` and `--cell` ask of each store, and which cells the page is about."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import xarray as xr

from analysis.maps import slices
from analysis.maps.slices import Held, axes_of
from analysis.reporting.digest import View
from analysis.reporting.sources import Results
from sweep.console.errors import InputError

MOST_CELLS = 12


class Subject(NamedTuple):
    """One cell of the page, or a whole population."""

    results: Results
    at: Held  # as the user gave it
    subfolder: str = ""  # of a population's report, for one of its members


def check_request(sources: Sequence[Results], axes: Sequence[str] | None, at: Held) -> None:
    """A choice must suit one of each folder's stores; the other store then keeps its defaults."""
    for source in sources:
        grids = source.grids
        if axes is not None and not any(set(axes) <= set(grid.dims) for grid in grids[1:]):
            slices.check_axes(axes, axes_of(grids[0]))
        elif axes is not None:
            slices.check_axes(axes, axes_of(grids[1]))
        for axis, value in at.items():
            refusals = []
            for grid in [grid for grid in grids if axis in grid.dims] or grids[:1]:
                try:
                    slices.on_grid(grid, {axis: value}, source.name)
                    break
                except InputError as error:
                    refusals.append(error)
            else:
                raise refusals[0]


def held_in(result: xr.Dataset, at: Held, name: str = "") -> dict[str, Any]:
    """The grid values for those of `at` that this store has."""
    held: dict[str, Any] = {}
    for axis in (axis for axis in at if axis in result.dims):
        try:
            held |= slices.on_grid(result, {axis: at[axis]}, name)
        except InputError:
            continue
    return held


def subjects(
    sources: Sequence[Results], axes: Sequence[str] | None, at: Held, names: Sequence[str]
) -> list[Subject]:
    """Each folder's cell, or those of its members that are asked for, or its whole population."""
    if names and "cell" in at:
        raise InputError("give either --cell or --at cell=NAME, not both")
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"--cell gives {twice[0]} twice; give it once")
    if names and not any("cell" in source.population for source in sources):
        raise InputError(f"--cell {names[0]}: this study lists no cells; leave --cell out")
    found = []
    for source in sources:
        listed = names if "cell" in source.population else ()
        for asked in [{**at, "cell": name} for name in listed] or [dict(at)]:
            found.append(_subject(source, axes or (), asked, len(sources) > 1))
    if len(found) > MOST_CELLS:
        raise InputError(f"{len(found)} cells were given; a report compares 1 to {MOST_CELLS}")
    if len(found) > 1 and (whole := [s.results.name for s in found if s.results.population]):
        raise InputError(
            f"{whole[0]} holds many cells, so it needs a report of its own; to compare one of them"
            " with other results, pick it with --cell or --at, and map over no axis of the cells"
        )
    return found


def _subject(source: Results, axes: Sequence[str], at: Held, among_others: bool) -> Subject:
    grid, population = source.grids[0], source.population
    place = slices.on_grid(grid, {a: at[a] for a in population if a in at}, source.name)
    open_axes = [axis for axis in population if axis not in place and grid.sizes[axis] > 1]
    if not population or set(axes) & set(population) or (open_axes and "cell" not in place):
        return Subject(source, at)
    place = {a: place.get(a, slices.resting_value(grid, a)) for a in population}
    member = source.member(place)
    if among_others:
        member = member.renamed(f"{source.name}: {member.name}")
    alone = all(grid.sizes[axis] == 1 for axis in population)
    return Subject(member, at, "" if alone else slices.member_folder(grid, place))


def default_folder(shown: Sequence[Subject]) -> Path:
    """A member's report goes inside its population's, and so does not replace it."""
    first = shown[0]
    inside = "compared" if first.subfolder and len(shown) > 1 else first.subfolder
    return first.results.folder / "report" / inside


def landscape_views(shown: Sequence[Subject], axes: Sequence[str] | None) -> list[View | None]:
    """One for each subject, over the same two axes; None where there is no landscape."""
    landscapes = [s.results.landscape for s in shown if s.results.landscape is not None]
    if landscapes and not (axes and all(set(axes) <= set(one.dims) for one in landscapes)):
        axes = slices.default_axes(*landscapes)
        if population := [a for a in shown[0].results.population if landscapes[0].sizes[a] > 1]:
            axes = axes[0], population[0]
    return [
        None
        if results.landscape is None or not axes
        else View((axes[0], axes[1]), held_in(results.landscape, at, results.name))
        for results, at, _ in shown
    ]
