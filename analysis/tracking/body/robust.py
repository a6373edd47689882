"""Statistics that debris and stray flagella do not sway."""

import numpy as np


def spread(deviations: np.ndarray, axis: int | None = None) -> np.ndarray:
    """The standard deviation of Gaussian noise about zero, from the median absolute value."""
    return 1.4826 * np.median(abs(deviations), axis=axis)


def biweight(deviations: np.ndarray, limit: np.ndarray | float) -> np.ndarray:
    """Tukey's weights, which fall smoothly from 1 to 0 at ±limit."""
    return np.maximum(1 - (deviations / limit) ** 2, 0) ** 2


def harmonics(angles: np.ndarray, highest: int) -> tuple[np.ndarray, np.ndarray]:
    """The columns 1, cos t, sin t, cos 2t, …, and the order of each."""
    orders = (np.arange(2 * highest + 1) + 1) // 2
    is_sine = (np.arange(2 * highest + 1) % 2 == 0) & (orders > 0)
    return np.cos(angles[..., None] * orders - is_sine * np.pi / 2), orders
