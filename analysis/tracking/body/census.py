"""Finds bodies in a frame: every one that could be a cell, or a known one."""

from dataclasses import replace

import numpy as np

from analysis.tracking.body import rim, templates
from analysis.tracking.body.outline import Outline
from analysis.tracking.body.rim import Rim
from analysis.tracking.body.templates import Match
from analysis.tracking.movies.picture import Picture


def rim_near(picture: Picture, match: Match) -> Rim | None:
    return rim.capture(picture, Outline(match.centre, **match.template._asdict()), match.sign)


def bodies(picture: Picture) -> list[Rim]:
    """Closed rims of a cell's size, the most marked first."""
    matches = templates.best_matches(picture, templates.ANY_CELL, count=6)
    rims = [rim.body_edge(picture, near) for m in matches if (near := rim_near(picture, m))]
    found: list[Rim] = []
    for body in sorted(rims, key=lambda body: -body.steepness * body.outline.long):
        outline = body.outline
        apart = (abs(outline.centre - other.outline.centre) > other.outline.long for other in found)
        if 0.9 * templates.SMALLEST < outline.long < 1.1 * templates.LARGEST and all(apart):
            found.append(body)
    return found


def cells(picture: Picture, like: Rim | None = None) -> list[Rim]:
    """The bodies too much `like` a known cell, or else the most marked body, to be debris."""
    found = bodies(picture)
    marked = [body for body in found if body.steepness > 0.4 * (like or found[0]).steepness]
    return [body for body in marked if body.outline.long > 0.6 * (like or found[0]).outline.long]


def crowd(picture: Picture, like: Rim) -> list[complex]:
    """The cells' centres, if there is more than one."""
    centres = [cell.outline.centre for cell in cells(picture, like)]
    return centres if len(centres) > 1 else []


def find_body(picture: Picture, like: Rim, before: Outline | None) -> Rim | None:
    """The body `like` a known one. If it has hardly moved since `before`, it needs no templates."""
    usual = like.outline

    def swelling(body: Rim) -> float:
        ratios = body.outline.short / usual.short, body.outline.long / usual.long
        return float(abs(np.log(ratios)).max())

    def near(centre: complex, alpha: float) -> Rim | None:
        found = rim.capture(picture, replace(usual, centre=centre, alpha=alpha), like.sign)
        if found is None or found.steepness < 0.25 * like.steepness:
            return None
        if (shortfall := usual.long - found.outline.long) > 0.05 * usual.long:
            # One pole has slipped to an edge inside the cell, as the chloroplast's is at the front.
            ends = found.outline.to_lab(shortfall * np.array([1j, -1j]))
            again = (replace(usual, centre=end, alpha=found.outline.alpha) for end in ends)
            rims = [found, *filter(None, (rim.capture(picture, o, like.sign, 1) for o in again))]
            found = min(rims, key=swelling)
        return found if swelling(found) < 0.2 else None

    followed = before and near(before.centre, before.alpha)
    if followed and swelling(followed) < 0.03:
        return followed
    # A rim that has slipped to another edge would mislead every frame after it, so start afresh.
    turned = templates.rotated(usual.short, usual.long)
    for match in templates.best_matches(picture, turned, like.sign):
        if found := near(match.centre, match.template.alpha):
            if followed and abs(found.outline.centre - followed.outline.centre) > usual.short:
                continue  # another body
            return min(found, followed or found, key=swelling)
    if followed:
        return followed
    for body in bodies(picture):  # a thin rim can slip through the templates' coarse grid
        if found := near(body.outline.centre, body.outline.alpha):
            return found
    return None
