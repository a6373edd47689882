"""The friction matrix of any arrangement of rigid clusters of equal spheres."""

import numpy as np
import psutil
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from kernels.stokes import general
from kernels.stokes.walls import Walls
from sweep.console.errors import InputError
from sweep.studies import values as v

# The walls' quadrature grows with an arrangement's width over its distance from them.
WIDEST_IN_A_CHAMBER = 300


def cluster_friction(
    centres: ArrayLike,
    labels: ArrayLike,
    radius: float = 1.0,
    order: int = 3,
    viscosity: float = 1.0,
    chamber: float = np.inf,
) -> np.ndarray:
    """G (6n, 6n) of n rigid clusters in Stokes flow: (F, T) = G (v, Ω).

    `centres` is (spheres, 3), and spheres with one label move together. Clusters come in ascending
    label, each as (vx, vy, vz, Ωx, Ωy, Ωz) about the mean of its centres. Any consistent units do.
    Spheres may overlap. `order` is 1 to 4; with N = 3 order (order + 2) unknowns a sphere, the
    cost is one dense Cholesky factorisation of order N × spheres.

    A finite `chamber` puts no-slip walls at z = ±chamber/2. The centres must then be symmetric
    about the plane z = 0.
    """
    order = v.checked("order", v.integer(1, 4), order)
    radius = v.checked("radius", v.number(1e-30, 1e30), radius)
    viscosity = v.checked("viscosity", v.number(1e-30, 1e30), viscosity)
    points, cluster = _checked_spheres(centres, labels, radius)
    chamber = v.checked("chamber", v.or_inf(v.number(1e-30, 1e30)), chamber)
    walls = _walls(points / radius, chamber, radius, order) if chamber < np.inf else None
    clusters, unknowns = cluster.max() + 1, 3 * order * (order + 2) * len(points)
    needed, free = 8 * unknowns * (unknowns + 18 * clusters), psutil.virtual_memory().available
    if needed > free:
        raise InputError(
            f"{len(points):,} spheres at order {order} need {needed / 1e9:,.1f} GB, and"
            f" {free / 1e9:,.1f} GB is free; use fewer spheres or a lower order"
        )
    motions = np.zeros((len(points), 6, clusters, 6))
    for index in range(clusters):
        members = points[cluster == index]
        motions[cluster == index, :, index] = general.rigid_motions(members - members.mean(axis=0))
    motions[:, :3] /= radius
    G = general.friction(points / radius, motions.reshape(len(points), 6, -1), order, walls)
    return viscosity * radius**3 * G


def _walls(points: np.ndarray, chamber: float, radius: float, order: int) -> Walls:
    """`points` are in radii."""
    unmatched = KDTree(points).query(points * [1, 1, -1])[0] > 1e-6
    if unmatched.any():
        raise InputError(
            f"sphere {unmatched.argmax()} has no mirror image in the plane z = 0; in a chamber,"
            " give centres that are symmetric about that plane, midway between the walls"
        )
    h, top, width = chamber / 2 / radius, points[:, 2].max(), np.hypot(*np.ptp(points, axis=0)[:2])
    if h < (top + 1) * (1 - 1e-12):
        raise InputError(
            f"chamber: the spheres do not fit into {chamber:g}; they need at least"
            f" {2 * (top + 1) * radius:g}"
        )
    if width > WIDEST_IN_A_CHAMBER * (h - top):
        raise InputError(
            f"centres span {width * radius:g}, which is over {WIDEST_IN_A_CHAMBER} times their"
            " least distance from a wall; compute parts that far apart one at a time"
        )
    return Walls(h, order, width)


def _checked_spheres(
    centres: ArrayLike, labels: ArrayLike, radius: float
) -> tuple[np.ndarray, np.ndarray]:
    try:
        points = np.array(centres, dtype=float, order="C")
    except (TypeError, ValueError):
        raise InputError("centres must be numbers, in an array of shape (spheres, 3)") from None
    if points.ndim != 2 or points.shape[1] != 3 or not len(points):
        raise InputError(f"centres has shape {points.shape}; give (spheres, 3)")
    if not np.isfinite(points).all():
        raise InputError("centres holds NaN or inf; give finite positions")
    if np.shape(labels) != (len(points),):
        raise InputError(
            f"labels has shape {np.shape(labels)}; give one for each of {len(points)} spheres"
        )
    if close := KDTree(points).query_pairs(1e-6 * radius):
        raise InputError("spheres {} and {} coincide; remove one".format(*min(close)))
    return points, np.unique(np.asarray(labels), return_inverse=True)[1]
