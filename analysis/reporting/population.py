"""The page of a study with many cells, or with varied keys of [cell]."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from analysis.drawing.page import Listing, Page, Section, Sketch, number, sheet
from analysis.explorer.portrait import portrait
from analysis.maps import answers
from analysis.maps.reductions import RATES
from analysis.maps.slices import Held, describe, member_name, quantity_of, resting_value, setting
from analysis.maps.statuses import UNTRUSTED, has_status, sign_unsure, trusted
from analysis.reporting import contents, population_figures, sheets, tables
from analysis.reporting.contents import sketch
from analysis.reporting.digest import View
from analysis.reporting.measured import Measured
from analysis.reporting.members import (
    GREATEST,
    Members,
    groupings,
    held_but,
    labels_of,
    members_of,
    places,
    spread,
)
from analysis.reporting.sources import Results
from sweep.studies.population import VARIED
from sweep.studies.sections import Cell

SHEET = "population.csv"
FIGURES = ("lambda_cells", "lambda_cases", *(f"lambda_{key}" for key in VARIED))
SPREAD = (
    " A thin line is one cell. A thick one is the median of a group, whose number of cells is in"
    " brackets, and the band runs between its quartiles. A point without a value is left out."
)
MOST_NAMED, MOST_ROWS = 8, 1000
_FIGURES_IN_TEXT = re.compile(r"\d[\d.,]*(e[-+]?\d+)?")


def population_page(source: Results, view: View | None, at: Held, measured: Measured) -> Page:
    """Without a landscape, and so without a `view`, it has the cells and their warnings alone."""
    axes, facts = source.population, _facts(source)
    pictured = Section("The cells", portrait(_cells(source, at)))
    page = Page(notices=list(notices(source)), sections=[pictured])
    if source.landscape is None or view is None:
        return page + Page(sections=[Section("Cells", [_listing(facts, {}, axes, {})])])
    members = members_of(source.landscape, view, measured)
    facts["points_without_result"] = members.without_result().variable
    totals = members.counts.sum(axes).to_series().to_dict()
    sizes = {axis: source.landscape.sizes[axis] for axis in view.axes}
    return page + Page(
        notices=list(contents.notices(totals, sizes, source.notices)),
        answers={"Answers": list(_answers(source, members, facts, view.at))},
        sections=[
            *_sections(source, members, facts, view),
            Section("Cells", [_listing(facts, members.points, axes, view.at)]),
            Section("Statuses", [tables.statuses({source.name: totals})]),
        ],
        sheets={
            SHEET: _sheet(members, facts, axes, measured),
            "map.csv": sheets.points({source.name: members.plane}, [*view.axes, "status"]),
        },
    )


def _cells(source: Results, at: Held) -> dict[str, Cell]:
    """By name: each listed cell at the varied values that are shown, or else every member."""
    grid, members = source.grids[0], source.study.members
    if grid.sizes.get("cell", 1) > 1:
        held = {a: at.get(a, resting_value(grid, a)) for a in source.population if a != "cell"}
        members = [member for member in members if held.items() <= member.at.items()]
    return {member_name(member.at): member.cell for member in members}


def _facts(source: Results) -> xr.Dataset:
    """Each member's warnings, and what is known of its table."""
    grid, axes = source.grids[0], source.population
    facts = xr.Dataset(coords={name: grid[name].variable for name in (*axes, *labels_of(grid))})
    texts = np.full([grid.sizes[axis] for axis in axes], "", object)
    for store in (source.friction, *source.grids):
        if store is not None and "warnings" in store.variables:
            texts = texts + "\n" + store["warnings"].transpose(*axes).to_numpy().astype(object)
    lines = np.frompyfunc(
        lambda text: "\n".join(dict.fromkeys(filter(None, text.split("\n")))), 1, 1
    )
    for name in ("phases", "interpolation_error", "least_clearance"):
        if source.friction is not None:
            facts[name] = source.friction[name].transpose(*axes).variable.compute()
    return facts.assign(warnings=(axes, lines(texts)))


def notices(source: Results) -> Iterator[str]:
    """One for all the members whose warnings differ only in their figures."""
    facts = _facts(source)
    kinds: dict[str, list[tuple[Held, str]]] = {}
    texts = facts["warnings"].to_numpy().ravel().tolist()
    for place, text in zip(places(facts, source.population), texts, strict=True):
        for message in text.splitlines():
            kinds.setdefault(_FIGURES_IN_TEXT.sub("#", message), []).append((place, message))
    variants = len(texts) // facts.sizes.get("cell", 1)
    for found in kinds.values():
        (first, message), affected = found[0], Counter(place.get("cell") for place, _ in found)
        # A cell that has the warning at all the varied values is named once.
        names = list(
            dict.fromkeys(
                place["cell"]
                if "cell" in place and affected[place["cell"]] == variants
                else member_name(place)
                for place, _ in found
            )
        )
        more = f"; and {len(names) - MOST_NAMED:,} more" * (len(names) > MOST_NAMED)
        who = (
            f"{len(names):,} cells ({'; '.join(names[:MOST_NAMED])}{more})"
            if names[1:]
            else names[0]
        )
        whose = f" These figures are those of {member_name(first)}; {SHEET} has each cell's."
        yield f"{who}: {message}" + whose * any(other != message for _, other in found)


