"""From a study to the page of the paper's panels and claims."""

import codecs
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure

from analysis.drawing.notices import noted
from analysis.drawing.page import (
    Listing,
    Page,
    Picture,
    Section,
    claim_folder,
    number,
    sheet,
    write_page,
)
from analysis.drawing.style import figure_style
from analysis.maps.answers import sentences
from analysis.maps.slices import Held
from analysis.panels import animation, hydrodynamics, swimming, synchronization
from analysis.panels.claims import claims
from analysis.panels.subject import subject_of
from analysis.panels.theory import Theory
from analysis.panels.verdicts import RULES, Claim
from sweep.console.errors import warn
from sweep.console.progress import Progress
from sweep.stores.kinds import Folder
from sweep.studies.study import Study
from sweep.studies.study_file import load_study

NO_ERROR_BARS = (
    "The rates on this page have no error bars; analysis.report has them, for a landscape made"
    " with errors = true."
)


class Panel(NamedTuple):
    name: str
    draw: Callable[[Theory], Figure]
    caption: str


PANELS = {
    "The cell and its friction": [
        Panel(
            "beat",
            hydrodynamics.beat_and_spheres,
            "Figs. 1A and 2A. The beat, and the spheres that stand for the cell.",
        ),
        Panel(
            "gyy",
            hydrodynamics.gyy,
            "Fig. 2C and D. The force along the cell's axis that each part exerts on the fluid when"
            " one part moves along it at unit speed.",
        ),
        Panel(
            "gamma",
            hydrodynamics.friction_matrix,
            "Fig. S3. The symmetric friction matrix Γ over both phases at ψ = 0. Each entry has"
            " its own range, given above it.",
        ),
        Panel(
            "fields",
            hydrodynamics.fields,
            "Fig. S4. Why beating and yawing are coupled, in the effective stroke. The product"
            " includes the spins and torques, which are not drawn.",
        ),
    ],
    "Swimming": [
        Panel("speed", swimming.speed, "Fig. 3A. The speed over one beat, in step."),
        Panel(
            "velocities",
            swimming.velocities,
            "Figs. 3B and S5. The free cell's motion in its own frame. On the dashed line the"
            " flagella are in step.",
        ),
    ],
    "Synchronization by yawing": [
        Panel(
            "synchronization",
            synchronization.cell_runs,
            "Fig. 4A and B. Runs from δ₀ = π/2. The dotted decay has the first beat's λ and T.",
        ),
        Panel(
            "lambda_k",
            synchronization.cell_strength,
            "Fig. 4B. λ at δ₀ = 0.01 with no translation, on a linear scale and, where positive, a"
            " log scale, with the reduced model and its closed forms. The printed"
            " stiff-spring form lacks a factor 2.",
        ),
        Panel(
            "couplings",
            partial(hydrodynamics.couplings, rotation="yaw"),
            "Fig. 5. The coupling functions: μ, how yaw slows the left flagellum; ν, how that"
            " flagellum turns the cell; ρ, the friction of yaw.",
        ),
    ],
    "The isolated pair": [
        Panel(
            "pair_synchronization",
            synchronization.pair_runs,
            "Fig. S8. Two flagella with no body, driven as in the intact cell, from δ₀ = π/2.",
        ),
        Panel(
            "pair_lambda_k",
            synchronization.pair_strength,
            "Fig. S8B. λ of the pair at δ₀ = 0.01, with the spring at its base.",
        ),
    ],
    "Synchronization by pivoting": [
        Panel(
            "pivot_synchronization",
            synchronization.pivot_runs,
            "Fig. S9B and C. Runs from δ₀ = π/2 with an elastic flagellar base.",
        ),
        Panel(
            "pivot_amplitudes",
            synchronization.pivot_amplitudes,
            "Fig. S9B. Half the range of each angle in the first beat from δ₀ = π/2.",
        ),
        Panel(
            "pivot_lambda_kbar",
            synchronization.pivot_strength,
            "Fig. S9C. λ of the clamped cell at δ₀ = 0.01, with the reduced model for pivoting.",
        ),
        Panel(
            "pivot_couplings",
            partial(hydrodynamics.couplings, rotation="pivot"),
            "Fig. S10. The coupling functions for pivoting, with ψ counter-clockwise.",
        ),
    ],
}
_ALL = [panel for panels in PANELS.values() for panel in panels]
FILES = (
    *(f"{panel.name}.{suffix}" for panel in _ALL for suffix in ("png", "pdf")),
    *("rocking.gif", "claims.csv"),
)


def write_paper_figures(
    study: Study | Folder | None = None, out: Folder = "results", at: Held | None = None
) -> Path:
    """Write the paper's theory panels and `claims.csv` to `out/paper/`. Returns the page's path.

    The study's table is taken from `out/friction.zarr`, and made there if it is missing. Of a study
    with many cells `at` picks one, as in {"cell": "wt-1", "length": 10}.
    """
    study = study if isinstance(study, Study) else load_study(study)
    with noted() as notices:
        subject = subject_of(study, out, at or {})
        folder = Path(out).expanduser() / "paper" / subject.subfolder
        claim_folder(folder, FILES)
        theory = Theory(subject.table())
        if abs(theory.stiffness_scale - 1) > 1e-9:
            warn(
                "the paper has water and a 30 ms beat; its stiffnesses are multiplied by"
                f" {theory.stiffness_scale:.3g} in the figures, and the claims are converted back"
            )
        told = [*sentences(theory.cases, theory.clamp, theory.period), NO_ERROR_BARS]
        sections, found = _sections(theory)
    for notice in notices:
        warn(notice)
    rows = [claim._replace(here=float(f"{claim.here:.4g}")) for claim in found]
    # Scripts read this file by its first column's name, which a byte-order mark would change.
    sheets = {"claims.csv": sheet(Claim._fields, rows).removeprefix(codecs.BOM_UTF8)}
    title = f"The theory of Geyer et al. (2013) for {subject.name}"
    return write_page(folder, Page(title, notices, {"Answers": told}, sections, sheets), FILES)


@figure_style()
def _sections(theory: Theory) -> tuple[list[Section], list[Claim]]:
    pictures = {}
    with Progress("paper", len(_ALL) + 2, "parts") as progress:
        for panel in _ALL:
            pictures[panel.name] = Picture.of(panel.draw(theory), panel.name, panel.caption)
            progress.advance()
        caption = f"The free cell from δ₀ = {animation.START:g}, in slow motion."
        film = Picture("rocking", caption, {"gif": animation.rocking(theory)}, animation.INCHES[0])
        progress.advance()
        found = claims(theory)
        progress.advance()
    rows = [[c.claim, c.paper, number(c.here), "yes" if c.holds else "NO"] for c in found]
    caption = (
        f"{sum(claim.holds for claim in found)} of {len(found)} hold. The paper's beat is not"
        f" printed in it, so this cell is not the paper's. {RULES}"
    )
    return [
        Section("Rocking into step", [film]),
        *(Section(title, [pictures[p.name] for p in panels]) for title, panels in PANELS.items()),
        Section("Claims", [Listing(caption, Claim._fields, rows)]),
    ], found
