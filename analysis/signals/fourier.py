"""Truncated Fourier series, with coefficients in the order 1, cos φ, sin φ, cos 2φ, …"""

import numpy as np


def basis(phase: np.ndarray, harmonics: int) -> np.ndarray:
    """The 2 × harmonics + 1 functions at each phase, along a new last axis."""
    angles = np.multiply.outer(phase, np.arange(1, harmonics + 1))
    values = np.ones((*np.shape(phase), 2 * harmonics + 1))
    values[..., 1::2], values[..., 2::2] = np.cos(angles), np.sin(angles)
    return values


def torus_basis(first: np.ndarray, second: np.ndarray, harmonics: int) -> np.ndarray:
    """All products of a function of one phase and one of the other: (frames, terms²)."""
    products = basis(first, harmonics)[:, :, None] * basis(second, harmonics)[:, None]
    return products.reshape(len(first), -1)


def evaluate(coefficients: np.ndarray, phase: np.ndarray) -> np.ndarray:
    """The series whose coefficients run along the first axis."""
    return basis(phase, len(coefficients) // 2) @ coefficients


def roughness(harmonics: int) -> np.ndarray:
    """The diagonal matrix R for which cᵀRc is twice the mean of f″²."""
    return np.diag(((np.arange(2 * harmonics + 1) + 1) // 2) ** 4.0)


def circle(count: int) -> np.ndarray:
    """Evenly spaced phases over one cycle, without its end."""
    return 2 * np.pi * np.arange(count) / count
