"""The cell's mirror symmetry: (x, α, ψ) → −(x, α, ψ) and L ↔ R."""

import numpy as np

SWAP = np.array([0, 1, 2, 4, 3, 5])
SIGN = np.array([-1.0, 1.0, -1.0, 1.0, 1.0, -1.0])


def mirrored(gamma: np.ndarray) -> np.ndarray:
    """Γ(φR, φL, −ψ) from Γ(φL, φR, ψ); shape (..., 6, 6)."""
    return gamma[..., SWAP[:, None], SWAP] * np.outer(SIGN, SIGN)
