"""What a tracked midline has that no flagellum does: a stray point, a jump or a fold."""

import numpy as np

LONGEST_GAP = 0.3  # of the length; past a longer run of lost points, arc length is unknown
SHARPEST_TURN = np.radians(135)  # between two chords, each about a twelfth of the length


def usual_steps(steps: np.ndarray) -> np.ndarray:
    """The usual distance from each point to the next, from `steps` (frames, points − 1).

    A flagellum cannot stretch, so a step that is long in most frames, but by differing amounts, is
    a jump and not the rule.
    """
    typical = np.median(steps[steps > 0])
    usual = np.full(steps.shape[1], typical)
    seen = np.isfinite(steps).any(axis=0)
    low, middle, high = np.nanquantile(steps[:, seen], [0.1, 0.5, 0.9], axis=0)
    elastic = (middle > 2.5 * typical) & (high - low > np.maximum(typical, 0.15 * middle))
    others = np.median(middle) * len(middle)
    usual[seen] = np.where(elastic | (middle > max(others, 5 * typical)), typical, middle)
    return usual


def credible(
    points: np.ndarray, usual_arc: np.ndarray, length: float, unevenness: float
) -> tuple[np.ndarray, np.ndarray]:
    """The points to use: not a stray one, nor any beyond a jump, a fold or a long gap. And the
    frames that have a jump or a fold."""
    arc = np.broadcast_to(usual_arc, points.shape)
    seen = np.isfinite(points)
    slack = 0.08 * length + 8 * unevenness

    def jumps(order: slice) -> tuple[np.ndarray, np.ndarray]:
        z, s, used = points[:, order], arc[:, order], seen[:, order]
        usual = np.abs(s - previous(s, used))
        far = np.abs(z - previous(z, used)) > 1.5 * usual + slack
        return (far & used)[:, order], usual[:, order]

    from_base, from_tip = jumps(slice(None))[0], jumps(slice(None, None, -1))[0]
    is_first = np.cumsum(seen, axis=1) == 1
    after_first = np.cumsum(seen, axis=1) == 2
    second_is_stray = (from_tip & after_first).any(axis=1, keepdims=True)
    seen &= ~(from_tip & (from_base | (is_first & ~second_is_stray)))
    far, usual = jumps(slice(None))
    skipped = np.zeros_like(seen)
    skipped[:, 1:] = ~seen[:, :-1]
    gap = seen & skipped & (usual > LONGEST_GAP * length)
    seen &= ~np.logical_or.accumulate(far | gap, axis=1)
    folded = _past_a_fold(points, seen, max(0.025 * length, 3 * unevenness))
    return seen & ~folded, (far | folded).any(axis=1)


def _past_a_fold(points: np.ndarray, seen: np.ndarray, shortest: float) -> np.ndarray:
    """The points beyond the first place at which a midline turns back on itself."""
    count = points.shape[1]
    stride = max(2, count // 12) if count >= 12 else 1
    order = np.argsort(~seen, axis=1, kind="stable")
    packed, last = np.take_along_axis(points, order, 1), seen.sum(axis=1, keepdims=True) - 1
    places = np.minimum(np.arange(count), last.clip(0))
    behind, here, ahead = (
        np.take_along_axis(packed, (places + by).clip(0, last.clip(0)), 1)
        for by in (-stride, 0, stride)
    )
    inward, outward = here - behind, ahead - here
    turn = np.abs(np.angle(outward * inward.conj()))
    # Round the apex several points turn sharply, and the chords are longest at the apex itself.
    sharp = (turn > SHARPEST_TURN) * np.minimum(np.abs(inward), np.abs(outward))
    sharp = np.where(sharp > shortest, sharp, 0)
    near_first = np.arange(count) <= (sharp > 0).argmax(axis=1, keepdims=True) + stride
    apex = np.take_along_axis(order, (sharp * near_first).argmax(axis=1, keepdims=True), 1)
    return seen & sharp.any(axis=1, keepdims=True) & (np.arange(count) > apex)


def previous(values: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """In each row, the last seen value before each place; NaN where there is none."""
    last = np.maximum.accumulate(np.where(seen, np.arange(seen.shape[1]), -1), axis=1)[:, :-1]
    result = np.full(values.shape, np.nan, values.dtype)
    result[:, 1:] = np.where(last >= 0, np.take_along_axis(values, last, axis=1), np.nan)
    return result
