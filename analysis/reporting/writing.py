"""From result folders to the written report."""

import math
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import dask
import xarray as xr

from analysis.drawing.page import claim_folder, write_page
from analysis.maps.slices import Held, axes_of, check_axes, default_axes, on_grid
from analysis.reporting import contents, tables
from analysis.reporting.digest import digest
from sweep.console.errors import InputError, warn
from sweep.parallel.machine import usable_cores
from sweep.results.opening import open_friction, open_landscape
from sweep.stores.kinds import Folder
from sweep.studies.study import study_of

MOST_CELLS = 12
MOST_THREADS = 4  # each holds a few chunks in memory
PAPER_LAMBDA = 0.3  # in cells held by a micropipette, as the paper quotes it


def write_report(
    folders: Folder | Sequence[Folder] = "results",
    out: Folder | None = None,
    axes: Sequence[str] | None = None,
    at: Held | None = None,
    measured: float = PAPER_LAMBDA,
    client: Any = None,
) -> Path:
    """Report on one results folder, or on several side by side. Returns the page's path.

    The arguments are those of `python -m analysis.report`. The reductions run on the dask `client`
    if one is given, else on dask's default client if there is one, else on a few threads.
    """
    given = [folders] if isinstance(folders, str | os.PathLike) else folders
    paths = [_results_folder(Path(folder).expanduser()) for folder in given]
    if not 1 <= len(paths) <= MOST_CELLS:
        raise InputError(f"{len(paths)} folders were given; a report compares 1 to {MOST_CELLS}")
    if not math.isfinite(measured):
        raise InputError(f"measured: {measured} is no rate; give λ per beat, such as 0.3")
    names = _names(paths)
    landscapes = [open_landscape(folder) for folder in given]
    shared = [axis for axis in axes_of(landscapes[0]) if all(axis in o.dims for o in landscapes)]
    chosen_axes = default_axes(*landscapes) if axes is None else check_axes(axes, shared)
    held = [on_grid(one, at or {}, name) for one, name in zip(landscapes, names, strict=True)]
    folder = paths[0] / "report" if out is None else Path(out).expanduser()
    claim_folder(folder, contents.FILES)

    spring = "kbar" if "kbar" in chosen_axes and "k" not in chosen_axes else "k"
    settings = {"scheduler": client} if client else {}
    cells, notices = [], []
    with dask.config.set(settings, num_workers=min(usable_cores(), MOST_THREADS)):
        for path, name, landscape, values in zip(paths, names, landscapes, held, strict=True):
            try:
                friction = _table_of(landscape, path)
            except InputError as error:
                friction = None
                notices.append(f"{name}: the table's error and clearance are left out: {error}")
            cells.append(digest(name, landscape, friction, chosen_axes, spring, values, measured))
            notices += contents.notices(cells[-1])
    for notice in notices:
        warn(notice)
    return write_page(
        folder,
        f"Flagellar synchronization: {', '.join(names)}",
        notices,
        contents.sections(cells, measured),
        tables.sheets(cells, measured),
        contents.FILES,
    )


def _results_folder(path: Path) -> Path:
    """The folder that holds the stores, even if a store itself was named."""
    return path.parent if (path / "zarr.json").exists() else path


def _table_of(landscape: xr.Dataset, folder: Path) -> xr.Dataset:
    friction = open_friction(folder)
    if differences := study_of(friction).differences(study_of(landscape), ("cell", "table")):
        raise InputError(f"the landscape was made from another table ({differences[0]})")
    return friction


def _names(paths: Sequence[Path]) -> list[str]:
    """Each folder's name, with as many of its parents as tell them all apart."""
    whole = [Path(os.path.abspath(path)).parts for path in paths]
    for depth in range(1, max(map(len, whole)) + 1):
        names = [os.path.join(*parts[-depth:]) for parts in whole]
        if len(set(names)) == len(names):
            return [name.encode(errors="replace").decode() for name in names]
    twice = next(path for path, parts in zip(paths, whole, strict=True) if whole.count(parts) > 1)
    raise InputError(f"{twice} is given twice; name each folder once")
