"""Finds the cell in a few frames, or says why the movie cannot be tracked, before the long work."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from analysis.tracking.body import census
from analysis.tracking.body.rim import Rim
from analysis.tracking.body.templates import LARGEST, SMALLEST
from analysis.tracking.cell.appearance import learn_appearance
from analysis.tracking.cell.frame import Appearance
from analysis.tracking.movies.footage import Footage
from analysis.tracking.movies.picture import Picture
from sweep.console.errors import InputError

LEARNT_FROM = 12  # frames
MOST_SEARCHED = 100  # frames, for those
GOLDEN = (5**0.5 - 1) / 2
ROUNDEST = 0.985  # short over long semi-axis


def first_look(footage: Footage, polarity: int) -> Appearance:
    """Learn the cell's appearance, from frames in which it is alone if there are any."""
    path = footage.movie.path
    # Steps of the golden ratio spread the frames so that no beat frequency strobes them.
    spread = (len(footage) * (GOLDEN * np.arange(3 * MOST_SEARCHED) % 1)).astype(int)
    alone: list[tuple[Picture, Rim]] = []
    crowded: list[tuple[Picture, Rim]] = []
    readable, company = 0, ""
    for index in list(dict.fromkeys(spread.tolist()))[:MOST_SEARCHED]:
        if (picture := footage.picture(index)) is None:
            continue
        readable += 1
        bodies = census.cells(picture)
        kept = alone if len(bodies) == 1 else crowded
        if bodies and len(kept) < LEARNT_FROM:
            part = picture.around(bodies[0].outline.centre, 4 * LARGEST)
            kept.append((replace(part, values=part.values.copy()), bodies[0]))
        if len(bodies) > 1 and not company:
            centres = [body.outline.centre for body in bodies]
            company = two_cells(footage, footage.movie.numbers[index], centres)
        if len(alone) == LEARNT_FROM or (len(crowded) == readable == LEARNT_FROM):
            break
    if not readable:
        raise InputError(
            f"{path} is cut short or damaged: no frame can be read; copy it again, or save it"
            " uncompressed with 8 or 16 bits"
        )
    mend = f"check --pixel-size {footage.pixel:g}"
    if not (samples := alone or crowded):
        raise InputError(
            f"no cell found in {path} ({readable} frames searched for a whole body"
            f" {2 * SMALLEST:g} to {2 * LARGEST:g} µm long); {mend}"
        )
    look = learn_appearance(samples, polarity)
    if look is not None and not alone:
        raise InputError(company)
    place = footage.in_pixels(samples[0][1].outline.centre)
    if look is None:
        raise InputError(
            f"no cell found in {path}: no flagella show on the body at pixel {place}"
            f"{', one of several' if company else ''}; {mend}"
            f"{', --flagella' if polarity else ''} and the focus, or choose a cell with --crop"
        )
    if (first := footage.picture(0)) and (centres := census.crowd(first, look.body)):
        raise InputError(two_cells(footage, footage.movie.numbers[0], centres))
    body = look.body.outline
    if ROUNDEST < body.short / body.long < 1 / ROUNDEST:
        raise InputError(
            f"{path}: the cell at pixel {place} is too round for its rim to give an angle"
            f" (semi-axes {body.short:.2f} and {body.long:.2f} µm); choose a more oval cell"
        )
    # Fine pixels were summed before they were looked at; the user knows the camera's own.
    summed = samples[0][0].pixel / footage.pixel
    return replace(look, signal_to_noise=look.signal_to_noise / summed)


def two_cells(footage: Footage, number: int, centres: Sequence[complex]) -> str:
    places = " and ".join(footage.in_pixels(centre) for centre in centres)
    return (
        f"{footage.movie.path} shows {'two' if len(centres) == 2 else len(centres)} cells in frame"
        f" {number}, at pixels {places}; choose one with --crop, or other frames with --frames"
    )
