"""Γ of a cell from its two flagella, each solved once with the body. Lengths in sphere radii.

Only right flagella are ever solved. A left one is the mirror image of a right one, unknowns and
all, so it has the same matrices and only its motions are relabelled.
"""

import numpy as np

from kernels.coordinates import mirrored_rates
from kernels.stokes.general import cholesky, energy, unwhiten, whiten
from kernels.stokes.harmonics import even_unknowns, mirror_signs, rigid_moments
from kernels.stokes.pair_blocks import as_matrix, planar_blocks
from kernels.stokes.pairing import Flagellum, joint_energy
from kernels.stokes.reflection import Reflected, Reflection
from kernels.stokes.walls import MidplaneWalls, Walls

# A shape for which the body's skeleton and modes may move Γ by more is solved without them.
SHORT_CUT_ERROR = 2e-7


class FlagellaSolver:
    """For `reflection` None there is no body."""

    def __init__(
        self, order: int, coordinates: int, reflection: Reflection | None, walls: Walls | None
    ) -> None:
        even = even_unknowns(order)
        self._order, self._reflection = order, reflection
        self._walls = walls and MidplaneWalls(walls, np.zeros(1), even)
        self._moments = rigid_moments(order)[even][:, [0, 1, 5]]
        self._mirror = mirror_signs(order)[0][even]
        self.cross_signs = reflection.cross_signs if reflection else np.empty(0)
        drags = reflection.drags if reflection else np.zeros(3)
        self._lone_body = np.diag(np.pad(drags, (0, coordinates - 3)))

    def _blocks(self, targets: np.ndarray, sources: np.ndarray) -> np.ndarray:
        blocks = planar_blocks(self._order, targets[:, None] - sources)
        if self._walls:
            blocks += self._walls.blocks(targets, sources)
        return blocks

    def _own_system(self, beads: np.ndarray, motion: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        M = as_matrix(self._blocks(beads, beads))
        return M, (self._moments @ motion).reshape(len(M), -1)

    def _between(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        blocks = self._blocks(left * [-1, 1, 1], right).swapaxes(1, 2)
        M = np.multiply(blocks, self._mirror[:, None, None], order="C")
        return M.reshape(len(left) * len(self._mirror), -1)

    def flagellum(self, beads: np.ndarray, motion: np.ndarray) -> Flagellum:
        """Solve a right flagellum: centres (beads, 3); (vx, vy, Ωz) for each q (beads, 3, q)."""
        M, load = self._own_system(beads, motion)

        def solved(body: Reflected) -> Flagellum:
            factor, r = cholesky(M - body.own.T @ body.own), load.copy()
            r[:, :3] -= body.rigid
            return Flagellum(factor.T, body.cross, r, unwhiten(factor, whiten(factor, r)), beads)

        if not (reflection := self._reflection):
            none = np.empty((0, len(M)))
            return solved(Reflected(none, none, np.zeros((len(M), 3))))
        if not reflection.touches(beads):
            skeleton = reflection.skeleton(beads)
            quick = solved(body := reflection.projected(skeleton))
            scale = np.sqrt(np.diag(quick.load.T @ quick.density + self._lone_body))
            error = reflection.error(skeleton, body.own, quick.density)
            if np.all(error <= SHORT_CUT_ERROR * np.outer(scale, scale)):
                return quick
        return solved(reflection.exact(beads))

    def gamma(self, left: Flagellum, right: Flagellum, interaction: bool = True) -> np.ndarray:
        """Γ (q, q); `left` is the right flagellum that the left one is the mirror image of."""
        left = left._replace(load=mirrored_rates(left.load), density=mirrored_rates(left.density))
        if interaction:
            M_LR = self._between(left.beads, right.beads)
            gamma = joint_energy(self._lone_body, left, right, M_LR, self.cross_signs)
        else:
            gamma = self._lone_body + left.load.T @ left.density + right.load.T @ right.density
        return (gamma + gamma.T) / 2

    def grand(self, left: np.ndarray, right: np.ndarray, interaction: bool = True) -> np.ndarray:
        """G over (vx, vy, Ωz) of the body, if any, then of each left and each right bead.

        It uses no modes and no series, so it is the check on them. `left` is mirrored, as above.
        """
        count = len(right)
        each_bead = np.eye(3 * count).reshape(count, 3, -1)
        (S_L, B), (S_R, _) = (self._own_system(beads, each_bead) for beads in (left, right))
        K = self._between(left, right)
        r = np.kron(np.eye(2), B) * np.repeat([[-1, 1, -1], [1, 1, 1]], count, axis=0).ravel()
        if self._reflection:
            of_left, of_right = self._reflection.exact(left), self._reflection.exact(right)
            S_L -= of_left.own.T @ of_left.own
            S_R -= of_right.own.T @ of_right.own
            K -= of_left.own.T @ self._reflection.mirrored(of_right.own)
            r = np.hstack([-np.vstack([mirrored_rates(of_left.rigid), of_right.rigid]), r])
        K *= interaction
        G = energy(np.block([[S_L, K], [K.T, S_R]]), r)
        G[:3, :3] += self._lone_body[:3, :3]
        return G
