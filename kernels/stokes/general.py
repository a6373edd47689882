"""The general solver: one dense factorisation, for any arrangement of spheres."""

import numpy as np
from scipy.linalg import lapack, solve_triangular

from kernels.stokes.harmonics import rigid_moments
from kernels.stokes.pair_blocks import coupling_matrix
from kernels.stokes.pair_plan import pair_plan


def cholesky(M: np.ndarray) -> np.ndarray:
    """L with L Lᵀ = M, in M's own memory and Fortran order. The other triangle is not cleared."""
    factor, info = lapack.dpotrf(M.T, lower=True, clean=False, overwrite_a=True)
    if info:
        raise np.linalg.LinAlgError("the Galerkin matrix is singular: two spheres coincide")
    return factor


def whiten(factor: np.ndarray, b: np.ndarray) -> np.ndarray:
    """L⁻¹ b, so that bᵀ M⁻¹ b is a plain inner product."""
    return solve_triangular(factor, b, lower=True, check_finite=False)


def rigid_motions(arms: np.ndarray) -> np.ndarray:
    """(v, Ω) of spheres at `arms` (n, 3) from a pivot, for each unit (v, Ω) about it: (n, 6, 6)."""
    motions = np.tile(np.eye(6), (len(arms), 1, 1))
    motions[:, :3, 3:] = np.cross(np.eye(3), arms[:, None]).transpose(0, 2, 1)
    return motions


def friction(centres: np.ndarray, motions: np.ndarray, order: int) -> np.ndarray:
    """(BL)ᵀ M⁻¹ (BL) for unit spheres at `centres` (n, 3) with `motions` L (n, 6, m): (m, m)."""
    factor = cholesky(coupling_matrix(pair_plan(order), centres, centres))
    w = whiten(factor, (rigid_moments(order) @ motions).reshape(len(factor), -1))
    return w.T @ w
