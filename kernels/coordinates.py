"""The coordinates q of a cell, and its mirror symmetry: (x, α, ψ) → −(x, α, ψ) and L ↔ R.

A table has the first six, or all eight.
"""

import numpy as np

X, Y, ALPHA, L, R, PSI, AMPLITUDE_L, AMPLITUDE_R = range(8)
_IMAGE = np.array([X, Y, ALPHA, R, L, PSI, AMPLITUDE_R, AMPLITUDE_L])
_SIGN = np.where(np.isin(_IMAGE, [X, ALPHA, PSI]), -1.0, 1.0)


def mirrored_rates(values: np.ndarray) -> np.ndarray:
    """The mirror image of what is given (..., q) for a unit rate of each coordinate."""
    count = values.shape[-1]
    return values.take(_IMAGE[:count], axis=-1) * _SIGN[:count]


def mirrored(gamma: np.ndarray) -> np.ndarray:
    """Γ(φR, φL, −ψ) from Γ(φL, φR, ψ); shape (..., q, q)."""
    return mirrored_rates(mirrored_rates(gamma.swapaxes(-1, -2)).swapaxes(-1, -2))
