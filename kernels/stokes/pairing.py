"""Two flagella, each already solved with the body, joined by their weak interaction.

The system is [[S_L, K], [Kᵀ, S_R]] (u_L, u_R) = (r_L, r_R), for every coordinate at once, and
K = M_LR − H_Lᵀ diag(signs) H_R. Its energy rᵀu is a sum over reflections between the flagella,

    r_Lᵀ S_L⁻¹ r_L + cᵀ S_R⁻¹ c + (K y)ᵀ S_L⁻¹ (K y) + ...,   c = r_R − Kᵀ S_L⁻¹ r_L,  y = S_R⁻¹ c,

whose terms are all positive and fall geometrically.
"""

from typing import NamedTuple

import numpy as np

from kernels.stokes.general import energy, unwhiten, whiten

MAX_REFLECTIONS = 40
REMAINDER = 1e-8  # of each diagonal entry of Γ


class Flagellum(NamedTuple):
    """One shape with the body eliminated: S u = r, with n unknowns and q coordinates."""

    upper: np.ndarray  # (n, n): its upper triangle is U, with S = UᵀU
    cross: np.ndarray  # H (rank, n)
    load: np.ndarray  # r (n, q)
    density: np.ndarray  # u (n, q)
    beads: np.ndarray  # (beads, 3)


def joint_energy(
    body: np.ndarray, left: Flagellum, right: Flagellum, M_LR: np.ndarray, signs: np.ndarray
) -> np.ndarray:
    """Γ (q, q), which is the energy above plus that of the lone `body`."""
    gamma = body + left.load.T @ left.density
    source, target, M, y, last = left, right, M_LR.T, left.density, np.inf
    for reflection in range(MAX_REFLECTIONS):
        incident = target.cross.T @ (signs[:, None] * (source.cross @ y)) - M @ y
        w = whiten(target.upper.T, incident if reflection else incident + right.load)
        term = w.T @ w
        gamma += term
        size = np.max(term.diagonal() / np.maximum(gamma.diagonal(), 1e-300))
        ratio = size / last
        # The first two ratios say little: they compare sources, not reflections.
        if size == 0 or reflection >= 2 and size * max(ratio, 0.05) < REMAINDER * (1 - ratio):
            return gamma
        source, target, M, y, last = target, source, M.T, unwhiten(target.upper.T, w), size
    # The flagella touch, so their interaction is not weak.
    K = M_LR - left.cross.T * signs @ right.cross
    S_L, S_R = (U.T @ U for U in (np.triu(left.upper), np.triu(right.upper)))
    return body + energy(np.block([[S_L, K], [K.T, S_R]]), np.vstack([left.load, right.load]))
