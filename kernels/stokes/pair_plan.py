"""The Galerkin block of two spheres, written as a list of terms for `pair_blocks`.

A block is D T(d) Dᵀ. T is the block for a pair along z at distance d, and D turns the harmonics
of each degree from z onto the line of centres. Both are sparse, so an entry is a short sum.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from kernels.simd import LANES
from kernels.stokes import harmonics
from kernels.stokes.harmonics import labels, mirror_signs, zone_quadrature


class PairPlan(NamedTuple):
    order: int
    tilt: np.ndarray  # (entries of D, 2 order + 1): a turn about y, as a Fourier series
    power: np.ndarray  # (entries of T,): for d ≥ 2, T = d^−power (far₀ + far₁/d²)
    far: np.ndarray  # (entries of T, 2)
    near: np.ndarray  # (entries of T, terms): for d < 2, T is a Chebyshev series in d − 1
    ends: np.ndarray  # (rows, columns): where each entry's terms end
    terms: np.ndarray  # (terms, 3): offsets of the factors D, T and D, in units of one lane


def axial_block(order: int, d: float) -> np.ndarray:
    """The densities of a sphere at d ẑ, tested against the flows of one at the origin."""
    # The flow has a kink where the two surfaces cross.
    unit, weight = zone_quadrature(order, (-1.0, -d / 2, 1.0) if d < 2 else (-1.0, 1.0), 32)
    test = harmonics.densities(order, unit) * weight[:, None]
    flow = harmonics.flows(order, unit + [0, 0, d])
    return test.reshape(len(test), -1) @ flow.reshape(len(flow), -1).T


@cache
def _axial_series(order: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    n, kind, _ = labels(order).T
    # Apart, W acts as a force multipole of degree n − 1; X falls off one power faster, V two.
    falloff = n + np.choose(kind, [1, -1, 0])
    power = falloff[:, None] + falloff + 1
    d = np.array([2.5, 4.0])
    scaled = np.array([axial_block(order, at) * at**power for at in d])
    far = np.linalg.solve(np.vander(d**-2, increasing=True), scaled.reshape(2, -1))
    far = far.T.reshape(*power.shape, 2)
    # Flows are biharmonic, which ends the series at d^−(n+n′+1); the rest is rounding.
    far[power[..., None] + [0, 2] > (n[:, None] + n + 1)[..., None]] = 0.0
    # Overlapping, T is a polynomial of degree n + n′ + 3 at most.
    nodes = np.polynomial.chebyshev.chebpts1(2 * order + 4)
    samples = np.array([axial_block(order, 1 + node).ravel() for node in nodes])
    near = np.polynomial.chebyshev.chebfit(nodes, samples, len(nodes) - 1)
    return power, far, near.T.reshape(*power.shape, -1)


def _tilt_series(order: int) -> np.ndarray:
    """D[n][a, m] = ∮ Y_a(R r̂) Y_m(r̂) for R about y, in 1, cos β, sin β, cos 2β, ..."""
    unit, weight = zone_quadrature(order, (-1.0, 1.0), order + 1)
    angles = np.linspace(0, 2 * np.pi, 2 * order + 1, endpoint=False)
    samples = []
    for c, s in zip(np.cos(angles), np.sin(angles), strict=True):
        turned = unit @ np.array([[c, 0, s], [0, 1, 0], [-s, 0, c]]).T
        blocks = [
            harmonics.scalar_harmonics(n, turned)[0]
            * weight
            @ harmonics.scalar_harmonics(n, unit)[0].T
            for n in range(1, order + 1)
        ]
        samples.append(np.concatenate([block.ravel() for block in blocks]))
    waves = [f(j * angles) for j in range(1, order + 1) for f in (np.cos, np.sin)]
    return np.linalg.solve(np.array([np.ones_like(angles), *waves]).T, samples).T.copy()


def even_unknowns(order: int) -> np.ndarray:
    """The unknowns that planar motion excites in a sphere that lies in the plane z = 0."""
    return np.flatnonzero(mirror_signs(order)[2] > 0)


@cache
def pair_plan(order: int, even_rows: bool = False, even_columns: bool = False) -> PairPlan:
    """The plan for whole blocks, or for only the rows or columns that are even in z."""
    power, far, near = _axial_series(order)
    n, _, m = labels(order).T
    # T couples equal |m| only, and of those the ones that the mirror y → −y treats alike.
    y_sign = mirror_signs(order)[1]
    coupled = (np.abs(m)[:, None] == np.abs(m)) & (y_sign[:, None] == y_sign)
    entry_of_t = np.cumsum(coupled).reshape(coupled.shape) - 1
    first_of_degree = np.cumsum([0, 0] + [(2 * j + 1) ** 2 for j in range(1, order)])
    first_of_row, first_sibling = (
        first_of_degree[n] + (m + n) * (2 * n + 1),
        np.arange(len(n)) - m - n,
    )

    rows = even_unknowns(order) if even_rows else range(len(n))
    columns = even_unknowns(order) if even_columns else range(len(n))
    terms = []
    for a in rows:
        for b in columns:
            within = np.s_[first_sibling[a] :, first_sibling[b] :]
            i, j = np.nonzero(coupled[within][: 2 * n[a] + 1, : 2 * n[b] + 1])
            terms.append([first_of_row[a] + i, entry_of_t[within][i, j], first_of_row[b] + j])
    ends = np.cumsum([len(term[0]) for term in terms]).reshape(len(rows), len(columns))
    offsets = np.ascontiguousarray(LANES * np.hstack(terms).T, dtype=np.int32)
    return PairPlan(
        order, _tilt_series(order), power[coupled], far[coupled], near[coupled], ends, offsets
    )
