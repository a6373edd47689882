"""Step 4: a flagellum followed from its base by successive fans of short line scans.

Following only the best scan goes astray at the first speck, and cannot cross the halo. So many
paths advance together (a beam search). A path gains where it runs along a line, and pays for
changes of curvature and for stretches where a flagellum should show and does not.
"""

import numpy as np

from analysis.tracking.flagella.base import Base
from analysis.tracking.flagella.surround import Surround

STEP = 0.4  # µm, one line scan
BENDS = np.array([-0.36, -0.15, 0.0, 0.15, 0.36])  # 1/µm, changes of curvature between scans
BEND_COSTS = (BENDS / 0.22) ** 2 / 2
FURTHEST_TURN = 4.5  # rad from the heading at the base
FEW_PATHS, MANY_PATHS = 50, 250
MARGIN = 11.0  # paths this far behind the best, in log-probability, are given up
SUREST = 6.0  # the most that one scan counts, however low the noise: debris is not noise


def least_height(height: float, noise: np.ndarray | float) -> np.ndarray:
    """The height above which a line counts as seen, for a flagellum that usually has `height`."""
    return np.clip(1.5 * noise, 0.25 * height, 0.5 * height)


def price_of_absence(depth: np.ndarray) -> np.ndarray:
    """The most that a scan pays for seeing nothing: little in the halo, where flagella vanish."""
    return np.interp(depth, [-0.5, -0.2, 0.9, 2.2], [4.0, 0.2, 0.2, 2.0])


def follow(
    surround: Surround, base: Base, height: float, longest: float
) -> tuple[complex, np.ndarray, float]:
    """The likeliest path: its start, its heading in each scan, and its score (0 for none)."""
    grid = surround.grid
    starts, heading, cost = base.fan()
    curvature = np.repeat([-0.4, 0.0, 0.4], len(starts))
    starts, heading, score = np.tile(starts, 3), np.tile(heading, 3), -np.tile(cost, 3)
    heading, point = heading - STEP * curvature / 2, starts
    depths = grid.depth.ravel()
    history: list[tuple[np.ndarray, np.ndarray]] = []
    best, best_step = 0.0, 0
    for step in range(1, int(longest / STEP) + 1):
        curvature = (curvature[:, None] + BENDS).ravel()
        score = (score[:, None] - BEND_COSTS).ravel() - 0.25 * curvature**2 - curvature**4
        parent = np.repeat(np.arange(len(point)), len(BENDS))
        heading, point = heading[parent] + STEP * curvature, point[parent]
        direction = np.exp(1j * heading.astype(np.float32))
        first, second = (grid.index(point + part * STEP * direction) for part in (0.25, 0.75))
        seen = (surround.height(first, direction) + surround.height(second, direction)) / 2
        noise = surround.noise[second]
        # Above the usual height a line is no likelier; the slight slope keeps a path on its crest.
        seen = np.minimum(seen, 0.8 * height + 0.2 * np.minimum(seen, 1.6 * height))
        gain = np.minimum(0.6 * (height / noise) ** 2, SUREST)
        gain *= (seen - least_height(height, noise)) / height
        price = price_of_absence(depths[second])
        blind = np.where(depths[second] < 0, price, np.minimum(price, 0.8))
        score += np.where(np.isfinite(noise), np.maximum(gain, -price), -blind)
        score[abs(heading - base.heading) > FURTHEST_TURN] = -np.inf
        point = point + STEP * direction

        # Many paths are needed only while none of them is on a clear line.
        width = FEW_PATHS if step > 6 and score.max() > best + SUREST / 3 else MANY_PATHS
        kept = _best_distinct(score, grid.index(point), heading, best - MARGIN)[:width]
        if not len(kept):
            break
        point, heading, curvature, score = point[kept], heading[kept], curvature[kept], score[kept]
        history.append((parent[kept], heading))
        if score[0] > best:
            best, best_step = float(score[0]), step

    path, headings = 0, []
    for parent, heading in reversed(history[:best_step]):
        headings.append(heading[path])
        path = parent[path]
    return complex(starts[path]), np.array(headings[::-1]), best


def _best_distinct(
    score: np.ndarray, place: np.ndarray, heading: np.ndarray, floor: float
) -> np.ndarray:
    """The best paths, best first, and only one of those that have merged."""
    alive = np.flatnonzero(score > max(floor, score.max() - MARGIN))
    alive = alive[np.argsort(-score[alive])]
    state = place[alive] * 256 + np.rint(heading[alive] / 0.12).astype(int)
    return alive[np.sort(np.unique(state, return_index=True)[1])]
