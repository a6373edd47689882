"""explore.html: results, the plotting library and our script, in one file that needs no network."""

import math
import os
import shlex
from collections.abc import Mapping, Sequence
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import matplotlib
import numpy as np
import xarray as xr
from matplotlib.colors import to_hex

import sweep
from analysis.drawing import style
from analysis.explorer import description, packing, thinning
from analysis.explorer.description import Json, literal
from analysis.maps.slices import ascending, axes_of, default_axes, population_axes, resting_index
from analysis.maps.statuses import trusted
from sweep.stores.kinds import Folder
from sweep.studies.study import study_of

EXPLORER = "explore.html"
SCRIPTS = ("result.js", "plots.js", "explore.js")
MOST_BYTES = 14_950_000
MOST_SIMULATED_BEATS = 2000
NOT_OF_A_RUN = ("tolerance", "errors", "runs")
FIRST_SHOWN = ("sync_strength", "coherence")


class Source(NamedTuple):
    """What one results folder holds. The page's commands name the folder as it is given here."""

    name: str
    folder: Folder
    landscape: xr.Dataset | None = None
    ensemble: xr.Dataset | None = None


def explore_html(
    sources: Sequence[Source],
    notices: Sequence[str] = (),
    axes: Sequence[str] | None = None,
    at: Mapping[str, Any] | None = None,
) -> bytes:
    """The page. It opens on the map over `axes`, with the others at the grid values `at`."""
    found = [
        (source, kind, result)
        for source in sources
        for kind in ("landscape", "ensemble")
        if (result := getattr(source, kind)) is not None
    ]
    shares = thinning.shares([result["status"].size for *_, result in found])
    results, arrays = [], []
    for (source, kind, result), share in zip(found, shares, strict=True):
        shown, view = _part_shown(_with_two_axes(result, kind), share, axes, at or {})
        shown = shown.compute()
        arrays += [
            shown[name].to_numpy() if name == "status" else trusted(shown, str(name))
            for name in shown.data_vars
        ]
        caveats = list(description.caveats_of(shown))
        arrays += [where for _, where in caveats]
        view["caveats"] = [caveat for caveat, _ in caveats]
        name = kind if len(sources) == 1 else f"{source.name} {kind}"
        results.append(
            {"name": name} | view | _contents(shown, kind) | _calls(source, kind, result)
        )
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    template = environment.from_string(_own("explore.html"))

    def page(texts: Sequence[str], digits: int) -> bytes:
        return template.render(
            title=", ".join(source.name for source in sources),
            notices=notices,
            data={"results": results, "digits": digits, "colours": _colour_scales()},
            arrays=texts,
            plotly=_plotly(),
            script="\n".join(map(_own, SCRIPTS)),
            version=sweep.__version__,
        ).encode(errors="replace")

    return page(*packing.packed(arrays, room=MOST_BYTES - len(page([""] * len(arrays), 7))))


def _with_two_axes(result: xr.Dataset, kind: str) -> xr.Dataset:
    """An ensemble may have fewer. Keys that it holds at one value then stand in."""
    for name in [name for name in ("mismatch", "k") if name not in result.dims]:
        if len(axes_of(result)) < 2:
            values = getattr(study_of(result), kind).listed(name)
            result = result.expand_dims({name: list(values)}, axis=-1)
    return result


def _part_shown(
    result: xr.Dataset, most: int, axes: Sequence[str] | None, at: Mapping[str, Any]
) -> tuple[xr.Dataset, Json]:
    """At most `most` points of the result, and the view that the page opens with."""
    names = axes_of(result)
    result = ascending(result, *names)
    x, y = axes if axes and set(axes) <= set(names) else default_axes(result)
    grids = {name: result[name].to_numpy().tolist() for name in names}
    held = {name: grids[name].index(at[name]) for name in names if at.get(name) in grids[name]}
    start = {name: held.get(name, resting_index(result, name)) for name in names}
    sizes = {name: len(grid) for name, grid in grids.items()}
    kept = thinning.kept_sizes(sizes, most, first=set(held) - {x, y})
    index = {name: thinning.spread(sizes[name], kept[name], start[name]) for name in names}
    cut = [name for name in names if kept[name] < sizes[name]]
    view = {
        "x": x,
        "y": y,
        "start": {name: index[name].tolist().index(start[name]) for name in names},
        "thinned": ", ".join(f"{kept[name]:,} of {sizes[name]:,} values of {name}" for name in cut),
        "points": f"{math.prod(sizes.values()):,}",
    }
    return result.isel({name: index[name] for name in cut}).transpose(*names), view


def _contents(shown: xr.Dataset, kind: str) -> Json:
    axes = [description.axis_description(shown, name) for name in axes_of(shown)]
    variables = [description.variable_description(shown, str(name)) for name in shown.data_vars]
    columns = [one["name"] for axis in axes for one in (axis, *axis["labels"])]
    return {
        "variable": next(one["name"] for one in variables if one["name"] in FIRST_SHOWN),
        "axes": axes,
        "variables": variables,
        "statuses": description.status_descriptions(shown, kind),
        "header": description.header([*columns, *map(str, shown.data_vars)]),
    }


def _calls(source: Source, kind: str, result: xr.Dataset) -> Json:
    """The parts of the report's command and of the call to `simulate` that no slider changes."""
    folder = os.fspath(source.folder)
    if (Path(folder).expanduser() / "zarr.json").exists():  # a store was named
        folder = os.fspath(Path(folder).parent)
    keys = getattr(study_of(result), kind)
    needed = set(keys.stored_names()) - {*result.dims, *NOT_OF_A_RUN}
    fixed = {name: value for name, value in keys.values().items() if name in needed}
    fixed["beats"] = min(keys.beats, MOST_SIMULATED_BEATS)
    if kind == "ensemble":
        fixed["delta0"] = 0.01
    return {
        "kind": kind,
        "folder": {
            "literal": literal(folder),
            "flag": shlex.quote(f"./{folder}" if folder.startswith("-") else folder),
        },
        "members": population_axes(result),
        "swept": [name for name in axes_of(result) if result.sizes[name] > 1],
        "stored": axes_of(result),
        "fixed": [f"{name}={literal(value)}" for name, value in fixed.items()],
    }


def _colour_scales() -> Json:
    stops = np.linspace(0, 1, 21)
    return {
        name: [[stop, to_hex(matplotlib.colormaps[colours](stop))] for stop in stops.tolist()]
        for name, colours in (("signed", style.DIVERGING), ("positive", "Reds"))
    }


def _own(name: str) -> str:
    return (files("analysis.explorer") / name).read_text("utf-8")


@cache
def _plotly() -> str:
    return packing.deflated((files("plotly") / "package_data" / "plotly.min.js").read_bytes())