def _warned(facts: xr.Dataset, at: Held, along: str = "") -> np.ndarray:
    """Whether each cell has a warning: at the varied values shown, or at any one `along` a key."""
    held = {a: at.get(a, resting_value(facts, a)) for a in map(str, facts.dims) if a != "cell"}
    warned = facts["warnings"].sel({a: value for a, value in held.items() if a != along}) != ""
    return np.atleast_1d(warned.any([along] if along else []).to_numpy())


def _sections(source: Results, members: Members, facts: xr.Dataset, view: View) -> list[Section]:
    draw, at, points = population_figures, view.at, members.points
    many = facts.sizes.get("cell", 1) > 1
    named = draw.stand_ins(facts) if many else ""
    along = quantity_of(str(members.curves["status"].dims[1])).long_name
    caption = f"Both rates against the {along}." + SPREAD * many + named
    overview = [
        sketch("lambda_cells", draw.curves, members.curves, _warned(facts, at), caption=caption)
    ]
    if many:
        caption = (
            "λ of each cell. The black line is a group's median, and the box its quartiles." + named
        )
        cells = {name: held_but(point, ["cell"], at) for name, point in points.items()}
        overview.insert(
            0, sketch("lambda_cases", draw.strips, cells, _warned(facts, at), caption=caption)
        )
    varied: list[Sketch] = []
    for key in (axis for axis in source.population if axis != "cell" and facts.sizes[axis] > 1):
        caption = f"λ against the {quantity_of(key).long_name}." + SPREAD * many + named
        arguments = points, key, at, _warned(facts, at, key)
        varied.append(sketch(f"lambda_{key}", draw.against_key, *arguments, caption=caption))
    maps = contents.rate_maps({source.name: members.plane})
    if members.regimes is not None:
        starts = source.grids[0]["delta0"].to_numpy().tolist()
        maps.append(contents.regime_map({source.name: members.regimes}, starts))
    return [
        Section("The population", overview),
        Section("Varied keys", varied),
        Section("Maps", maps),
    ]


def _answers(source: Results, members: Members, facts: xr.Dataset, at: Held) -> Iterator[str]:
    varied = [axis for axis in source.population if axis != "cell"]
    rest = {axis: at.get(axis, resting_value(facts, axis)) for axis in source.population}
    if facts.sizes.get("cell", 1) > 1:
        for name, point in members.points.items():
            yield _of_a_case(name, held_but(point, ["cell"], at))
        line = held_but(members.along_k, ["cell", "k"], at)
        count = _warned(facts, at).sum()
        included = (
            f" They include the {count:,} cell{'s' * int(count > 1)} with a warning."
            if count
            else ""
        )
        yield f"These hold {describe(line.drop_vars('translation'))}.{included}"
    else:
        cases = {n: answers.Case(*(part.sel(rest) for part in c)) for n, c in members.cases.items()}
        yield from answers.sentences(
            cases, members.along_k.sel(rest), source.member(rest).study.cell.period
        )
    name, point = next(iter(members.points.items()))
    for key in (axis for axis in varied if facts.sizes[axis] > 1):
        plane = held_but(point, ["cell", key], at)
        values = trusted(plane, "sync_strength").reshape(-1, facts.sizes[key])
        ends = [
            f"{number(spread(values)[1][n])} at {setting(key, plane[key][n].item())}"
            for n in (0, -1)
        ]
        what = "the median λ" if len(values) > 1 else "λ"
        yield f"{answers.opening(name, point)}, {what} is {' and '.join(ends)}."
    pick = "--cell NAME" if "cell" in rest else " ".join(f"--at {a}={rest[a]:g}" for a in varied)
    bars = contents.ERROR_BARS if "floquet_error" in point else contents.NO_ERROR_BARS
    yield f"{bars} For one cell's own page, with all its maps, add {pick} to the command."


