"""Step 4, refined: a Gaussian line model fitted along the whole flagellum.

Across each point of the midline, I(u) = height × exp(−(u − shift)²/2w²) + offset + slope × u.
The shifts, each weighted by how well its point shows, are fitted by one smooth curve of tangent
angles. That fit's covariance says how well a hidden stretch is known.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from analysis.tracking.flagella import scans
from analysis.tracking.flagella.base import Base
from analysis.tracking.flagella.halo import PREBLUR
from analysis.tracking.flagella.surround import Surround, line_filter_scale

SPACING = 0.2  # µm between the points of a midline
ACROSS = np.linspace(-3.6, 3.6, 17)  # in widths
WIGGLE = 0.12  # 1/µm³: the variance that the curvature gains along 1 µm
SHORTEST = 2.0  # µm that must be seen of a flagellum
LEAST_SCORE = 2 * scans.SUREST  # the best of many paths through a grainy ground gets near this
DOUBTFUL = 0.15  # µm; a hidden point with a greater standard error is lost
OVERSHOOT = 0.8  # µm past the scans' end, in which the tip is looked for

_GAUSSIAN = np.exp(-(ACROSS**2) / 2)
_DESIGN = np.column_stack([_GAUSSIAN, ACROSS * _GAUSSIAN, np.ones_like(ACROSS), ACROSS])
_FIT = np.linalg.pinv(_DESIGN)


@dataclass(frozen=True)
class Midline:
    """Evenly spaced points from the base to the last that was seen."""

    points: np.ndarray
    seen: np.ndarray  # where false, a point is interpolated between the base and seen points
    known: np.ndarray  # where false, a point is lost
    heights: np.ndarray
    score: float
    inverted: bool = False  # dark where the cell's flagella are usually bright, or the reverse

    @property
    def length(self) -> float:
        return SPACING * (len(self.points) - 1)

    @property
    def beyond_tip(self) -> np.ndarray:
        """The next three points, had it gone straight on."""
        return self.points[-1] + np.arange(1, 4) * (self.points[-1] - self.points[-2])

    @property
    def strength(self) -> float:
        """Length × height, of the part that is seen."""
        return SPACING * float(self.heights[self.seen].sum())


class _Evidence(NamedTuple):
    height: np.ndarray  # of each point
    shift: np.ndarray  # µm, toward the normal
    noise: np.ndarray  # of the height; raised where the profile is not that of a line
    shift_weight: np.ndarray  # 1/variance
    beside: np.ndarray  # where the line is only the side lobe of one of the opposite contrast


def track_flagellum(
    surround: Surround, base: Base, height: float, longest: float
) -> Midline | None:
    """Follow and fit one flagellum of about this `height`; None if it does not show."""
    start, coarse, score = scans.follow(surround, base, height, longest + scans.STEP)
    if scans.STEP * len(coarse) < SHORTEST or score < LEAST_SCORE:
        return None
    count = round(min(scans.STEP * len(coarse) + OVERSHOOT, longest) / SPACING)
    middles = SPACING * (np.arange(count) + 0.5)
    headings = np.interp(middles, scans.STEP * (np.arange(len(coarse)) + 0.5), coarse)
    for rounds in (3, 2):
        for _ in range(rounds):
            evidence = _look(surround, start, headings, height)
            start, headings, errors = _improve(start, headings, evidence, base)
        evidence = _look(surround, start, headings, height)
        seen, last = _extent(surround, _points(start, headings), evidence, height)
        if SPACING * seen[: last + 1].sum() < SHORTEST:
            return None
        headings = headings[:last]
    kept = slice(last + 1)
    known = seen[kept] | (errors[kept] < DOUBTFUL)
    return Midline(_points(start, headings), seen[kept], known, evidence.height[kept], score)


def cuts(points: np.ndarray, across: np.ndarray) -> np.ndarray:
    """(points, across): the places at these distances to the side of a midline."""
    return points[:, None] + _normals(points)[:, None] * across


def _points(start: complex, headings: np.ndarray) -> np.ndarray:
    return start + SPACING * np.concatenate([[0], np.cumsum(np.exp(1j * headings))])


def _normals(points: np.ndarray) -> np.ndarray:
    tangents = np.gradient(points)
    return 1j * tangents / abs(tangents)


def _along(values: np.ndarray, length: float) -> np.ndarray:
    return ndimage.gaussian_filter1d(values, length / SPACING, mode="nearest")


def _look(surround: Surround, start: complex, headings: np.ndarray, usual: float) -> _Evidence:
    points, width = _points(start, headings), surround.width
    scanned = surround.picture.at(cuts(points, width * ACROSS))
    fitted = scanned @ _FIT.T
    height, moment = fitted[:, 0], fitted[:, 1] * width

    lopsided = abs(scanned[:, :4].mean(axis=1) - scanned[:, -4:].mean(axis=1)) / 2

    # White noise of density S gives the line filter the variance 3S gain²/(16π scale⁶).
    scale = np.hypot(line_filter_scale(width), PREBLUR)
    gain = (width**2 + line_filter_scale(width) ** 2) ** 1.5 / width
    root_density = np.sqrt(16 * np.pi / 3) * scale**3 / gain
    sample_area = SPACING * width * (ACROSS[1] - ACROSS[0])
    noise = surround.noise[surround.grid.index(points)] * root_density / np.sqrt(sample_area)

    misfit = _along(np.mean((scanned - fitted @ _DESIGN.T) ** 2, axis=1), 0.15)
    excess = misfit / (2 * np.median(misfit) + (0.15 * usual) ** 2)
    noise = np.hypot(noise, 0.15 * usual) * np.maximum(excess, 1)
    height_noise, moment_noise = (noise * np.linalg.norm(row) for row in _FIT[:2])

    height = height - np.maximum(_along(lopsided, 0.2) - 0.2 * usual - height_noise / 2, 0)
    height -= surround.feigned(surround.grid.index(points), 1j * _normals(points))
    local = np.clip(_along(height, 0.35), 0, 1.3 * usual)
    shift = np.clip(moment / np.maximum(local, 0.3 * usual), -1.2 * width, 1.2 * width)
    # What noise alone can make of a height carries no position.
    signal = np.maximum(local**2 - 0.4 * height_noise**2, 0)
    weight = signal / (moment_noise * width) ** 2
    # A flagellum's own lobes are alike on its two sides, and much weaker than it.
    left, right = (
        _along(scanned[:, side].mean(axis=1), 0.4) for side in (slice(1, 5), slice(-5, -1))
    )
    crest = _along(scanned[:, 7:10].mean(axis=1), 0.4)
    beside = abs(left - right) - height_noise / 2 > crest - np.maximum(left, right)
    return _Evidence(height, shift, height_noise, weight / (1 + weight * shift**2 / 9), beside)


def _improve(
    start: complex, headings: np.ndarray, evidence: _Evidence, base: Base
) -> tuple[complex, np.ndarray, np.ndarray]:
    """One Gauss–Newton step; also each point's standard error across the midline."""
    count = len(headings)
    across = _normals(_points(start, headings)).conj()[:, None]
    slides = base.along_rim * np.array([1, 1j])
    swings = np.tri(count + 1, count, -1) * (1j * SPACING * np.exp(1j * headings))
    jacobian = np.hstack([(across * slides).real, (across * swings).real])

    bend, change = (np.diff(np.eye(count), order, axis=0) for order in (1, 2))
    prior = np.zeros((count + 2, count + 2))
    prior[2:, 2:] = change.T @ change / (WIGGLE * SPACING**3) + bend.T @ bend / SPACING
    offset = (start - base.point) / base.along_rim
    pull = prior @ np.concatenate([[0, 0], headings])
    firmness = np.array([base.leeway, base.OFF_RIM, base.swing]) ** -2.0
    prior[:3, :3] += np.diag(firmness)
    pull[:3] += firmness * [offset.real, offset.imag, headings[0] - base.heading]

    weighted = jacobian.T * evidence.shift_weight
    covariance = np.linalg.inv(weighted @ jacobian + prior)
    step = covariance @ (weighted @ evidence.shift - pull)
    errors = np.sqrt(np.sum(jacobian @ covariance * jacobian, axis=1))
    return start + complex(slides @ step[:2]), headings + step[2:], errors


