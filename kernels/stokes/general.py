"""The general solver: one dense factorisation, for any arrangement of spheres."""

import numpy as np
from scipy.linalg import lapack

from kernels.stokes import pair_blocks
from kernels.stokes.harmonics import rigid_moments
from kernels.stokes.walls import Walls


def cholesky(M: np.ndarray) -> np.ndarray:
    """The lower factor of M, from its upper triangle, in its own memory and Fortran order.

    The other triangle is not cleared.
    """
    factor, info = lapack.dpotrf(M.T, lower=True, clean=False, overwrite_a=True)
    if info:
        raise np.linalg.LinAlgError("the Galerkin matrix is singular: two spheres coincide")
    return factor


def whiten(factor: np.ndarray, b: np.ndarray) -> np.ndarray:
    """factor⁻¹ b, so that bᵀ M⁻¹ b is a plain inner product."""
    return lapack.dtrtrs(factor, b, lower=True)[0]


def unwhiten(factor: np.ndarray, w: np.ndarray) -> np.ndarray:
    """factor⁻ᵀ w; after `whiten`, this completes M⁻¹ b."""
    return lapack.dtrtrs(factor, w, lower=True, trans=1)[0]


def energy(M: np.ndarray, b: np.ndarray) -> np.ndarray:
    """bᵀ M⁻¹ b. M is overwritten."""
    w = whiten(cholesky(M), b)
    return w.T @ w


def rigid_motions(arms: np.ndarray) -> np.ndarray:
    """(v, Ω) of spheres at `arms` (n, 3) from a pivot, for each unit (v, Ω) about it: (n, 6, 6)."""
    motions = np.tile(np.eye(6), (len(arms), 1, 1))
    motions[:, :3, 3:] = np.cross(np.eye(3), arms[:, None]).transpose(0, 2, 1)
    return motions


def friction(
    centres: np.ndarray, motions: np.ndarray, order: int, walls: Walls | None = None
) -> np.ndarray:
    """The friction (m, m) of unit spheres at `centres` (n, 3), for their `motions` (n, 6, m)."""
    loads = rigid_moments(order) @ motions
    count, unknowns, _ = loads.shape
    M = np.zeros((count, unknowns, count, unknowns))
    for j, source in enumerate(centres):
        blocks = pair_blocks.blocks(order, centres[j:] - source)
        if walls:
            blocks += walls.blocks(centres[j:], source)
        M[j, :, j:] = blocks.transpose(2, 0, 1)
    return energy(M.reshape(count * unknowns, -1), loads.reshape(count * unknowns, -1))
