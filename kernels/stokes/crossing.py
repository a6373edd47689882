"""M_LR, the direct flow between the two flagella, in about ninety modes. Lengths in sphere radii.

The flagella keep to their own sides of the midline, so each feels the other's flow as a smooth
one. A flagellum is known to the other by its flow at a few landmarks on the far side, and by
Nyström's method M_LR ≈ g_leftᵀ diag(±1) g_right. The two bases pivot as one, so the midline and
the landmarks turn with them.
"""

import numpy as np

from kernels.stokes import turning
from kernels.stokes.beads import BeadFlows
from kernels.stokes.body import Share
from kernels.stokes.harmonics import even_unknowns, labels

LANDMARKS = 18
CUTOFF = 1e-9  # the least strength of a mode


class Crossing:
    """For beads that lie among `places` (count, 3) when the base has not turned about `pivot`."""

    def __init__(
        self, order: int, flows: BeadFlows, places: np.ndarray, pivot: np.ndarray, share: Share
    ) -> None:
        self._between, self._pivot = flows.between, pivot
        self._m = labels(order)[even_unknowns(order), 2]
        ((self._landmarks, self._mixing, self.signs),) = share(self._choose, [places])

    def _choose(self, places: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        landmarks = _spread(places)
        strength, vectors = np.linalg.eigh(self._between(landmarks, landmarks))
        kept = np.abs(strength) > CUTOFF
        mixing = (vectors[:, kept] / np.sqrt(np.abs(strength[kept]))).T
        return landmarks, mixing, np.sign(strength[kept])

    def modes(
        self, beads: np.ndarray, tilt: float, density: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """g (modes, n) of a right flagellum, and the error (q, q) that it may bring into Γ.

        The error is measured against the flagellum's own mirror image, its hardest partner.
        """
        cos, sin = np.cos(tilt), np.sin(tilt)
        upright = (beads - self._pivot) @ [[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]] + self._pivot
        back = turning.about_z(self._m, np.array(-tilt))
        g = self._mixing @ self._between(self._landmarks, upright)
        u = (back @ density.reshape(len(beads), len(back), -1)).reshape(density.shape)
        sent = g @ u
        error = u.T @ (self._between(upright, upright) @ u) - sent.T * self.signs @ sent
        return (g.reshape(-1, len(back)) @ back).reshape(g.shape), np.abs(error)


def _spread(places: np.ndarray) -> np.ndarray:
    """Each landmark is the place furthest from those before, in units of its distance x > 0."""
    places = places.copy()
    places[:, 0] = np.maximum(places[:, 0], 1.5)  # clear of their mirror images
    chosen, nearest = [int(places[:, 0].argmin())], np.full(len(places), np.inf)
    while len(chosen) < LANDMARKS:
        last = places[chosen[-1]]
        apart = np.sum((places - last) ** 2, axis=1) / (places[:, 0] * last[0])
        nearest = np.minimum(nearest, apart)
        # Rounding must not choose between places that a symmetric beat makes equal.
        chosen.append(int(nearest.round(6).argmax()))
    return places[chosen]
