"""The page of one cell, or of a few side by side: its notices, answers and sections, in order."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from matplotlib.figure import Figure

from analysis.drawing.page import Listing, Page, Section, Sketch, number
from analysis.maps import answers
from analysis.maps.reductions import STIFFNESSES
from analysis.maps.slices import MAX_DRAWN, describe, is_thinned, quantity_of
from analysis.reporting import figures, panels, sheets, tables
from analysis.reporting.digest import Digest, View, digest
from analysis.reporting.measured import PAPER_LAMBDA, Measured
from analysis.reporting.sources import Results
from sweep.quantities.statuses import STATUSES, Status

CAPTIONS = {
    "lambda_map": "λ = −ln(d₁/d₀), where dₙ is the distance of δ = φL − φR from its locked value δ*"
    " after n beats. Positive values synchronize. The scale is linear near 0 and logarithmic"
    " beyond.",
    "floquet_map": "The late-time rate: −ln of the largest multiplier of the once-a-beat map at δ*."
    " It lies below λ where a weak spring turns the cell back slowly and drags δ along.",
    "lambda_curves": "The map of λ as curves.",
    "lambda_k": "Both rates against the stiffness of the clamp. Diamonds mark where the rate has"
    " the measured value.",
    "lambda_kbar": "Both rates against the stiffness of the flagellar base.",
    "regimes": "Which beats are stable. In-phase: δ* is stable. Anti-phase: the run from at least"
    " one δ₀ of the grid locks within π/3 of π, so a lock that none of them reaches is not seen.",
    "basins": "Where each run ends, however long that takes. 0 is in step, and ±π is anti-phase.",
    "lambda_delta0": "λ against the phase difference at the start, for a few stiffnesses.",
    "beats_to_sync": "Beats until the distance from δ* has fallen to a tenth. A locked point has"
    " no value if that takes longer than the run.",
    "delta_final": "δ after the study's number of beats. A slow run has not arrived by then.",
    "locking_region": "The Arnold tongue: the phase difference in the locked beat, averaged over"
    " time. The lines are the tongue's true edge; a coloured field may reach past them, since it"
    " shows the point at its centre.",
    "locking_range": "The greatest mismatch at which δ* stays stable. Adler's equation gives"
    " |ε| = λ/2π, and holds for weak, sinusoidal coupling.",
    "slip_map": "Turns of δ per beat in the long run; 0 where locked.",
    "slip_rate": "The slip rate against mismatch, for a few stiffnesses.",
    "clearance": "The least gap between a flagellum and the body or the other flagellum, at ψ = 0.",
}
# For a landscape that has no `delta_mean` and no `mismatch_limit`.
BRACKETED = {
    "locking_region": "The Arnold tongue: the locked phase difference δ* wherever there is one. It"
    " is taken at one phase of the left flagellum, so it is lopsided in ε. The lines are the edges"
    " by Adler's equation, |ε| = λ/2π, with λ at ε = 0.",
    "locking_range": "Each bar runs from the last locked mismatch on the grid to the first that is"
    " not: the true edge lies on it. Adler's equation holds for weak, sinusoidal coupling.",
}
SHEETS = ("map.csv", "locking.csv", "summary.csv")
ERROR_BARS = (
    "± is one standard error of the computation: of the table's grid, the body's shell and the"
    " multipole order. It says nothing of the model itself, or of errors in a measured beat. A sign"
    " is called certain beyond two errors."
)
NO_ERROR_BARS = "These rates have no error bars; set errors = true in [landscape] to get them."
COARSE_STEP = 3  # from one k to the next; the default grid has 2.15
OWN_CASE = ("translation", "mismatch")  # of the answer on stiffness; the rest is as in the others
FAR_START = 2.5  # rad; a run from nearer 0 seldom lies in the basin of anti-phase


def sketch(name: str, draw: Callable[..., Figure], *arguments: Any, caption: str = "") -> Sketch:
    return Sketch(name, caption or CAPTIONS[name], partial(draw, *arguments))


def landscape_page(
    cells: Sequence[Results], views: Sequence[View | None], measured: Measured
) -> Page:
    """What the landscapes of these cells give; a cell that has none is left out."""
    shown = [
        (cell, digest(cell.name, cell.landscape, view, measured))
        for cell, view in zip(cells, views, strict=True)
        if cell.landscape is not None and view is not None
    ]
    if not shown:
        return Page()
    digests, several = [found for _, found in shown], len(cells) > 1
    facts = {cell.name: tables.table_facts(cell.friction) for cell, _ in shown}
    return Page(
        notices=[
            f"{cell.name}: " * several + notice
            for cell, found in shown
            for notice in notices(found.counts, found.sizes, cell.notices)
        ],
        answers={
            "Answers" + f" for {cell.name}" * several: _answers(found, cell, measured)
            for cell, found in shown
        },
        sections=_sections(digests, measured),
        sheets=sheets.of_cells(digests, facts, measured),
    )


def notices(
    counts: Mapping[str, int],
    sizes: Mapping[str, int],
    said: Sequence[str],
    statuses: Mapping[int, Status] = STATUSES,
) -> Iterator[str]:
    """What a reader must know of a grid, unless the store's own warnings have `said` it."""
    total = sum(counts.values())
    for name, meaning, remedy, is_result in statuses.values():
        if not is_result and (count := counts.get(name)) and not any(name in s for s in said):
            yield f"{count:,} of {total:,} points are {name} ({meaning}); {remedy}"
    if long := [axis for axis, size in sizes.items() if is_thinned(axis, size)]:
        yield (
            f"the maps show {MAX_DRAWN} evenly spread values of {', '.join(long)}; the greatest"
            " rates, stiffnesses, edges and statuses come from every grid value"
        )


