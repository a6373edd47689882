"""One task: a run of successive frames."""

from dataclasses import dataclass
from enum import StrEnum

from analysis.tracking.body import census
from analysis.tracking.body.outline import Outline
from analysis.tracking.cell.frame import Appearance, Sighting, track_frame
from analysis.tracking.flagella.backdrop import Backdrop
from analysis.tracking.movies.footage import Footage

CHUNK_FRAMES = 40  # fixed, so that the result does not depend on the number of workers


class PoseStatus(StrEnum):
    TRACKED = "tracked"
    BODY_ONLY = "body only"
    NO_CELL = "lost: no cell"
    NO_FRONT = "lost: front unknown"
    UNREADABLE = "lost: unreadable"


@dataclass(frozen=True)
class Record:
    number: int
    status: PoseStatus
    cell: Sighting | None = None


@dataclass(frozen=True)
class Chunk:
    records: list[Record]
    crowd: list[complex]  # the cells in the frame after the last record, if that has several
    had_backdrop: bool


def track_chunk(footage: Footage, look: Appearance, backdrop: Backdrop | None) -> Chunk:
    """Track up to the first frame that shows a second cell."""
    # Searching a whole frame for cells of any size is dear, so look at the ends first.
    ends = (footage.picture(index) for index in {0, len(footage) - 1})
    watchful = any(picture is None or census.crowd(picture, look.body) for picture in ends)
    records = []
    before: Outline | None = None
    for index, number in enumerate(footage.movie.numbers):
        picture = footage.picture(index)
        if picture is None:
            records.append(Record(number, PoseStatus.UNREADABLE))
            continue
        if watchful and (crowd := census.crowd(picture, look.body)):
            return Chunk(records, crowd, backdrop is not None)
        cell = track_frame(picture, look, backdrop, before)
        before = cell.outline if cell else before
        records.append(Record(number, PoseStatus.TRACKED if cell else PoseStatus.NO_CELL, cell))
    return Chunk(records, [], backdrop is not None)