def _of_a_case(name: str, point: xr.Dataset) -> str:
    def summary(values: np.ndarray, digits: int = 3) -> str:
        low, median, high = (number(value, digits) for value in spread(values))
        return f"{median} (quartiles {low} and {high})"

    values = trusted(point, "sync_strength")
    label, groups = next(iter(groupings(point).items()))
    medians = [f"{group} {number(spread(values[these])[1])}" for group, these in groups.items()]
    rates = f"The median λ is {summary(values)}" + f"; by {label}: {', '.join(medians)}" * bool(
        label
    )
    if name == GREATEST:
        best = f"the median of the cells' best k is {summary(point['best_k'].to_numpy())}"
        start = "With translation" if point["translation"] else "Held by a spring"
        return f"{start}, {best}. At each cell's best k, {rates[0].lower()}{rates[1:]}."
    unsure, lacking = sign_unsure(point, "floquet"), has_status(point, UNTRUSTED)
    in_step = has_status(point, ["in_phase"]) & ~unsure
    rest = {"they do not": ~(in_step | unsure | lacking), "it is not certain": unsure}
    rest["there is no result"] = lacking
    others = "".join(f"; in {int(n):,} {words}" for words, x in rest.items() if (n := x.sum()))
    told = f"the flagella fall into step in {int(in_step.sum()):,} of {len(values):,} cells{others}"
    limit = (
        100 * point["mismatch_limit"].to_numpy() if "mismatch_limit" in point else values * np.nan
    )
    locks = f" The lock holds up to a median mismatch of {number(spread(limit)[1], 2)}%."
    locks *= bool(np.isfinite(limit).any())
    delicate = " So small a rate can change sign with the table's grid or the body's shell." * bool(
        "floquet_error" not in point and spread(np.abs(values))[1] < answers.DELICATE
    )
    return f"{answers.opening(name, point)}, {told}. {rates}.{delicate}{locks}"


def _listing(
    facts: xr.Dataset, points: Mapping[str, xr.Dataset], axes: Sequence[str], at: Held
) -> Listing:
    caption = f"Every cell, with its warnings; {SHEET} has more columns, and each warning's remedy."
    if facts["warnings"].size > MOST_ROWS and "cell" in axes and len(axes) > 1:
        held = {axis: [at.get(axis, resting_value(facts, axis))] for axis in axes if axis != "cell"}
        facts, points = facts.sel(held), {name: point.sel(held) for name, point in points.items()}
        caption += " It has the other varied values too."

    def column(name: str, part: xr.Dataset = facts) -> list[Any]:
        return [value for (value,) in sheets.rows_of(part, [name])]

    columns: dict[str, list[str]] = {}
    if "cell" in axes:
        numbers = {name: str(n) for n, name in enumerate(facts["cell"].to_numpy().tolist(), 1)}
        columns["no."] = [numbers[name] for name in column("cell")]
    for name in (*axes, *labels_of(facts)):
        columns[name] = [v if isinstance(v, str) else number(v, 4) for v in column(name)]
    for name, point in points.items():
        rows = sheets.rows_of(point, ["sync_strength", "sync_strength_error", "status"])
        columns[f"λ, {name}"] = [_rate_in_words(*row) for row in rows]
    if GREATEST in points:
        columns["at k"] = list(map(number, column("best_k", points[GREATEST])))
    if "interpolation_error" in facts:
        columns["table's error (%)"] = [number(100 * v, 2) for v in column("interpolation_error")]
    lacking = column("points_without_result")
    columns["warnings"] = [
        "; ".join([*map(_headline, text.splitlines()), *[f"{n:,} points have no result"] * bool(n)])
        for text, n in zip(column("warnings"), (n or 0 for n in lacking), strict=True)
    ]
    return Listing(caption, list(columns), list(zip(*columns.values(), strict=True)))


def _rate_in_words(value: float, error: float | str, status: str) -> str:
    words = number(value)
    if not isinstance(error, str) and not np.isnan(value):
        words += f" ± {number(error, 2)}"
    return words if status == "in_phase" else f"{words} ({status})"


def _headline(message: str) -> str:
    return re.split(r"[.;] |: (?=\D*[.;] )|, so ", message, maxsplit=1)[0].rstrip(".")


def _sheet(members: Members, facts: xr.Dataset, axes: Sequence[str], measured: Measured) -> bytes:
    """One row for each member."""
    wanted = (*RATES, "status", "delta_limit", "mismatch_limit", "best_k")
    columns = {
        variable if variable == "best_k" else f"{name}_{variable}": point[variable].variable
        for name, point in members.points.items()
        for start in wanted
        for variable in (start, f"{start}_error")
        if variable in point
    }
    found = members.stiffnesses
    stiffest = found.isel(answer=found["at_least"].count("answer").clip(min=1) - 1)
    for name in ("stiffness", "at_least", "at_most", "low", "high"):
        if name in stiffest:
            suffix = f"_{name}" * (name != "stiffness")
            columns[f"k_for_measured_{measured.rate}{suffix}"] = stiffest[name].variable
    table = xr.Dataset(coords=facts.coords).assign(columns).assign(facts.data_vars)
    last = [name for name in map(str, table.data_vars) if name != "warnings"]
    header = [*axes, *labels_of(facts), *last, "warnings"]
    table["warnings"] = table["warnings"].str.replace("\n", " ")
    return sheet(header, sheets.rows_of(table.transpose(*axes), header))
