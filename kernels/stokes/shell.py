"""Sphere centres spread evenly over a spheroid, with its three mirror symmetries."""

import numpy as np

from kernels.jit import kernel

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
    _relax(points, axes, IMAGES, spacing)
    return points


@kernel
def _relax(points: np.ndarray, axes: np.ndarray, images: np.ndarray, spacing: float) -> None:
    """Descend a short-range repulsion, r⁻⁶, which evens out neighbours whatever the curvature."""
    for _ in range(RELAXATION_STEPS):
        for i in range(len(points)):
            fx = fy = fz = stiffness = 0.0
            for g in range(len(images)):
                for j in range(len(points)):
                    dx = (points[i, 0] - images[g, 0] * points[j, 0]) / spacing
                    dy = (points[i, 1] - images[g, 1] * points[j, 1]) / spacing
                    dz = (points[i, 2] - images[g, 2] * points[j, 2]) / spacing
                    r2 = dx * dx + dy * dy + dz * dz
                    weight = 1 / (r2 * r2 * r2 * r2) if r2 > 0 else 0.0
                    fx, fy, fz = fx + weight * dx, fy + weight * dy, fz + weight * dz
                    stiffness += weight
            force, normal = np.array([fx, fy, fz]), points[i] / axes**2
            force -= normal * np.sum(force * normal) / np.sum(normal * normal)
            moved = np.abs(points[i] + 0.15 * spacing * force / stiffness)
            points[i] = moved / np.sqrt(np.sum((moved / axes) ** 2))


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
