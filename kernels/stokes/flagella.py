"""Γ of a cell from its two flagella, each solved once with the body. Lengths in sphere radii.

Only right flagella are ever solved. A left one is the mirror image of a right one, unknowns and
all, so it has the same matrices and only its motions are relabelled.
"""

import numpy as np
from scipy.linalg import lapack

from kernels.coordinates import mirrored_rates
from kernels.stokes.general import cholesky, whiten
from kernels.stokes.harmonics import mirror_signs, rigid_moments
from kernels.stokes.pair_blocks import coupling_matrix
from kernels.stokes.pair_plan import even_unknowns, pair_plan
from kernels.stokes.pairing import Flagellum, add_reflections
from kernels.stokes.reflection import Reflection

# A shape whose body modes miss more than this part of its energy is solved without them.
MISSED_ENERGY = 1e-7


def _inverse(S: np.ndarray) -> np.ndarray:
    half = lapack.dtrtri(cholesky(S), lower=True, overwrite_c=True)[0]
    half = np.tril(half)
    return half.T @ half


class FlagellaSolver:
    """For `reflection` None there is no body."""

    def __init__(self, order: int, reflection: Reflection | None, coordinates: int) -> None:
        even = even_unknowns(order)
        self._plan, self.reflection = pair_plan(order, True, True), reflection
        self._moments = rigid_moments(order)[even][:, [0, 1, 5]]
        self._mirror = mirror_signs(order)[0][even]
        self.cross_signs = reflection.cross_signs if reflection else np.empty(0)
        drags = reflection.drags if reflection else np.zeros(3)
        self.lone_body = np.diag(np.pad(drags, (0, coordinates - 3)))

    def _own_system(self, beads: np.ndarray, motion: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        M = coupling_matrix(self._plan, beads, beads)
        return M, (self._moments @ motion).reshape(len(M), -1)

    def _between(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        M = coupling_matrix(self._plan, left * [-1, 1, 1], right)
        M *= np.tile(self._mirror, len(left))[:, None]
        return M

    def flagellum(self, beads: np.ndarray, motion: np.ndarray) -> Flagellum:
        """Solve a right flagellum: centres (beads, 3); (vx, vy, Ωz) for each q (beads, 3, q)."""
        M, r = self._own_system(beads, motion)
        if self.reflection is None:
            inverse = _inverse(M)
            return Flagellum(inverse, np.empty((0, len(M))), r, inverse @ r, beads)
        Ct = self.reflection.coupling(beads)
        r[:, :3] -= self.reflection.rigid_flows(Ct)
        F, H = self.reflection.projected(Ct)
        inverse = _inverse(M - F.T @ F)
        u = inverse @ r
        # To first order, the error in Γ is the energy of u's flow outside the modes.
        missed = (self.reflection.whitened(u.T @ Ct) ** 2).sum(axis=0) - ((F @ u) ** 2).sum(axis=0)
        if np.any(missed > MISSED_ENERGY * ((r * u).sum(axis=0) + np.diag(self.lone_body))):
            W = self.reflection.whitened(Ct)
            inverse, H = _inverse(M - W.T @ W), self.reflection.cross(W)
            u = inverse @ r
        return Flagellum(inverse, H, r, u, beads)

    def gamma(self, left: Flagellum, right: Flagellum, interaction: bool = True) -> np.ndarray:
        """Γ (q, q); `left` is the right flagellum that the left one is the mirror image of."""
        left = left._replace(load=mirrored_rates(left.load), density=mirrored_rates(left.density))
        gamma = self.lone_body + left.load.T @ left.density
        if not interaction:
            gamma += right.load.T @ right.density
            return (gamma + gamma.T) / 2
        M_LR = self._between(left.beads, right.beads)
        if add_reflections(gamma, M_LR, self.cross_signs, left, right):
            return (gamma + gamma.T) / 2
        # The flagella touch, so their interaction is not weak.
        K = M_LR - left.cross.T * self.cross_signs @ right.cross
        S_L, S_R = np.linalg.inv(left.inverse), np.linalg.inv(right.inverse)
        return self.lone_body + _energy(S_L, K, S_R, np.vstack([left.load, right.load]))

    def grand(self, left: np.ndarray, right: np.ndarray, interaction: bool = True) -> np.ndarray:
        """G over (vx, vy, Ωz) of the body, if any, then of each left and each right bead.

        It uses no modes and no series, so it is the check on them. `left` is mirrored, as above.
        """
        count = len(right)
        each_bead = np.eye(3 * count).reshape(count, 3, -1)
        (S_L, B), (S_R, _) = (self._own_system(beads, each_bead) for beads in (left, right))
        K = self._between(left, right)
        r = np.kron(np.eye(2), B) * np.repeat([[-1, 1, -1], [1, 1, 1]], count, axis=0).ravel()
        if self.reflection is None:
            return _energy(S_L, K * interaction, S_R, r)
        flows, W = [], []
        for beads in (left, right):
            Ct = self.reflection.coupling(beads)
            flows.append(self.reflection.rigid_flows(Ct))
            W.append(self.reflection.whitened(Ct))
        K -= W[0].T @ self.reflection.mirrored(W[1])
        r = np.hstack([-np.vstack([mirrored_rates(flows[0]), flows[1]]), r])
        G = _energy(S_L - W[0].T @ W[0], K * interaction, S_R - W[1].T @ W[1], r)
        G[:3, :3] += self.lone_body[:3, :3]
        return G


def _energy(S_L: np.ndarray, K: np.ndarray, S_R: np.ndarray, r: np.ndarray) -> np.ndarray:
    w = whiten(cholesky(np.block([[S_L, K], [K.T, S_R]])), r)
    return w.T @ w
