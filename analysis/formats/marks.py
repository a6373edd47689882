"""The one rule for lost points: what trackers write where they have no position."""

import numpy as np

from analysis.formats.tracks import blocks, sample

MARKS = (0, -1, -99, 999, -999, 9999, -9999, 99999, -99999, 65535)  # the same in x and in y


def is_mark(points: np.ndarray) -> np.ndarray:
    return (points.real == points.imag) & np.isin(points.real, MARKS)


def drop_marks(points: np.ndarray, base_last: bool) -> int:
    """Set to NaN, in midlines x + iy (frames, points), all that only stands for a lost point.

    That is a mark such as 0, 0, a last point that is repeated to fill its row, and a frame that
    repeats the one before it. A base that is held at the origin is no mark. Returns the count.
    """
    if points.shape[1] < 2:
        return 0
    examples = sample(points)
    steps = np.abs(np.diff(np.where(is_mark(examples), np.nan, examples), axis=1))
    step = float(np.median(steps[steps > 0])) if (steps > 0).any() else 0.0
    held = _held_at_origin(examples, step)
    count, before = 0, np.full((1, points.shape[1]), np.nan, points.dtype)
    for part in blocks(points):
        block = points[part]
        lost = is_mark(block) & ~(held & (block == 0))
        same = block[:, 1:] == block[:, :-1]
        ended = np.logical_and.accumulate((same | np.isnan(block[:, 1:]))[:, ::-1], axis=1)[:, ::-1]
        if base_last and not held.any():  # rows of differing lengths, each ending at the origin
            lost[:, 1:] &= ~((block[:, 1:] == 0) & (np.abs(block[:, :-1]) < 2 * step) & ~same)
        lost[:, 1:] |= same & ended & ~held[1:]
        lost |= repeats(block, before)[:, None] & np.isfinite(block)
        before = block[-1:].copy()
        block[lost] = np.nan
        count += int(lost.sum())
    return count


def repeats(frames: np.ndarray, before: np.ndarray) -> np.ndarray:
    """Which rows are exact copies of the row above; `before` is the one above the first."""
    above = np.concatenate([before, frames[:-1]])
    return ((frames == above) | (np.isnan(frames) & np.isnan(above))).all(axis=1)


def _held_at_origin(points: np.ndarray, step: float) -> np.ndarray:
    """The columns that are at 0, 0 in most frames, next to a tracked point that is close by."""
    at_origin = points == 0
    close = (np.abs(points) < 4 * step) & ~is_mark(points)
    beside = np.zeros_like(close)
    beside[:, 1:] |= close[:, :-1]
    beside[:, :-1] |= close[:, 1:]
    tracked = (np.isfinite(points) & ~is_mark(points)).any(axis=1)
    seen = (at_origin | (np.isfinite(points) & ~is_mark(points)))[tracked].sum(axis=0)
    nearly_always = at_origin[tracked].sum(axis=0) > 0.9 * seen
    return nearly_always & ((at_origin & beside).sum(axis=0) > 0.5 * seen)


def lost_centres(time: np.ndarray, centre: np.ndarray) -> np.ndarray:
    """Where a pose's centre is a mark, and not a place at which the cell rests or passes by."""
    marked = is_mark(centre)
    known = np.flatnonzero(np.isfinite(centre) & ~marked)
    if len(known) < 2:
        return np.zeros_like(marked)
    speed = np.quantile(np.abs(np.diff(centre[known])) / np.diff(time[known]), 0.9)
    nearest = known[np.searchsorted((time[known][1:] + time[known][:-1]) / 2, time)]
    reach = speed * np.minimum(np.abs(time - time[nearest]), 3 * np.diff(time).min())
    return marked & (np.abs(centre - centre[nearest]) > 3 * reach)
