"""Finds the cell in a few frames, or says why the movie cannot be tracked, before the long work."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import starmap

from analysis.tracking.body import census
from analysis.tracking.body.outline import Outline
from analysis.tracking.body.rim import Rim
from analysis.tracking.body.templates import LARGEST, SMALLEST
from analysis.tracking.cell.appearance import View, learn_body, learn_flagella
from analysis.tracking.cell.frame import Appearance
from analysis.tracking.cell.scenery import Scenery
from analysis.tracking.flagella.backdrop import Shot
from analysis.tracking.movies.footage import Footage
from analysis.tracking.movies.movie import Movie
from analysis.tracking.movies.picture import Picture
from sweep.console.errors import InputError

LEARNT_FROM = 12  # frames
MOST_SEARCHED = 100  # frames, for those
ROUNDEST = 0.985  # short over long semi-axis


def first_look(footage: Footage, whole: Movie, polarity: int) -> tuple[Appearance, Scenery]:
    """Learn the cell's appearance, from frames in which it is alone if there are any."""
    path = footage.movie.path
    alone: dict[int, tuple[Picture, Rim]] = {}
    crowded: dict[int, tuple[Picture, Rim]] = {}
    readable, company = 0, ""
    for index in footage.scattered(MOST_SEARCHED):
        if (picture := footage.picture(index)) is None:
            continue
        readable += 1
        bodies = census.cells(picture)
        kept = alone if len(bodies) == 1 else crowded
        if bodies and len(kept) < LEARNT_FROM:
            kept[index] = _cut_out(picture, bodies[0]), bodies[0]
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
    bare, outlines = learn_body(samples)
    scenery = Scenery(footage, whole, bare.body)

    def view(index: int, picture: Picture, outline: Outline) -> View:
        return Shot.of(picture, outline, scenery.backdrop(scenery.stretch(index))), outline

    views = [view(index, samples[index][0], outline) for index, outline in outlines.items()]
    others = [index for index in footage.scattered(3 * LEARNT_FROM) if index not in samples]
    spare = starmap(view, _sightings(footage, others, bare.body))
    look = learn_flagella(bare, views, spare, polarity)
    if look is not None and not alone:
        raise InputError(company)
    place = footage.in_pixels(views[0][1].centre)
    if look is None:
        raise InputError(
            f"no cell found in {path}: no flagella show on the body at pixel {place}"
            f"{', one of several' if company else ''} (lines that stay still do not count); {mend}"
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
    summed = views[0][0].picture.pixel / footage.pixel
    return replace(look, signal_to_noise=look.signal_to_noise / summed), scenery


def _cut_out(picture: Picture, body: Rim) -> Picture:
    part = picture.around(body.outline.centre, 4 * LARGEST)
    return replace(part, values=part.values.copy())


def _sightings(
    footage: Footage, indices: Sequence[int], like: Rim
) -> Iterator[tuple[int, Picture, Outline]]:
    for index in sorted(indices):
        picture = footage.picture(index)
        if picture and (body := census.find_body(picture, like, None)):
            yield index, _cut_out(picture, body), body.outline


def two_cells(footage: Footage, number: int, centres: Sequence[complex]) -> str:
    places = " and ".join(footage.in_pixels(centre) for centre in centres)
    return (
        f"{footage.movie.path} shows {'two' if len(centres) == 2 else len(centres)} cells in frame"
        f" {number}, at pixels {places}; choose one with --crop, or other frames with --frames"
    )