def _extent(
    surround: Surround, points: np.ndarray, evidence: _Evidence, usual: float
) -> tuple[np.ndarray, int]:
    """Which points show, and the last one up to which the evidence for a line keeps growing."""
    least = scans.least_height(usual, evidence.noise / 2)
    sureness = np.minimum((usual / evidence.noise) ** 2, scans.SUREST / 2)
    gain = sureness * (np.minimum(evidence.height, usual) - least) / usual
    index = surround.grid.index(points)
    glare = surround.in_glare(index, usual)
    gain[glare] = np.minimum(gain[glare], 0)
    price = scans.price_of_absence(surround.grid.depth.ravel()[index])
    seen = (_along(gain, 0.3) > 0.15) & np.isfinite(evidence.noise) & ~evidence.beside & ~glare
    total = np.cumsum(np.maximum(gain, -price * SPACING / scans.STEP * 1.5) - 0.1)
    last = int(np.argmax(total))

    # A short piece beyond a gap may be anything.
    hidden = (price < 0.5) | np.isinf(evidence.noise)  # by the halo or debris: no surprise
    while len(gaps := np.flatnonzero(~seen[:last])) and seen[: gaps[-1]].any():
        before = int(np.flatnonzero(seen[: gaps[-1]])[-1])
        if last - gaps[-1] >= max(0.6 / SPACING, np.sum(~hidden[before + 1 : gaps[-1] + 1])):
            break
        last = before
    # Blur carries a line past its tip, which is where the height has halved.
    before_tip = np.median(evidence.height[max(last - 7, 0) : last + 1])
    for _ in range(3):
        if last > 0 and evidence.height[last] < 0.4 * min(before_tip, usual):
            last -= 1
    # A line may be followed across the foot of a wall, but what shows there may be the wall.
    foot = surround.scenery[index] > 3.5 * usual
    while last > 0 and foot[last]:
        last -= 1
    return seen & ~foot, last