def _answers(found: Digest, cell: Results, measured: Measured) -> list[str]:
    told = answers.sentences(found.cases, found.along_k, cell.study.cell.period)
    if found.sizes["k"] > 1:
        told.insert(-1, " ".join(_stiffness_answers(found, measured)))
    told[-1] += " " + (ERROR_BARS if "floquet_error" in found.variables else NO_ERROR_BARS)
    return told


def _stiffness_answers(found: Digest, measured: Measured) -> Iterator[str]:
    held, late = (
        next(tables.by_translation(found.stiffnesses["k", rate]))
        for rate in (measured.rate, "floquet")
    )
    how = describe(held.drop_vars([name for name in held.coords if name not in OWN_CASE]))
    whose = " (the paper's value for held cells)" * (measured == Measured(PAPER_LAMBDA))
    rate = f"{quantity_of(measured.rate).symbol} = {measured}{whose}"
    words = (tables.in_words(one, with_grid=False, between=" or ") for one in (held, late))
    yield f"The stiffness k that gives {rate}, with {how}: {next(words)}."
    if late["count"] != held["count"]:
        yield f"For a rate that was measured over many beats, floquet counts: {next(words)}."
    if measured.rate == "floquet":
        yield (
            "A fit equals floquet only for weak noise and a stiff spring, and the range leaves"
            " that out: for the built-in cell at a quality of 100, it is 0.6 to 1.9 times floquet."
        )
    step = max(
        float((one["at_most"] / one["at_least"]).where(one["stiffness"].notnull(), 1).max())
        for one in (held, late)
    )
    if step > COARSE_STEP:
        yield (
            f"That is rough, whatever the error: it is interpolated across a factor of"
            f" {number(step, 2)} in k. Add values of k nearby."
        )
    elif step > 1 and "low" in held:
        yield f"It is interpolated across a factor of {number(step, 2)} in k, which adds an error."


def rate_maps(planes: panels.Parts) -> list[Sketch]:
    return [
        sketch("lambda_map", panels.maps, planes, "sync_strength"),
        sketch("floquet_map", panels.maps, planes, "floquet"),
    ]


