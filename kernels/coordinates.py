"""The coordinates q of a cell, and its mirror symmetry: (x, α, ψ) → −(x, α, ψ) and L ↔ R."""

import numpy as np

X, Y, ALPHA, L, R, PSI = range(6)
SWAP = np.array([X, Y, ALPHA, R, L, PSI])
SIGN = np.array([-1.0, 1.0, -1.0, 1.0, 1.0, -1.0])


def mirrored(gamma: np.ndarray) -> np.ndarray:
    """Γ(φR, φL, −ψ) from Γ(φL, φR, ψ); shape (..., 6, 6)."""
    return gamma[..., SWAP[:, None], SWAP] * np.outer(SIGN, SIGN)
