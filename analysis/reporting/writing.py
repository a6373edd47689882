"""From result folders to the written report."""

import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import dask
import dask.threaded

from analysis.drawing.notices import noted
from analysis.drawing.page import Page, Section, claim_folder, write_page
from analysis.explorer.page import EXPLORER, Source, explore_html
from analysis.explorer.portrait import portrait
from analysis.maps.slices import Held
from analysis.reporting import contents, ensembles, population, tables, views
from analysis.reporting.measured import PAPER_LAMBDA, Measured, measured_rate
from analysis.reporting.sources import Results, open_results
from analysis.reporting.views import MOST_CELLS, Subject
from sweep.console.errors import InputError, warn
from sweep.parallel.machine import usable_cores
from sweep.stores.kinds import Folder

MOST_THREADS = 4  # each holds a few chunks in memory
FIGURES = ("cell", *contents.CAPTIONS, *population.FIGURES, *ensembles.CAPTIONS)
FILES = (
    *(f"{name}.{suffix}" for name in FIGURES for suffix in ("png", "pdf")),
    *(*contents.SHEETS, population.SHEET, ensembles.SHEET, EXPLORER),
)


def write_report(
    folders: Folder | Sequence[Folder] = "results",
    out: Folder | None = None,
    axes: Sequence[str] | None = None,
    at: Held | None = None,
    measured: float | Folder = PAPER_LAMBDA,
    client: Any = None,
    cells: str | Sequence[str] = (),
) -> Path:
    """Report on one results folder, or on several side by side. Returns the page's path.

    The arguments are those of `python -m analysis.report`. The reductions run on the dask `client`
    if one is given, else on dask's default client if there is one, else on a few threads.
    """
    given = [folders] if isinstance(folders, str | os.PathLike) else folders
    if not 1 <= len(given) <= MOST_CELLS:
        raise InputError(f"{len(given)} folders were given; a report compares 1 to {MOST_CELLS}")
    names, at = [cells] if isinstance(cells, str) else list(cells), at or {}
    with dask.config.set(_scheduler(client), num_workers=min(usable_cores(), MOST_THREADS)):
        with noted() as of_the_request:
            rate = measured_rate(measured)
            sources = open_results(given)
            views.check_request(sources, axes, at)
            shown = views.subjects(sources, axes, at, names)
            folder = views.default_folder(shown) if out is None else Path(out).expanduser()
            claim_folder(folder, FILES)
            if not client:
                shown = [subject._replace(results=subject.results.loaded()) for subject in shown]
            page = _page(shown, axes, rate)
        page += Page(notices=of_the_request)
        for notice in page.notices:
            warn(notice)
        page += _explorer(sources, shown, page.notices, axes)
    return write_page(folder, page, FILES)


def _scheduler(client: Any) -> dict[str, Any]:
    """dask would import `distributed` to look for a default client, where there can be none."""
    if client or "distributed" in sys.modules or dask.config.get("scheduler", None):
        return {"scheduler": client} if client else {}
    return {"scheduler": dask.threaded.get}


def _page(shown: Sequence[Subject], axes: Sequence[str] | None, measured: Measured) -> Page:
    cells, several = [subject.results for subject in shown], len(shown) > 1
    page = Page(
        f"Flagellar synchronization: {', '.join(cell.name for cell in cells)}",
        [f"{cell.name}: " * several + notice for cell in cells for notice in cell.notices],
    )
    of_landscapes = views.landscape_views(shown, axes)
    if cells[0].population:
        at = views.held_in(cells[0].grids[0], shown[0].at, cells[0].name)
        page += population.population_page(cells[0], of_landscapes[0], at, measured)
        page += ensembles.ensemble_page(shown, axes)
        return page + Page(sections=[Section("Study", [tables.studies(cells)])])
    pictured = portrait({cell.name: cell.study.cell for cell in cells})
    page += Page(sections=[Section("The cell", pictured, beside=not several)])
    page += contents.landscape_page(cells, of_landscapes, measured)
    return page + ensembles.ensemble_page(shown, axes) + contents.inputs_page(cells)


def _explorer(
    sources: Sequence[Results],
    shown: Sequence[Subject],
    notices: Sequence[str],
    axes: Sequence[str] | None,
) -> Page:
    """It holds the whole of each folder, and opens at the report's first cell."""
    in_memory = {s.results.name: s.results for s in shown if not s.subfolder}
    whole = [source if source.population else in_memory[source.name] for source in sources]
    with noted():  # the page has told of any value that is off the grid
        held = [views.held_in(grid, shown[0].at) for grid in reversed(sources[0].grids)]
    at = {axis: value for values in held for axis, value in values.items()}
    found = [Source(one.name, one.folder, one.landscape, one.ensemble) for one in whole]
    of_all = [notice for one in whole if one.population for notice in population.notices(one)]
    html = explore_html(found, list(dict.fromkeys([*notices, *of_all])), axes, at)
    return Page(linked={EXPLORER: ("Explore the results in the browser", html)})
