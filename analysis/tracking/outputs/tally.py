"""Counts what was tracked and lost, and tells the user."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from analysis.tracking.cell.chunk import Chunk, PoseStatus, Record
from analysis.tracking.cell.frame import Appearance
from analysis.tracking.flagella.line_model import SPACING
from analysis.tracking.outputs.focus import Focus
from sweep.console.errors import warn

ENOUGH = 0.8  # of a flagellum's length
FAINTEST = 15.0  # signal-to-noise ratio for each µm of pixel size
WORST_ANGLE = np.radians(0.5)


class Tally:
    def __init__(self, look: Appearance, fps: float) -> None:
        self.look, self._focus = look, Focus(look, fps)
        self._bare = 0
        self.statuses: Counter[PoseStatus] = Counter()
        self.first: dict[PoseStatus, int] = {}
        self.last_read = -1
        self._whole = self._vague = 0

    @property
    def frames(self) -> int:
        return self.statuses.total()

    @property
    def posed(self) -> int:
        return self.statuses[PoseStatus.TRACKED] + self.statuses[PoseStatus.BODY_ONLY]

    def count(self, chunk: Chunk, records: Sequence[Record]) -> None:
        """`records` are the chunk's, joined to those before."""
        self._focus.consider(records)
        self._bare += 0 if chunk.had_backdrop else sum(bool(one.cell) for one in records)
        for record in records:
            self.statuses[record.status] += 1
            self.first.setdefault(record.status, record.number)
            if record.status != PoseStatus.UNREADABLE:
                self.last_read = record.number
            if cell := record.cell:
                self._vague += cell.alpha_error > WORST_ANGLE
                self._whole += all(
                    line is not None and SPACING * line.known.sum() >= ENOUGH * length
                    for line, length in zip(cell.flagella, self.look.lengths, strict=True)
                )

    def summary(self) -> str:
        look, body = self.look, self.look.envelope
        left, right = (base.point for base in look.bases)
        shade = "bright" if look.polarity > 0 else "dark"
        return (
            f"body: semi-axes {body.short:.2f} and {body.long:.2f} µm;"
            f" found in {self.posed:,} of {self.frames:,} frames\n"
            f"flagella: {'dark or bright with the focus' if look.either_polarity else shade},"
            f" signal-to-noise ratio {look.signal_to_noise:.1f},"
            f" up to {look.lengths[0]:.1f} and {look.lengths[1]:.1f} µm long,"
            f" base at ({(right - left).real / 2:.2f}, {(right + left).imag / 2:.2f}) µm;"
            f" both tracked over {ENOUGH:.0%} of that in {self._whole:,} frames"
        )

    def warn_of_losses(self, jumps: Sequence[int], pixel: float) -> None:
        reasons = {
            PoseStatus.NO_CELL: "show no cell, or too little of its rim in focus",
            PoseStatus.NO_FRONT: "show no flagella to tell the front by",
        }
        for status, reason in reasons.items():
            if count := self.statuses[status]:
                warn(
                    f"{count:,} of {self.frames:,} frames {reason}, and are marked as lost;"
                    f" the first is frame {self.first[status]}"
                )
        ratio = self.look.signal_to_noise
        if ratio < FAINTEST * pixel:
            warn(
                f"the flagella's signal-to-noise ratio is only {ratio:.1f}, so their lengths and"
                " shapes may be wrong; look at the overlay"
            )
        elif complaint := self._focus.complaint():
            warn(complaint)
        if self._bare:
            warn(
                f"around {self._bare:,} frames the cell shows for too short a time to tell its"
                " flagella from lines that stay in the picture; look at the overlay"
            )
        if min(self.look.lengths) < ENOUGH * max(self.look.lengths):
            warn("one flagellum was tracked much less far than the other; look at the overlay")
        if self._whole < 0.9 * self.posed:
            warn(
                f"in {self.posed - self._whole:,} frames more than {1 - ENOUGH:.0%} of a flagellum"
                " is lost: it is too faint, hidden or out of the picture; look at the overlay"
            )
        if self._vague > 0.1 * self.posed:
            warn(
                f"in {self._vague:,} frames alpha is uncertain by more than 0.5°:"
                " the body is nearly round, or its rim is noisy"
            )
        if jumps:
            warn(
                f"the cell jumps or turns about between frames {jumps[0] - 1} and {jumps[0]}"
                f" ({len(jumps)} such in all); it may be another cell, or left and right may swap"
            )
