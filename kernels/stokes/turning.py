"""Turning a sphere's unknowns. A block along one direction then gives that along any other."""

from functools import cache

import numpy as np
from scipy.linalg import block_diag

from kernels.stokes.harmonics import labels, scalar_harmonics, zone_quadrature


def about_z(m: np.ndarray, angle: np.ndarray) -> np.ndarray:
    """D (..., unknowns, unknowns) for turns about z, given the m of each unknown."""
    turns = angle[..., None] * np.arange(-m.max(), m.max() + 1)
    D, each = np.zeros((*angle.shape, len(m), len(m))), np.arange(len(m))
    D[..., each, partners(m)] = -np.sin(turns)[..., m + m.max()]
    D[..., each, each] = np.cos(turns)[..., m + m.max()]
    return D


def partners(m: np.ndarray) -> np.ndarray:
    """For each unknown, the one with −m. A turn about z mixes only these two."""
    result = np.arange(len(m))
    for size in range(1, m.max() + 1):
        plus, minus = np.flatnonzero(m == size), np.flatnonzero(m == -size)
        result[plus], result[minus] = minus, plus
    return result


def onto(order: int, directions: np.ndarray) -> np.ndarray:
    """D (count, unknowns, unknowns) for the turns that take z onto `directions` (count, 3)."""
    x, y, z = directions.T
    tilt = np.tensordot(_waves(order, np.arctan2(np.hypot(x, y), z)), _tilt_series(order), 1)
    return about_z(labels(order)[:, 2], np.arctan2(y, x)) @ tilt


def _waves(order: int, angle: np.ndarray) -> np.ndarray:
    turns = np.outer(angle, np.arange(order + 1))
    return np.hstack([np.cos(turns), np.sin(turns[:, 1:])])


@cache
def _tilt_series(order: int) -> np.ndarray:
    """D[a, b] = ∮ Y_a(R r̂) Y_b(r̂) for R about y, as the coefficients of `_waves`."""
    unit, weight = zone_quadrature(order, (-1.0, 1.0), order + 1)
    angles = np.linspace(0, 2 * np.pi, 2 * order + 1, endpoint=False)
    samples = []
    for c, s in zip(np.cos(angles), np.sin(angles), strict=True):
        turned = unit @ np.array([[c, 0, s], [0, 1, 0], [-s, 0, c]]).T
        of_degree = [
            scalar_harmonics(n, turned)[0] * weight @ scalar_harmonics(n, unit)[0].T
            for n in range(1, order + 1)
        ]
        samples.append(block_diag(*(block for block in of_degree for _ in range(3))))
    return np.tensordot(np.linalg.inv(_waves(order, angles)), samples, 1)
