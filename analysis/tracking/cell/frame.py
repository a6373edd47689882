"""The four steps, applied to one frame."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from analysis.tracking.body import census, rim, templates
from analysis.tracking.body.outline import Outline
from analysis.tracking.body.rim import Rim, RimFilter
from analysis.tracking.flagella.base import Base
from analysis.tracking.flagella.line_model import SPACING, Midline, track_flagellum
from analysis.tracking.flagella.surround import CellGrid, Surround, filter_lines, without_halo
from analysis.tracking.movies.picture import Picture

Flagella = tuple[Midline | None, Midline | None]  # left, right


@dataclass(frozen=True)
class Appearance:
    """How one cell looks in one movie."""

    body: Rim  # its outline is at the origin, with α = 0
    rim_filter: RimFilter
    polarity: int  # +1 for bright flagella
    width: float  # µm, the standard deviation of a flagellum's profile
    height: float  # grey levels, of a flagellum, when the rim is as steep as `body`'s
    bases: tuple[Base, Base]
    lengths: tuple[float, float]  # µm; no midline is taken further
    ring_depth: float = 0.0  # µm from the rim to the middle of a thin ring just outside it
    held_at: float | None = None  # α, if the cell stays in place: its front is then known
    signal_to_noise: float = np.nan

    @property
    def envelope(self) -> Outline:
        """Where the bases lie. A ring is the wall if it is dark or bright as the flagella are."""
        return self.body.outline.grown(self.ring_depth * (self.body.sign == self.polarity))

    @cached_property
    def grid(self) -> CellGrid:
        return CellGrid(self.body.outline, max(self.lengths) + 1.5)


@dataclass(frozen=True)
class Sighting:
    """The cell in one frame, in lab coordinates. Without flagella, α may be out by π."""

    outline: Outline
    alpha_error: float
    flagella: Flagella


def find_body(picture: Picture, look: Appearance, before: Outline | None) -> Rim | None:
    """Steps 1 and 2. A cell that has hardly moved since the frame `before` needs no templates."""
    usual = look.body.outline

    def near(centre: complex, alpha: float) -> Rim | None:
        found = rim.capture(picture, replace(usual, centre=centre, alpha=alpha), look.body.sign)
        if found is None or found.steepness < 0.25 * look.body.steepness:
            return None
        swelling = np.log([found.outline.short / usual.short, found.outline.long / usual.long])
        return found if abs(swelling).max() < 0.2 else None

    if before is not None and (found := near(before.centre, before.alpha)):
        return found
    turned = templates.rotated(usual.short, usual.long)
    for match in templates.best_matches(picture, turned, look.body.sign):
        if found := near(match.centre, match.template.alpha):
            return found
    for body in census.bodies(picture):  # a thin rim can slip through the templates' coarse grid
        if found := near(body.outline.centre, body.outline.alpha):
            return found
    return None


def surroundings(picture: Picture, outline: Outline, look: Appearance) -> Surround:
    grid = look.grid
    in_view = picture.holds(outline.to_lab(grid.points), margin=2 * look.width)
    values = look.polarity * without_halo(picture, outline, grid)
    return filter_lines(values, in_view, grid, look.width)


def find_flagella(surround: Surround, look: Appearance, height: float) -> Flagella:
    """Steps 3 and 4, in the cell frame."""
    surround = surround.without_debris(height)
    left, right = (
        track_flagellum(surround, base, height, longest)
        for base, longest in zip(look.bases, look.lengths, strict=True)
    )
    if left and right:
        shared = abs(left.points[left.seen, None] - right.points[right.seen]).min(axis=1) < 0.2
        if SPACING * shared.sum() > 2.0:  # more than a crossing: one has taken the other's line
            return (left, None) if left.score > right.score else (None, right)
    return left, right


def seen_length(flagella: Flagella) -> float:
    return SPACING * sum(line.seen.sum() for line in flagella if line)


def track_frame(picture: Picture, look: Appearance, before: Outline | None) -> Sighting | None:
    """The cell in this frame, if it is there. `before` is where to look first."""
    body = find_body(picture, look, before)
    if body is None:
        return None
    height = look.height * body.steepness / look.body.steepness
    plenty = 0.55 * sum(look.lengths)
    guesses = [body.outline, body.outline.reversed()]
    agreement = 0.0 if look.held_at is None else np.cos(body.outline.alpha - look.held_at)
    if abs(agreement) > 0.7:
        guesses = [guesses[int(agreement < 0)]]  # the other pole has the pipette
    attempts = []
    for guess in guesses:
        outline, _ = rim.refine(picture, guess, look.rim_filter, rim.clear_rays(guess, []), 1)
        flagella = find_flagella(surroundings(picture, outline, look), look, height)
        attempts.append((seen_length(flagella), outline, flagella))
        if attempts[-1][0] > plenty:
            break
    (most, outline, flagella), *others = sorted(attempts, key=lambda attempt: -attempt[0])
    if others and most < 0.2 * sum(look.lengths) + others[0][0]:
        outline, flagella = attempts[0][1], (None, None)

    left, right = (line and replace(line, points=outline.to_lab(line.points)) for line in flagella)
    weights = rim.clear_rays(outline, [line.points for line in (left, right) if line])
    outline, error = rim.refine(picture, outline, look.rim_filter, weights)
    return Sighting(outline, error, (left, right)) if np.isfinite(error) else None
