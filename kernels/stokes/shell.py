"""Sphere centres spread evenly over a spheroid, with its three mirror symmetries."""

import itertools
import math

import numpy as np

# The eight mirror images. The first four keep z, in the order that `kernels.stokes.body` relies on.
IMAGES = np.array([(x, y, z) for z in (1.0, -1.0) for y in (1.0, -1.0) for x in (1.0, -1.0)])
RELAXATION_STEPS = 400


def whole_shell(octant: np.ndarray) -> np.ndarray:
    """All centres (8n, 3), image by image, from those (n, 3) with x, y, z > 0."""
    return (IMAGES[:, None] * octant).reshape(-1, 3)


def spread_octant(count: int, short: float, long: float) -> np.ndarray:
    """`count` points (count, 3) on one octant of the spheroid whose long axis is y."""
    height = np.linspace(0, 1, 2001)
    area = np.cumsum(np.sqrt(long**2 - (long**2 - short**2) * height**2))
    y = np.interp((np.arange(count) + 0.5) / count, area / area[-1], height)
    azimuth = np.pi / 2 * ((np.arange(count) + 0.5) * (np.sqrt(5) - 1) / 2 % 1)
    ring, axes = np.sqrt(1 - y**2), np.array([short, long, short])
    points = np.column_stack([ring * np.cos(azimuth), y, ring * np.sin(azimuth)]) * axes
    spacing = np.sqrt(np.pi / 2 * short * area.mean() / area[-1] * 2 * long / count)
    _relax(points, axes, spacing)
    return points


def _relax(points: np.ndarray, axes: np.ndarray, spacing: float) -> None:
    """Descend a short-range repulsion, r⁻⁶, which evens out neighbours whatever the curvature."""
    count, (a, b, c) = len(points), (axes / spacing).tolist()
    shell, images = whole_shell(points).T.copy() / spacing, IMAGES.T.copy()
    for i in itertools.chain.from_iterable([range(count)] * RELAXATION_STEPS):
        away = shell[:, i : i + 1] - shell
        weight = np.einsum("ij,ij->j", away, away)
        weight[i] = np.inf
        weight *= weight
        weight = 1 / (weight * weight)
        # One point moves at a time, and plain floats are faster than arrays of three.
        (fx, fy, fz), (x, y, z) = (away @ weight).tolist(), shell[:, i].tolist()
        nx, ny, nz = x / a**2, y / b**2, z / c**2
        outward = (fx * nx + fy * ny + fz * nz) / (nx * nx + ny * ny + nz * nz)
        step = 0.15 / float(weight.sum())
        x += step * (fx - outward * nx)
        y += step * (fy - outward * ny)
        z += step * (fz - outward * nz)
        size = math.hypot(x / a, y / b, z / c)
        shell[:, i::count] = images * [[abs(x) / size], [abs(y) / size], [abs(z) / size]]
    points[:] = spacing * shell[:, :count].T


def moved_inward(points: np.ndarray, short: float, long: float, depth: float) -> np.ndarray:
    """Points of the spheroid, each moved by `depth` along the inward normal."""
    normal = points / np.array([short, long, short]) ** 2
    return points - depth * normal / np.linalg.norm(normal, axis=1, keepdims=True)


def perrin_drags(short: float, long: float) -> np.ndarray:
    """A prolate spheroid's sideways, axial and yawing drag at unit viscosity (Perrin, 1934)."""
    e = np.sqrt(1 - (short / long) ** 2)
    if e < 1e-3:  # the closed forms cancel toward a sphere; these are their series
        return np.pi * long * np.array([6 - 1.8 * e**2, 6 - 2.4 * e**2, long**2 * (8 - 7.2 * e**2)])
    log = 2 * np.arctanh(e)
    sideways = 32 / (2 * e + (3 * e**2 - 1) * log)
    axial = 16 / ((1 + e**2) * log - 2 * e)
    yawing = 32 / 3 * long**2 * (2 - e**2) / ((1 + e**2) * log - 2 * e)
    return np.pi * long * e**3 * np.array([sideways, axial, yawing])
