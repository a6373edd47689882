"""Every body in a frame that could be a cell."""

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
