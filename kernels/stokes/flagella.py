"""Γ of a cell from its two flagella, each solved once with the body. Lengths in sphere radii.

Only right flagella are ever solved. A left one is the mirror image of a right one, unknowns and
all, so it has the same matrices and only its motions are relabelled.
"""

from contextlib import suppress

import numpy as np

from kernels.coordinates import mirrored_rates
from kernels.stokes.beads import BeadFlows
from kernels.stokes.body import Share
from kernels.stokes.crossing import Crossing
from kernels.stokes.general import cholesky, energy, unwhiten, whiten
from kernels.stokes.harmonics import even_unknowns, rigid_moments
from kernels.stokes.pairing import Flagellum, energy_by_modes, energy_in_full
from kernels.stokes.reflection import Reflected, Reflection
from kernels.stokes.walls import Walls

# A shape takes no short cut that may move Γ by more than this.
SHORT_CUT_ERROR = 2e-7
# With fewer unknowns in a flagellum, a pair is as quick without modes for M_LR.
LEAST_UNKNOWNS_FOR_MODES = 150


class FlagellaSolver:
    """For `reflection` None there is no body."""

    def __init__(
        self, order: int, coordinates: int, reflection: Reflection | None, walls: Walls | None
    ) -> None:
        self._order, self._reflection = order, reflection
        self._flows = BeadFlows(order, walls)
        self._moments = rigid_moments(order)[even_unknowns(order)][:, [0, 1, 5]]
        self.cross_signs = reflection.cross_signs if reflection else np.empty(0)
        drags = reflection.drags if reflection else np.zeros(3)
        self._lone_body = np.diag(np.pad(drags, (0, coordinates - 3)))
        self._crossing: Crossing | None = None
        self.mode_signs = np.empty(0)

    def prepare_pairs(self, samples: list[np.ndarray], pivot: np.ndarray, share: Share) -> None:
        """Make pairs quick for flagella like `samples`, whose base has not turned about `pivot`."""
        if len(samples[0]) * len(self._moments) >= LEAST_UNKNOWNS_FOR_MODES:
            self._crossing = Crossing(self._order, self._flows, np.vstack(samples), pivot, share)
            self.mode_signs = np.concatenate([-self.cross_signs, self._crossing.signs])

    def _own_system(self, beads: np.ndarray, motion: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        M = self._flows.within(beads)
        return M, (self._moments @ motion).reshape(len(M), -1)

    def flagellum(self, beads: np.ndarray, motion: np.ndarray, tilt: float) -> Flagellum:
        """Solve a right flagellum: centres (beads, 3); (vx, vy, Ωz) for each q (beads, 3, q)."""
        alone = self._with_body(beads, *self._own_system(beads, motion))
        if not self._crossing:
            return alone
        direct, error = self._crossing.modes(beads, tilt, alone.density)
        modes = np.vstack([alone.cross, direct])
        sent, whitened = modes @ alone.density, whiten(alone.upper.T, modes.T)
        if not self._is_negligible(5 * error, alone):  # another partner may do a few times worse
            sent[:] = np.nan
        return alone._replace(sent=sent, echo=whitened.T @ whitened)

    def _with_body(self, beads: np.ndarray, M: np.ndarray, load: np.ndarray) -> Flagellum:
        none = np.empty((0, len(M)))  # of modes

        def solved(body: Reflected) -> Flagellum:
            factor, r = cholesky(M - body.own.T @ body.own), load.copy()
            r[:, :3] -= body.rigid
            density = unwhiten(factor, whiten(factor, r))
            return Flagellum(factor.T, body.cross, r, density, beads, none, none)

        if not (reflection := self._reflection):
            return solved(Reflected(none, none, np.zeros((len(M), 3))))
        if not reflection.touches(beads):
            skeleton = reflection.skeleton(beads)
            # Just short of touching, the skeleton can be so far off that S is not positive.
            with suppress(np.linalg.LinAlgError):
                quick = solved(body := reflection.projected(skeleton))
                if self._is_negligible(reflection.error(skeleton, body.own, quick.density), quick):
                    return quick
        return solved(reflection.exact(beads))

    def _is_negligible(self, error: np.ndarray, flagellum: Flagellum) -> bool:
        scale = np.sqrt(np.diag(flagellum.load.T @ flagellum.density + self._lone_body))
        return bool(np.all(error <= SHORT_CUT_ERROR * np.outer(scale, scale)))

    def gamma(self, left: Flagellum, right: Flagellum, interaction: bool = True) -> np.ndarray:
        """Γ (q, q). `left` is the mirror image of the left flagellum, so its tilt is opposite."""
        left = left._replace(
            load=mirrored_rates(left.load),
            density=mirrored_rates(left.density),
            sent=mirrored_rates(left.sent),
        )
        if not interaction:
            gamma = self._lone_body + left.load.T @ left.density + right.load.T @ right.density
        elif (gamma := energy_by_modes(self._lone_body, left, right, self.mode_signs)) is None:
            M_LR = self._flows.between(left.beads, right.beads)
            gamma = energy_in_full(self._lone_body, left, right, M_LR, self.cross_signs)
        return (gamma + gamma.T) / 2

    def grand(self, left: np.ndarray, right: np.ndarray, interaction: bool = True) -> np.ndarray:
        """G over (vx, vy, Ωz) of the body, if any, then of each left and each right bead.

        It uses no modes and no series, so it is the check on them. `left` is mirrored, as above.
        """
        count = len(right)
        each_bead = np.eye(3 * count).reshape(count, 3, -1)
        (S_L, B), (S_R, _) = (self._own_system(beads, each_bead) for beads in (left, right))
        K = self._flows.between(left, right)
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