def regime_map(planes: panels.Parts, starts: Sequence[float]) -> Sketch:
    caption = CAPTIONS["regimes"]
    if (farthest := max(min(abs(start), 6.2832 - abs(start)) for start in starts)) < FAR_START:
        caption += (
            f" No run here starts further than {farthest:.2g} from 0, so “both” may be shown as"
            " “in-phase”: add 3.0 to [landscape] delta0."
        )
    return sketch("regimes", panels.regime_maps, planes, caption=caption)


def _sections(cells: Sequence[Digest], measured: Measured) -> list[Section]:
    """Everything that the grids allow; a figure along an axis needs two values of it."""

    def varies(axis: str) -> bool:
        return any(cell.sizes[axis] > 1 for cell in cells)

    planes, starts = {c.name: c.plane for c in cells}, {c.name: c.starts for c in cells}
    rates: list[Sketch | Listing] = [*rate_maps(planes), tables.strongest(cells)]
    if not set(cells[0].plane.dims) <= {*STIFFNESSES, "translation"}:
        turned = {name: plane.transpose() for name, plane in planes.items()}
        rates.insert(2, sketch("lambda_curves", panels.families, turned, "sync_strength"))
    springs = ["k", "kbar"] if varies("kbar") else ["k"]
    stiffness: list[Sketch | Listing] = [
        *(sketch(f"lambda_{a}", figures.stiffness_curves, cells, a, measured) for a in springs),
        tables.stiffnesses(cells, measured, springs),
    ]
    ends = [sketch(name, panels.maps, starts, name) for name in ("beats_to_sync", "delta_final")]
    if varies("delta0"):
        ends.insert(0, sketch("lambda_delta0", panels.families, starts, "sync_strength"))
    if regimes := {cell.name: cell.regimes for cell in cells if cell.regimes is not None}:
        basins = {name: starts[name] for name in regimes}
        grid = next(iter(basins.values()))["delta0"].to_numpy().tolist()
        ends[:0] = [regime_map(regimes, grid), sketch("basins", panels.maps, basins, "delta_limit")]
    return [
        Section("Synchronization strength", rates),
        Section("Stiffness", stiffness),
        Section("Where runs end", ends),
        Section("Locking", _locking(cells, varies("mismatch"))),
        Section("Statuses", [tables.statuses({cell.name: cell.counts for cell in cells})]),
    ]


def _locking(cells: Sequence[Digest], mismatch_varies: bool) -> list[Sketch | Listing]:
    exact = all("mismatch_limit" in cell.variables for cell in cells)
    captions, colour = (CAPTIONS, "delta_mean") if exact else (BRACKETED, "delta_locked")
    parts: list[Sketch | Listing] = [
        sketch("locking_region", figures.tongues, cells, colour, caption=captions["locking_region"])
    ]
    if exact or mismatch_varies:
        caption = captions["locking_range"]
        parts += [sketch("locking_range", figures.locking_ranges, cells, caption=caption)]
        parts += [tables.locking(cells)]
    if mismatch_varies:
        tongues = {cell.name: cell.tongue for cell in cells}
        parts += [sketch("slip_map", panels.maps, tongues, "slip_rate")]
        parts += [sketch("slip_rate", panels.families, tongues, "slip_rate")]
    return parts


def inputs_page(cells: Sequence[Results]) -> Page:
    """The friction tables and the studies."""
    gaps = {c.name: tables.rigid_clearance(c.friction) for c in cells if c.friction is not None}
    gaps = {name: gap.compute() for name, gap in gaps.items()}
    table: list[Sketch | Listing] = []
    if gaps:
        table = [tables.friction(cells), sketch("clearance", figures.clearances, gaps)]
    return Page(
        sections=[Section("Friction table", table), Section("Study", [tables.studies(cells)])]
    )
