"""Joins frames in time: one front, and so one left and right, and an α that is unwrapped."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from analysis.tracking.cell.chunk import PoseStatus, Record
from analysis.tracking.cell.frame import Sighting, seen_length

LONGEST_ABSENCE = 5  # frames over which the body is taken to have turned by less than a right angle
GREATEST_TURN = np.pi / 4


class Continuity:
    """Takes the chunks in order.

    The rim gives α only up to π, and the flagella tell the front. Where the axis moves smoothly
    from frame to frame, all those frames vote on it; one that is outvoted loses its flagella.
    """

    def __init__(self) -> None:
        self.jumps: list[int] = []  # frames in which the cell is not where it could have swum
        self._last: Record | None = None
        self._votes = 0.0

    def join(self, records: Sequence[Record]) -> list[Record]:
        joined = {record.number: record for record in records}
        for run in _runs([record for record in records if record.cell]):
            joined |= {record.number: record for record in self._settle(run)}
        return list(joined.values())

    def _settle(self, run: list[Record]) -> list[Record]:
        cells = [_cell(record) for record in run]
        alphas = np.array([cell.outline.alpha for cell in cells])
        last = _cell(self._last).outline.alpha if self._last else 0.0
        axis = np.unwrap([last, *alphas], period=np.pi)[1:]
        agrees = np.cos(alphas - axis) > 0
        votes = float(np.where(agrees, 1, -1) @ [seen_length(cell.flagella) for cell in cells])
        continues = self._last is not None and _continuous(self._last, run[0])
        votes += self._votes if continues else 0.0
        if votes == 0:
            return [Record(record.number, PoseStatus.NO_FRONT) for record in run]
        if votes < 0:
            axis += np.pi if axis[0] < last else -np.pi
            agrees = ~agrees
        if self._last and run[0].number - self._last.number == 1 and (votes < 0 or not continues):
            self.jumps.append(run[0].number)

        settled = []
        for record, cell, alpha, agreed in zip(run, cells, axis, agrees, strict=True):
            if not agreed:
                cell = replace(cell, flagella=(None, None), obscured=cell.obscured_behind)
            cell = replace(cell, outline=replace(cell.outline, alpha=alpha))
            status = PoseStatus.TRACKED if any(cell.flagella) else PoseStatus.BODY_ONLY
            settled.append(Record(record.number, status, cell))
        self._last, self._votes = settled[-1], min(abs(votes), 200.0)
        return settled


def _cell(record: Record) -> Sighting:
    assert record.cell is not None
    return record.cell


def _continuous(earlier: Record, later: Record) -> bool:
    a, b = _cell(earlier).outline, _cell(later).outline
    return (
        later.number - earlier.number <= LONGEST_ABSENCE
        and abs(b.centre - a.centre) < a.long
        and abs(np.sin(b.alpha - a.alpha)) < np.sin(GREATEST_TURN)
    )


def _runs(records: Sequence[Record]) -> Iterator[list[Record]]:
    run: list[Record] = []
    for record in records:
        if run and not _continuous(run[-1], record):
            yield run
            run = []
        run.append(record)
    if run:
        yield run
