"""What the report holds, in order: its notices and sections."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from matplotlib.figure import Figure

from analysis.drawing.page import Listing, Picture, Section, number
from analysis.drawing.style import figure_style
from analysis.maps.slices import MAX_DRAWN
from analysis.reporting import figures, tables
from analysis.reporting.digest import Digest
from sweep.quantities.statuses import STATUSES

Parts = list[Picture | Listing]

TOLERATED_ERROR = 0.01
CAPTIONS = {
    "lambda_map": "λ = −ln(d₁/d₀), where dₙ is the distance of δ = φL − φR from its locked value δ*"
    " after n beats. Positive values synchronize. The scale is linear near 0 and logarithmic"
    " beyond.",
    "floquet_map": "The late-time rate: −ln of the largest multiplier of the once-a-beat map at δ*."
    " It lies below λ where a weak spring turns the cell back slowly and drags δ along.",
    "lambda_k": "Both rates against the stiffness of the clamp. Diamonds mark where λ has the"
    " measured value.",
    "lambda_kbar": "Both rates against the stiffness of the flagellar base.",
    "locking_region": "The Arnold tongue: the locked phase difference δ* wherever there is one."
    " The lines are the edges by Adler's equation, |ε| = λ/2π, with λ at ε = 0.",
    "locking_range": "Each bar runs from the last locked mismatch on the grid to the first that is"
    " not: the true edge lies on it. Adler's equation holds for weak, sinusoidal coupling.",
    "slip_map": "Turns of δ per beat in the long run; 0 where locked.",
    "slip_rate": "The slip rate against mismatch, for a few stiffnesses.",
    "lambda_delta0": "λ against the phase difference at the start, for a few stiffnesses.",
    "beats_to_sync": "Beats until the distance from δ* has fallen to a tenth. A locked point has"
    " no value if that takes longer than the run.",
    "delta_final": "δ at the end of the run. Values near ±π show anti-phase locking.",
    "clearance": "The least gap between a flagellum and the body or the other flagellum, at ψ = 0.",
}
FILES = (
    *(f"{name}.{suffix}" for name in CAPTIONS for suffix in ("png", "pdf")),
    *("map.csv", "locking.csv", "summary.csv"),
)


@figure_style()
def sections(cells: Sequence[Digest], measured: float) -> list[Section]:
    """Draw everything that the grids allow; a figure along an axis needs two values of it."""

    def varies(axis: str) -> bool:
        return any(cell.sizes[axis] > 1 for cell in cells)

    def picture(name: str, draw: Callable[..., Figure], *arguments: Any) -> Picture:
        return Picture.of(draw(cells, *arguments), name, CAPTIONS[name])

    planes, tongues, starts = zip(*((c.plane, c.tongue, c.starts) for c in cells), strict=True)
    rates: Parts = [
        picture("lambda_map", figures.maps, planes, "sync_strength"),
        picture("floquet_map", figures.maps, planes, "floquet"),
        tables.strongest(cells),
    ]
    springs = ["k", "kbar"] if varies("kbar") else ["k"]
    stiffness: Parts = [
        *(picture(f"lambda_{axis}", figures.stiffness_curves, axis, measured) for axis in springs),
        tables.answers(cells, measured, springs),
    ]
    locking: Parts = [picture("locking_region", figures.tongues)]
    if varies("mismatch"):
        locking += [
            picture("locking_range", figures.locking_ranges),
            tables.locking(cells),
            picture("slip_map", figures.maps, tongues, "slip_rate"),
            picture("slip_rate", figures.families, tongues, "slip_rate"),
        ]
    start: Parts = [picture(v, figures.maps, starts, v) for v in ("beats_to_sync", "delta_final")]
    if varies("delta0"):
        start.insert(0, picture("lambda_delta0", figures.families, starts, "sync_strength"))
    table: Parts = [tables.friction(cells)]
    if any(cell.friction is not None for cell in cells):
        table.append(picture("clearance", figures.clearances))
    return [
        Section("Synchronization strength", rates),
        Section("Stiffness", stiffness),
        Section("Locking", locking),
        Section("Initial phase difference", start),
        Section("Statuses", [tables.statuses(cells)]),
        Section("Friction table", table),
        Section("Study", [tables.studies(cells)]),
    ]


def notices(cell: Digest) -> Iterator[str]:
    """What a reader must know before trusting this cell's figures."""
    total = sum(cell.counts.values())
    for name, meaning, remedy, is_result in STATUSES.values():
        if not is_result and (count := cell.counts[name]):
            yield f"{cell.name}: {count:,} of {total:,} points are {name} ({meaning}); {remedy}"
    facts = tables.table_facts(cell)
    if facts["interpolation_error"] > TOLERATED_ERROR:
        yield (
            f"{cell.name}: the friction table interpolates to"
            f" {facts['interpolation_error']:.1%} only; raise [table] phases, or the points of psi"
        )
    if facts["clearance_rigid"] < 0:
        yield (
            f"{cell.name}: a flagellum overlaps the body or the other flagellum by"
            f" {number(-facts['clearance_rigid'], 2)} µm, so small values of λ depend on the"
            " sphere model and the grid"
        )
    if long := [axis for axis, size in cell.sizes.items() if size > MAX_DRAWN]:
        yield (
            f"{cell.name}: the figures show {MAX_DRAWN} evenly spread values of {', '.join(long)};"
            " the greatest rates, stiffnesses, edges and statuses come from every grid value"
        )
