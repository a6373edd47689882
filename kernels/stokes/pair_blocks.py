"""Galerkin blocks for many pairs of unit spheres, eight pairs at a time."""

import numpy as np

from kernels.jit import kernel, lean_kernel
from kernels.simd import LANES, load, splat, store, vectors
from kernels.stokes.pair_plan import PairPlan


@lean_kernel
def _fill_waves(waves: np.ndarray, lane: int, cos: float, sin: float) -> None:
    """waves[:, lane] = 1, cos β, sin β, cos 2β, sin 2β, ..."""
    c, s = 1.0, 0.0
    waves[0, lane] = 1.0
    for j in range(1, len(waves), 2):
        c, s = c * cos - s * sin, s * cos + c * sin
        waves[j, lane], waves[j + 1, lane] = c, s


@lean_kernel
def _fill_rotation(plan: PairPlan, polar: np.ndarray, azimuth: np.ndarray, D: np.ndarray) -> None:
    """D for a tilt about y followed by a turn about z, which mixes only m with −m."""
    for entry in range(len(D)):
        total = splat(0.0)
        for j in range(len(polar)):
            total += plan.tilt[entry, j] * load(polar, LANES * j)
        store(D, LANES * entry, total)
    first = 0
    for n in range(1, plan.order + 1):
        size = 2 * n + 1
        for m in range(1, n + 1):
            cos, sin = load(azimuth, LANES * (2 * m - 1)), load(azimuth, LANES * 2 * m)
            for j in range(size):
                plus, minus = (
                    LANES * (first + (n + m) * size + j),
                    LANES * (first + (n - m) * size + j),
                )
                a, b = load(D, plus), load(D, minus)
                store(D, plus, cos * a - sin * b)
                store(D, minus, sin * a + cos * b)
        first += size * size


@lean_kernel
def _fill_axial(plan: PairPlan, d: np.ndarray, powers: np.ndarray, T: np.ndarray) -> None:
    for lane in range(LANES):
        powers[0, lane], powers[1, lane] = 1.0, 1 / max(d[lane], 2.0)
    for p in range(2, len(powers)):
        store(powers, LANES * p, load(powers, LANES * (p - 1)) * load(powers, LANES))
    for entry in range(len(T)):
        series = splat(plan.far[entry, 0]) + plan.far[entry, 1] * load(powers, 2 * LANES)
        store(T, LANES * entry, series * load(powers, LANES * plan.power[entry]))
    for lane in range(LANES):
        if d[lane] < 2:
            x = d[lane] - 1
            for entry in range(len(T)):
                b1 = b2 = 0.0  # Clenshaw's recurrence
                for j in range(plan.near.shape[1] - 1, 0, -1):
                    b1, b2 = plan.near[entry, j] + 2 * x * b1 - b2, b1
                T[entry, lane] = plan.near[entry, 0] + x * b1 - b2


@kernel
def block_buffer(plan: PairPlan, pairs: int) -> np.ndarray:
    """Room for `fill_blocks`: (groups, rows, columns, 8), with pair p at [p // 8, :, :, p % 8]."""
    groups, (rows, columns) = -(-pairs // LANES), plan.ends.shape
    return vectors(groups * rows * columns).reshape(groups, rows, columns, LANES)


@kernel
def fill_blocks(plan: PairPlan, offsets: np.ndarray, blocks: np.ndarray) -> None:
    """M[a, b] = ∮ (density a of the target) · (flow b of the source), for each pair.

    `offsets` (pairs, 3) is target − source, in radii. Spheres may overlap or coincide.
    """
    waves = 2 * plan.order + 1
    polar, azimuth, d = vectors(waves), vectors(waves), np.empty(LANES)
    D, T = vectors(len(plan.tilt)), vectors(len(plan.far))
    powers = vectors(plan.power.max() + 2)
    ends, terms = plan.ends.ravel(), plan.terms
    for group in range(-(-len(offsets) // LANES)):
        for lane in range(LANES):
            p = min(LANES * group + lane, len(offsets) - 1)
            x, y, z = offsets[p, 0], offsets[p, 1], offsets[p, 2]
            across, r = np.sqrt(x * x + y * y), np.sqrt(x * x + y * y + z * z)
            d[lane] = r
            _fill_waves(polar, lane, z / r if r > 0 else 1.0, across / r if r > 0 else 0.0)
            _fill_waves(
                azimuth, lane, x / across if across > 0 else 1.0, y / across if across > 0 else 0.0
            )
        _fill_rotation(plan, polar, azimuth, D)
        _fill_axial(plan, d, powers, T)
        start = np.uint64(0)
        for entry in range(len(ends)):
            total, end = splat(0.0), np.uint64(ends[entry])
            for t in range(start, end):
                total += load(D, terms[t, 0]) * load(T, terms[t, 1]) * load(D, terms[t, 2])
            store(blocks, LANES * (group * len(ends) + entry), total)
            start = end


@kernel
def coupling_matrix(plan: PairPlan, targets: np.ndarray, sources: np.ndarray) -> np.ndarray:
    """M between two sets of centres (n, 3); rows and columns run over (sphere, unknown)."""
    rows, columns = plan.ends.shape
    M = np.empty((len(targets), rows, len(sources), columns))
    blocks = block_buffer(plan, len(sources))
    for i in range(len(targets)):
        fill_blocks(plan, targets[i] - sources, blocks)
        for a in range(rows):
            for j in range(len(sources)):
                group, lane = j // LANES, j % LANES
                for b in range(columns):
                    M[i, a, j, b] = blocks[group, a, b, lane]
    return M.reshape(len(targets) * rows, len(sources) * columns)
