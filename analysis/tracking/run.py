"""Tracks a whole movie, in chunks under dask, and writes the results in order."""

from collections import deque
from collections.abc import Generator, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from analysis.tracking import census, output
from analysis.tracking.appearance import learn_appearance
from analysis.tracking.chunk import FRAMES, Chunk, Status, track_chunk
from analysis.tracking.continuity import Continuity
from analysis.tracking.footage import Footage, select
from analysis.tracking.frame import Appearance
from analysis.tracking.movie import open_movie
from analysis.tracking.overlay import Overlay
from analysis.tracking.picture import Picture
from analysis.tracking.rim import Rim
from analysis.tracking.tally import Tally
from analysis.tracking.templates import LARGEST, SMALLEST
from sweep.errors import InputError
from sweep.parallel.machine import usable_cores
from sweep.progress import Progress

POLARITIES = {"auto": 0, "dark": -1, "bright": 1}
LEARNT_FROM = 12  # frames
MOST_SEARCHED = 120  # frames, for those
GOLDEN = (5**0.5 - 1) / 2


def track_movie(
    path: Path,
    out: Path,
    pixel_size: float,
    fps: float,
    *,
    flagella: str = "auto",
    crop: Sequence[int] | None = None,
    frames: Sequence[int] | None = None,
    workers: int | None = None,
    overwrite: bool = False,
) -> str:
    """Write pose.csv, tracks.csv and overlay.png in `out`, and return a summary.

    A second cell or a damaged file raises `InputError` after all that could be tracked is written.
    """
    if workers is not None and workers < 1:
        raise InputError(f"--workers {workers} is too few; give 1 or more")
    output.check_free(out, overwrite)
    movie = open_movie(path)
    footage = select(movie, pixel_size, fps, crop, frames)
    with threadpool_limits(1):
        look = _learn(footage, POLARITIES[flagella])
        tally, continuity, overlay = Tally(look), Continuity(), Overlay(footage, look)
        with (
            output.Tables(out, footage, look.lengths) as tables,
            Progress("tracking", len(footage), "frames") as progress,
            closing(_chunks(footage, look, workers or usable_cores())) as chunks,
        ):
            for chunk in chunks:
                records = continuity.join(chunk.records)
                tables.append(records)
                tally.count(records)
                overlay.consider(records)
                progress.advance(len(records))
                if chunk.crowd:
                    break
    overlay.save(out / output.OVERLAY)
    tally.warn_of_losses(continuity.jumps)

    kept = f"{tally.posed:,} tracked frames are kept in {out}"
    if chunk.crowd:
        number = footage.movie.numbers[tally.frames]
        raise InputError(f"{_crowded(footage, number, chunk.crowd)}. The {kept}")
    wanted_more = frames is None or frames[1] >= len(movie)
    breaks_off = wanted_more and (movie.promised is None or movie.promised > len(movie))
    if breaks_off or tally.last_read < footage.movie.numbers[-1]:
        promise = f", of the {movie.promised:,} that it should have" if movie.promised else ""
        raise InputError(
            f"{path} is cut short: frame {tally.last_read} is the last that can be read{promise};"
            f" copy or export it again for the rest. The {kept}"
        )
    if unreadable := tally.statuses[Status.UNREADABLE]:
        raise InputError(
            f"{path}: frame {tally.first[Status.UNREADABLE]} is missing, damaged or of another size"
            f" ({unreadable:,} such in all, marked as lost); copy or export it again. The {kept}"
        )
    return f"{tally.summary()}\nwrote {output.POSE}, {output.TRACKS} and {output.OVERLAY} in {out}"


def _crowded(footage: Footage, number: int, crowd: Sequence[complex]) -> str:
    places = " and ".join(footage.in_pixels(centre) for centre in crowd)
    return (
        f"{footage.movie.path} shows {'two' if len(crowd) == 2 else len(crowd)} cells in frame"
        f" {number}, at pixels {places}; choose one with --crop, or other frames with --frames"
    )


def _learn(footage: Footage, polarity: int) -> Appearance:
    """Learn from frames with one cell, spread so that no beat frequency strobes them."""
    path = footage.movie.path
    spread = (len(footage) * (GOLDEN * np.arange(3 * MOST_SEARCHED) % 1)).astype(int)
    searched = list(dict.fromkeys(spread.tolist()))[:MOST_SEARCHED]
    samples: list[tuple[Picture, Rim]] = []
    readable, crowded = 0, ""
    for index in searched:
        if (picture := footage.picture(index)) is None:
            continue
        readable += 1
        bodies = census.cells(picture)
        if len(bodies) > 1:
            centres = [body.outline.centre for body in bodies]
            crowded = _crowded(footage, footage.movie.numbers[index], centres)
            if index == 0:
                break
        if len(bodies) == 1:
            samples.append((picture.around(bodies[0].outline.centre, 4 * LARGEST), bodies[0]))
        if len(samples) == LEARNT_FROM:
            break
    if not readable:
        raise InputError(f"{path} is cut short or damaged: no frame can be read; copy it again")
    if crowded and not samples:
        raise InputError(crowded)
    if not samples:
        raise InputError(
            f"no cell found in {path} ({readable} frames searched for a whole body"
            f" {2 * SMALLEST:g} to {2 * LARGEST:g} µm long); check --pixel-size {footage.pixel:g}"
        )
    look = learn_appearance(samples, polarity)
    if look is None:
        raise InputError(
            f"no cell with flagella found in {path}: none show on the body at pixel"
            f" {footage.in_pixels(samples[0][1].outline.centre)}; check --pixel-size"
            f" {footage.pixel:g}{' and --flagella' if polarity else ''}, and the focus"
        )
    return look


def _chunks(footage: Footage, look: Appearance, workers: int) -> Generator[Chunk, None, None]:
    """In order. Only a few are under way at once, so memory does not grow with the movie."""
    parts = (footage[start : start + FRAMES] for start in range(0, len(footage), FRAMES))
    workers = min(workers, len(footage) // FRAMES)
    if workers < 2:
        yield from (track_chunk(part, look) for part in parts)
        return
    from sweep.workers import local_client

    with local_client(workers) as client:
        pending: deque = deque()
        for part in parts:
            pending.append(client.submit(partial(track_chunk, part, look), pure=False))
            if len(pending) > 2 * workers:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
