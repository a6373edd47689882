"""Divides a movie into stretches, and learns a backdrop for each, so as to follow slow drift."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from analysis.tracking.body import census
from analysis.tracking.body.outline import Outline
from analysis.tracking.body.rim import Rim
from analysis.tracking.cell.chunk import CHUNK_FRAMES
from analysis.tracking.flagella.backdrop import FEWEST_VIEWS, Backdrop, Glimpse
from analysis.tracking.flagella.halo import DEPTHS, CellGrid
from analysis.tracking.movies.footage import Footage
from analysis.tracking.movies.movie import Movie

STRETCH = 500.0  # ms
SEVERAL_BEATS = 80.0  # ms
BRIEFEST = 10.0  # ms; in less, a flagellum may not leave its place
GLIMPSES = 32  # frames for one backdrop


class Scenery:
    """The backdrops of some footage. Where that is brief, they draw on the movie around it."""

    def __init__(self, footage: Footage, whole: Movie, body: Rim) -> None:
        self._footage, self._whole, self._body = footage, whole, body
        self._frames = CHUNK_FRAMES * max(1, round(STRETCH / footage.time(CHUNK_FRAMES)))
        self._count = max(1, round(len(footage) / self._frames))
        self._learnt: dict[int, Backdrop | None] = {}

    def stretch(self, index: int) -> int:
        """The stretch that a frame of the footage is in. It holds whole chunks."""
        return min(index // self._frames, self._count - 1)

    def backdrop(self, stretch: int) -> Backdrop | None:
        """Kept, for the frames from which the cell's looks are learnt."""
        if stretch not in self._learnt:
            self._learnt[stretch] = self.task(stretch)()
        return self._learnt[stretch]

    def task(self, stretch: int) -> Callable[[], Backdrop | None]:
        """What gives the stretch's backdrop, in any process."""
        if stretch in self._learnt:
            return partial(_as_it_is, self._learnt[stretch])
        numbers = self._footage.movie.numbers[stretch * self._frames :]
        numbers = numbers if stretch == self._count - 1 else numbers[: self._frames]
        wanted = max(len(numbers), GLIMPSES, int(SEVERAL_BEATS / self._footage.time(1)))
        start = max(0, min(numbers[len(numbers) // 2] - wanted // 2, len(self._whole) - wanted))
        footage = replace(self._footage, movie=self._whole[start : start + wanted])
        return partial(learn_backdrop, footage, self._body)


def _as_it_is(backdrop: Backdrop | None) -> Backdrop | None:
    return backdrop


def learn_backdrop(footage: Footage, body: Rim) -> Backdrop | None:
    """None if the cell shows for too short a time to tell its flagella from what stays."""
    usual = body.outline
    grid = CellGrid(usual, usual.long + max(usual.long, usual.short) + DEPTHS[-1] + 0.5)
    glimpses: dict[int, Glimpse] = {}
    before: Outline | None = None
    order = footage.scattered(3 * GLIMPSES)
    while order and len(glimpses) < GLIMPSES / 2:
        batch, order = order[:GLIMPSES], order[GLIMPSES:]
        for index in sorted(batch):
            picture = footage.picture(index)
            if picture and (found := census.find_body(picture, body, before)):
                before = found.outline
                glimpses[index] = Glimpse.of(picture, before, grid)
    if len(glimpses) <= FEWEST_VIEWS or footage.time(int(np.ptp(list(glimpses)))) < BRIEFEST:
        return None
    return Backdrop.learn(list(glimpses.values()))
