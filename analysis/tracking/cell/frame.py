"""The four steps, applied to one frame."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from analysis.tracking.body import census, rim
from analysis.tracking.body.outline import Outline
from analysis.tracking.body.rim import Rim, RimFilter
from analysis.tracking.flagella.backdrop import Backdrop, Shot
from analysis.tracking.flagella.base import X_SIGNS, Base
from analysis.tracking.flagella.halo import CellGrid, without_halo
from analysis.tracking.flagella.line_model import SPACING, Midline, track_flagellum
from analysis.tracking.flagella.surround import Surround, filter_lines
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
    either_polarity: bool = False  # in bright field, the contrast turns over with the focus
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
    sharpness: float = 1.0  # the rim's steepness, over its usual one
    obscured: tuple[bool, bool] = (False, False)  # by the picture's border, debris or scenery
    obscured_behind: tuple[bool, bool] = (False, False)  # the same, had the other pole the flagella


class _Attempt(NamedTuple):
    seen: float  # µm
    outline: Outline
    flagella: Flagella
    surround: Surround


def surroundings(shot: Shot, outline: Outline, look: Appearance) -> Surround:
    grid = look.grid
    points = outline.to_lab(grid.points)
    in_view = shot.picture.holds(points, margin=2 * look.width)
    values = look.polarity * without_halo(shot.cleared, outline, grid)
    return filter_lines(values, in_view, shot.scenery_at(points), grid, look.width)


def find_flagella(surround: Surround, look: Appearance, height: float) -> Flagella:
    """Steps 3 and 4, in the cell frame."""
    surround = surround.without_debris(height)
    inverse = surround.inverted() if look.either_polarity else None

    def track(base: Base, longest: float) -> Midline | None:
        usual = track_flagellum(surround, base, height, longest)
        other = inverse and track_flagellum(inverse, base, height, longest)
        if other and (usual is None or other.strength > usual.strength):
            return replace(other, inverted=True)
        return usual

    left, right = map(track, look.bases, look.lengths)
    if left and right:
        # Where either contrast will do, a line's side lobes pass for lines too.
        apart = 4 * look.width if look.either_polarity else 0.2
        shared = abs(left.points[left.seen, None] - right.points[right.seen]).min(axis=1) < apart
        if SPACING * shared.sum() > 2.0:  # more than a crossing: one has taken the other's line
            return (left, None) if left.score > right.score else (None, right)
    return left, right


def seen_length(flagella: Flagella) -> float:
    return SPACING * sum(line.seen.sum() for line in flagella if line)


def track_frame(
    picture: Picture, look: Appearance, backdrop: Backdrop | None, before: Outline | None
) -> Sighting | None:
    """The cell in this frame, if it is there. `before` is where to look first."""
    body = census.find_body(picture, look.body, before)
    if body is None:
        return None
    sharpness = body.steepness / look.body.steepness
    height = look.height * sharpness
    plenty = 0.55 * sum(look.lengths)
    guesses = [body.outline, body.outline.reversed()]
    agreement = 0.0 if look.held_at is None else np.cos(body.outline.alpha - look.held_at)
    if abs(agreement) > 0.7:
        guesses = [guesses[int(agreement < 0)]]  # the other pole has the pipette
    shot, attempts = Shot.of(picture, body.outline, backdrop), []
    for guess in guesses:
        outline, _ = rim.refine(picture, guess, look.rim_filter, rim.clear_rays(guess, []), 1)
        surround = surroundings(shot, outline, look)
        flagella = find_flagella(surround, look, height)
        attempts.append(_Attempt(seen_length(flagella), outline, flagella, surround))
        if attempts[-1].seen > plenty:
            break
    best, *others = sorted(attempts, key=lambda attempt: -attempt.seen)
    if others and best.seen < 0.2 * sum(look.lengths) + others[0].seen:
        best = attempts[0]._replace(flagella=(None, None))
    outline, flagella = best.outline, best.flagella
    obscured = [_obscured(best.surround.without_debris(height), look, flagella)]
    obscured += [
        _obscured(other.surround.without_debris(height), look, (None, None))
        for other in attempts
        if other.outline is not outline
    ]

    left, right = (line and replace(line, points=outline.to_lab(line.points)) for line in flagella)
    weights = rim.clear_rays(outline, [line.points for line in (left, right) if line])
    outline, error = rim.refine(picture, outline, look.rim_filter, weights)
    if not np.isfinite(error):
        return None
    return Sighting(outline, error, (left, right), sharpness, *obscured)


def _obscured(surround: Surround, look: Appearance, flagella: Flagella) -> tuple[bool, bool]:
    """Whether each flagellum runs into a place where nothing can be seen, or may lie in one."""
    grid, found = surround.grid, []
    for line, base, sign in zip(flagella, look.bases, X_SIGNS, strict=True):
        if line:
            places, enough = line.beyond_tip, 0.0
        else:
            fan = np.arange(2, 6)[:, None] * 1j * np.exp(-1j * sign * np.linspace(0, 1.5, 8))
            places, enough = base.point + fan, 0.3
        index = grid.index(places)
        blind = np.isinf(surround.noise[index]) & (grid.depth.flat[index] > 0)
        found.append(bool(blind.mean() > enough))
    return found[0], found[1]
