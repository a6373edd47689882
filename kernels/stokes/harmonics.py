"""Real vector spherical harmonics on the unit sphere, and the Stokes flows that they drive.

    V = ∇ₛY − (n+1) Y r̂      W = ∇ₛY + n Y r̂      X = r̂ × ∇ₛY

Y has degree n = 1…order and goes as cos mϕ for m ≥ 0, sin |m|ϕ for m < 0. Each density is scaled
so that a lone sphere's Galerkin matrix is the identity. Radius and viscosity are 1.
"""

from functools import cache
from math import factorial

import numpy as np
from numpy.polynomial import Legendre

KIND_V, KIND_W, KIND_X = range(3)


@cache
def labels(order: int) -> np.ndarray:
    """(n, kind, m) of each of a sphere's 3n(n+2) unknowns."""
    return np.array(
        [
            (n, kind, m)
            for n in range(1, order + 1)
            for kind in (KIND_V, KIND_W, KIND_X)
            for m in range(-n, n + 1)
        ]
    )


@cache
def _polar_factor(n: int, m: int) -> tuple[Legendre, Legendre]:
    norm = (2 * n + 1) / (4 * np.pi) * factorial(n - m) / factorial(n + m) * (2 if m else 1)
    factor = np.sqrt(norm) * Legendre.basis(n).deriv(m)
    return factor, factor.deriv()


def scalar_harmonics(n: int, unit: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Orthonormal Y (2n+1, points) and ∇ₛY (2n+1, points, 3) at unit vectors (points, 3)."""
    w, z = unit[:, 0] + 1j * unit[:, 1], unit[:, 2]
    value, gradient = np.empty((2 * n + 1, len(z))), np.empty((2 * n + 1, len(z), 3))
    for m in range(n + 1):
        p, dp = (factor(z) for factor in _polar_factor(n, m))
        dw = m * w ** max(m - 1, 0)
        y, dy = p * w**m, np.stack([p * dw, 1j * p * dw, dp * w**m], axis=-1)
        value[n - m], gradient[n - m] = y.imag, dy.imag
        value[n + m], gradient[n + m] = y.real, dy.real
    return value, gradient - np.sum(gradient * unit, axis=-1, keepdims=True) * unit


def flows(order: int, points: np.ndarray) -> np.ndarray:
    """The velocity (unknowns, points, 3) that each density drives, inside or outside."""
    r = np.linalg.norm(points, axis=1, keepdims=True)
    unit, outside, rows = points / r, r > 1, []
    for n in range(1, order + 1):
        y, tangential = scalar_harmonics(n, unit)
        radial = y[..., None] * unit
        v, w, x = tangential - (n + 1) * radial, tangential + n * radial, np.cross(unit, tangential)
        c_v, c_w, c_x = _self_mobilities(n)
        flow_v = np.where(
            outside,
            c_v * v * r ** (-n - 2),
            c_v * v * r ** (n + 1) + (n + 1) / (4 * n + 2) * w * (r ** (n + 1) - r ** (n - 1)),
        )
        flow_w = np.where(
            outside,
            c_w * w * r**-n + n / (4 * n + 2) * v * (r ** (-n - 2) - r**-n),
            c_w * w * r ** (n - 1),
        )
        flow_x = c_x * x * np.where(outside, r ** (-n - 1), r**n)
        squared_norms = (n + 1) * (2 * n + 1), n * (2 * n + 1), n * (n + 1)
        rows += [
            flow / np.sqrt(c * norm)
            for flow, c, norm in zip(
                (flow_v, flow_w, flow_x), (c_v, c_w, c_x), squared_norms, strict=True
            )
        ]
    return np.concatenate(rows)


def _self_mobilities(n: int) -> tuple[float, float, float]:
    return n / ((2 * n + 1) * (2 * n + 3)), (n + 1) / ((2 * n + 1) * (2 * n - 1)), 1 / (2 * n + 1)


def densities(order: int, unit: np.ndarray) -> np.ndarray:
    """The force densities (unknowns, points, 3); on its own sphere each is parallel to its flow."""
    mobility = np.array([_self_mobilities(n)[kind] for n, kind, _ in labels(order)])
    return flows(order, unit) / mobility[:, None, None]


def zone_quadrature(
    order: int, edges: tuple[float, ...], nodes: int
) -> tuple[np.ndarray, np.ndarray]:
    """Points and weights on the sphere, with a Gauss rule between each two values of z."""
    x, weight = gauss(nodes)
    low, width = np.array(edges[:-1])[:, None], np.diff(edges)[:, None]
    z, weight = (low + width * (x + 1) / 2).reshape(-1, 1), (width * weight / 2).ravel()
    azimuth = np.linspace(0, 2 * np.pi, 2 * order + 3, endpoint=False)
    ring = np.sqrt(1 - z**2)
    points = np.stack(
        np.broadcast_arrays(ring * np.cos(azimuth), ring * np.sin(azimuth), z), axis=-1
    )
    return points.reshape(-1, 3), np.repeat(weight, len(azimuth)) * 2 * np.pi / len(azimuth)


gauss = cache(np.polynomial.legendre.leggauss)


@cache
def rigid_moments(order: int) -> np.ndarray:
    """B (unknowns, 6): each density tested against the rigid motions (v, Ω)."""
    unit, weight = zone_quadrature(order, (-1.0, 1.0), order + 3)
    f = densities(order, unit) * weight[:, None]
    moments = np.hstack([f.sum(axis=1), np.cross(unit, f).sum(axis=1)])
    return np.where(np.abs(moments) > 1e-12, moments, 0.0)


@cache
def mirror_signs(order: int) -> np.ndarray:
    """±1 (3, unknowns): what the mirror x → −x, y → −y or z → −z does to each density."""
    n, kind, m = labels(order).T
    sine = (m < 0).astype(int)
    of_y = (-1.0) ** np.array([np.abs(m) + sine, sine, n + np.abs(m)])
    return np.where(kind == KIND_X, -of_y, of_y)  # a cross product is a pseudovector


@cache
def even_unknowns(order: int) -> np.ndarray:
    """The unknowns that planar motion excites in a sphere that lies in the plane z = 0."""
    return np.flatnonzero(mirror_signs(order)[2] > 0)
