"""Every body in a frame that could be a cell."""

from analysis.tracking import rim, templates
from analysis.tracking.outline import Outline
from analysis.tracking.picture import Picture
from analysis.tracking.rim import Rim
from analysis.tracking.templates import Match


def rim_near(picture: Picture, match: Match) -> Rim | None:
    short, long, alpha = match.template
    return rim.capture(picture, Outline(match.centre, alpha, short, long), match.sign)


def bodies(picture: Picture) -> list[Rim]:
    """Closed rims of a cell's size, the most marked first."""
    found: list[Rim] = []
    for match in templates.best_matches(picture, templates.ANY_CELL, count=6):
        if (body := rim_near(picture, match)) is None:
            continue
        body = rim.innermost(picture, body)
        outline = body.outline
        apart = (
            abs(outline.centre - other.outline.centre) > other.outline.short for other in found
        )
        if 0.9 * templates.SMALLEST < outline.long < 1.1 * templates.LARGEST and all(apart):
            found.append(body)
    return found


def cells(picture: Picture) -> list[Rim]:
    """The most marked body, and those that are too much like it to be debris."""
    found = bodies(picture)
    return [
        body
        for body in found
        if body.sign == found[0].sign
        and body.steepness > 0.4 * found[0].steepness
        and body.outline.long > 0.6 * found[0].outline.long
    ]


def crowd(picture: Picture) -> list[complex]:
    """The cells' centres, if there is more than one."""
    centres = [cell.outline.centre for cell in cells(picture)]
    return centres if len(centres) > 1 else []
