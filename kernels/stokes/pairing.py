"""Two flagella, each already solved with the body, joined by their weak interaction.

The system is [[S_L, K], [Kᵀ, S_R]] (u_L, u_R) = (r_L, r_R), for every coordinate at once, and
K = M_LR − H_Lᵀ diag(signs) H_R. Its energy rᵀu is a sum over reflections between the flagella,

    r_Lᵀ S_L⁻¹ r_L + cᵀ S_R⁻¹ c + (K y)ᵀ S_L⁻¹ (K y) + ...,   c = r_R − Kᵀ S_L⁻¹ r_L,  y = S_R⁻¹ c,

whose terms are all positive and fall geometrically. The columns fill the lanes of a vector.
"""

from typing import NamedTuple

import numpy as np

from kernels.jit import kernel, lean_kernel
from kernels.simd import LANES, load, splat, store, vectors

MAX_REFLECTIONS = 40
REMAINDER = 1e-8  # of each diagonal entry of Γ


class Flagellum(NamedTuple):
    """One shape with the body eliminated: S u = r, with n unknowns and q coordinates."""

    inverse: np.ndarray  # S⁻¹ (n, n)
    cross: np.ndarray  # H (rank, n)
    load: np.ndarray  # r (n, q)
    density: np.ndarray  # u (n, q)
    beads: np.ndarray  # (beads, 3)


@lean_kernel
def _add_product(A: np.ndarray, x: np.ndarray, y: np.ndarray) -> None:
    """y += A x, for x and y of shape (n, 8). A may be a transposed view."""
    rows, columns = A.shape
    whole = rows - rows % 8
    for i in range(0, whole, 8):
        y0 = y1 = y2 = y3 = y4 = y5 = y6 = y7 = splat(0.0)
        for j in range(columns):
            v = load(x, LANES * j)
            y0, y1, y2, y3 = (
                y0 + A[i, j] * v,
                y1 + A[i + 1, j] * v,
                y2 + A[i + 2, j] * v,
                y3 + A[i + 3, j] * v,
            )
            y4, y5, y6, y7 = (
                y4 + A[i + 4, j] * v,
                y5 + A[i + 5, j] * v,
                y6 + A[i + 6, j] * v,
                y7 + A[i + 7, j] * v,
            )
        for row, total in enumerate((y0, y1, y2, y3, y4, y5, y6, y7)):
            store(y, LANES * (i + row), load(y, LANES * (i + row)) + total)
    for i in range(whole, rows):
        total = load(y, LANES * i)
        for j in range(columns):
            total += A[i, j] * load(x, LANES * j)
        store(y, LANES * i, total)


@kernel
def _interaction(
    M: np.ndarray, H_to: np.ndarray, signs: np.ndarray, H_from: np.ndarray, x: np.ndarray
) -> np.ndarray:
    """−K x, or −Kᵀ x given Mᵀ."""
    through_body, result = vectors(len(signs)), vectors(len(x))
    _add_product(H_from, x, through_body)
    through_body *= -signs.reshape(-1, 1)
    _add_product(H_to.T, through_body, result)
    _add_product(M, x, result)
    result *= -1.0
    return result


@kernel
def add_reflections(
    gamma: np.ndarray, M_LR: np.ndarray, signs: np.ndarray, left: Flagellum, right: Flagellum
) -> bool:
    """Add all terms but the first to gamma (q, q). False where they fall too slowly."""
    q, y = len(gamma), vectors(len(M_LR))
    y[:, :q] = left.density
    last = np.inf
    for reflection in range(MAX_REFLECTIONS):
        if reflection % 2 == 0:
            inverse, incident = (
                right.inverse,
                _interaction(M_LR.T, right.cross, signs, left.cross, y),
            )
        else:
            inverse, incident = left.inverse, _interaction(M_LR, left.cross, signs, right.cross, y)
        if reflection == 0:
            incident[:, :q] += right.load
        y[:] = 0.0
        _add_product(inverse, incident, y)
        term = vectors(q)
        _add_product(incident[:, :q].T, y, term)
        gamma += term[:, :q]
        size = max([term[i, i] / gamma[i, i] for i in range(q)])
        ratio = size / last
        # The first two ratios say little: they compare sources, not reflections.
        if reflection >= 2 and (size == 0 or size * max(ratio, 0.05) < REMAINDER * (1 - ratio)):
            return True
        last = size
    return False
