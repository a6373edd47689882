"""Tracks a whole movie, in chunks under dask, and writes the results in order."""

from collections import deque
from collections.abc import Generator, Sequence
from contextlib import closing
from functools import partial
from itertools import groupby
from pathlib import Path

from threadpoolctl import threadpool_limits

from analysis.commands.outputs import check_folder
from analysis.tracking.cell.chunk import CHUNK_FRAMES, Chunk, PoseStatus, track_chunk
from analysis.tracking.cell.continuity import Continuity
from analysis.tracking.cell.first_look import first_look, two_cells
from analysis.tracking.cell.frame import Appearance
from analysis.tracking.cell.scenery import Scenery
from analysis.tracking.movies.footage import Footage, select
from analysis.tracking.movies.movie import Movie
from analysis.tracking.outputs.overlay import Overlay
from analysis.tracking.outputs.tables import OVERLAY, POSE, TRACKS, TrackFiles
from analysis.tracking.outputs.tally import Tally
from sweep.console.errors import InputError
from sweep.console.progress import Progress
from sweep.parallel.machine import usable_cores

POLARITIES = {"auto": 0, "dark": -1, "bright": 1}


def track_movie(
    movie: Movie,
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
    path = movie.path
    check_folder(out, (POSE, TRACKS, OVERLAY), [path], overwrite)
    footage = select(movie, pixel_size, fps, crop, frames)
    with threadpool_limits(1):
        look, scenery = first_look(footage, movie, POLARITIES[flagella])
        tally, continuity, overlay = Tally(look, fps), Continuity(), Overlay(footage, look)
        with (
            TrackFiles(out, footage, look.lengths) as tables,
            Progress("tracking", len(footage), "frames") as progress,
            closing(_chunks(footage, look, scenery, workers or usable_cores())) as chunks,
        ):
            for chunk in chunks:
                records = continuity.join(chunk.records)
                tables.append(records)
                tally.count(chunk, records)
                overlay.consider(records)
                progress.advance(len(records))
                if chunk.crowd:
                    break
    overlay.save(out / OVERLAY)
    tally.warn_of_losses(continuity.jumps, footage.pixel)

    kept = f"{tally.posed:,} tracked frames are kept in {out}"
    if chunk.crowd:
        number = footage.movie.numbers[tally.frames]
        raise InputError(f"{two_cells(footage, number, chunk.crowd)}. The {kept}")
    wanted_more = frames is None or frames[1] >= len(movie)
    breaks_off = wanted_more and (movie.promised is None or movie.promised > len(movie))
    if breaks_off or tally.last_read < footage.movie.numbers[-1]:
        promise = f", of the {movie.promised:,} that it should have" if movie.promised else ""
        raise InputError(
            f"{path} is cut short: frame {tally.last_read} is the last that can be read{promise};"
            f" copy or export it again for the rest. The {kept}"
        )
    if unreadable := tally.statuses[PoseStatus.UNREADABLE]:
        number = tally.first[PoseStatus.UNREADABLE]
        raise InputError(
            f"{path}: frame {number} is missing, damaged or of another size"
            f" ({unreadable:,} such in all, marked as lost); copy or export it again. The {kept}"
        )
    hint = ""
    if rate := movie.playback_rate:
        hint = f"video: plays at {rate:.5g} frames a second; times are by --fps {fps:g}\n"
    return f"{hint}{tally.summary()}\nwrote {POSE}, {TRACKS} and {OVERLAY} in {out}"


def _chunks(
    footage: Footage, look: Appearance, scenery: Scenery, workers: int
) -> Generator[Chunk, None, None]:
    """In order. Only a few are under way at once, so memory does not grow with the movie."""
    stretches = groupby(range(0, len(footage), CHUNK_FRAMES), key=scenery.stretch)
    workers = min(workers, len(footage) // CHUNK_FRAMES)
    if workers < 2:
        for stretch, starts in stretches:
            backdrop = scenery.task(stretch)()
            for start in starts:
                yield track_chunk(footage[start : start + CHUNK_FRAMES], look, backdrop)
        return
    from sweep.parallel.workers import local_client

    with local_client(workers) as client:
        pending: deque = deque()
        for stretch, starts in stretches:
            learning = client.submit(scenery.task(stretch), pure=False)
            for start in starts:
                task = partial(track_chunk, footage[start : start + CHUNK_FRAMES], look)
                pending.append(client.submit(task, learning, pure=False))
                if len(pending) > 2 * workers:
                    yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
