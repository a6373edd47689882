"""What two no-slip walls at z = ±h add to the Galerkin blocks. Lengths are in sphere radii.

Each wall is one more single layer, and is eliminated for each wave vector k of the plane:

    ΔM = −∫ M_sw M_ww⁻¹ M_ws d²k / 4π²

In the axes (along k, across k, z), with d = kζ, the Oseen tensor at a height ζ above a force is

    exp(−d) / 4k × [[1 − d, 0, −id], [0, 2, 0], [−id, 0, 1 + d]]

Forces on the walls that are even in z do not couple with those that are odd, so M_ww is two 3 × 3
matrices. The integral over the direction of k gives Bessel functions, and that over |k| is taken
by Gauss's rule. ΔM is negative semidefinite, and M + ΔM stays positive definite.
"""

from functools import cache
from math import factorial

import numpy as np
from scipy import special

from kernels.stokes import harmonics, turning
from kernels.stokes.harmonics import labels, mirror_signs

EVEN, ODD = 1, -1
# The integrand falls as exp(−k g), with g the sum of two centres' distances from the nearer wall.
LAST_DECAY = 34.0
# A panel of the rule has these nodes, and spans at most this phase k ρ of the Bessel functions.
PANEL_NODES, PANEL_PHASE = 16, 26.0
DISTANCES_AT_ONCE = 128


class Walls:
    """For spheres at most `reach` apart in the plane. `fineness` multiplies the quadrature."""

    def __init__(self, h: float, order: int, reach: float, fineness: int = 1) -> None:
        self.h, self.order, self.reach, self.fineness = h, order, reach, fineness
        self._known: dict[tuple[float, int], np.ndarray] = {}
        m = np.abs(labels(order)[:, 2])
        difference = np.abs(m[:, None] - m)
        # ⟨cos aϑ cos bϑ exp(ikρ cos ϑ)⟩ holds J of the orders |a − b| and a + b.
        self._bessel_orders = difference, m[:, None] + m
        self._bessel_signs = (-1.0) ** ((difference + m[:, None] - m) // 2), (-1.0) ** m[:, None]

    def blocks(
        self, targets: np.ndarray, source: np.ndarray, parities: tuple[int, ...] = (EVEN, ODD)
    ) -> np.ndarray:
        """ΔM (targets, unknowns, unknowns) from one source."""
        x, y, _ = (targets - source).T
        m, distances = labels(self.order)[:, 2], np.hypot(x, y)
        result = np.empty((len(targets), len(m), len(m)))
        for z in np.unique(targets[:, 2]):
            level = np.flatnonzero(targets[:, 2] == z)
            for some in np.array_split(level, -(-len(level) // DISTANCES_AT_ONCE)):
                result[some] = self.along_x(z, source[2], distances[some], parities)
        D = turning.about_z(m, np.arctan2(y, x))
        return D @ result @ D.swapaxes(1, 2)

    def along_x(
        self, z_target: float, z_source: float, distances: np.ndarray, parities: tuple[int, ...]
    ) -> np.ndarray:
        """ΔM (distances, unknowns, unknowns) for a target that lies along x from the source."""
        k, weights = self._rule(2 * self.h - abs(z_target) - abs(z_source))
        target, source = (
            np.concatenate([self._amplitudes(z, parity)[:, : len(k)] for parity in parities], -1)
            for z in (z_target, z_source)
        )
        J = _bessel(2 * self.order, np.outer(distances, k)) * (-weights * k / (4 * np.pi))
        result = np.zeros((len(distances), *self._bessel_orders[0].shape))
        a, b = np.indices(result.shape[1:])
        for term, (orders, signs) in enumerate(
            zip(self._bessel_orders, self._bessel_signs, strict=True)
        ):
            products = target[0] @ source[term].swapaxes(1, 2)
            integrals = np.tensordot(J[: orders.max() + 1], products, 1)
            result += signs * np.moveaxis(integrals[orders, :, a, b], -1, 0)
        return result

    def _rule(self, gaps: float) -> tuple[np.ndarray, np.ndarray]:
        """Nodes and weights in k. The rule for a wider gap is the start of that for a narrower."""
        edges = [0.0]
        while edges[-1] < self.fineness * LAST_DECAY / gaps:
            width = min(max(2.5 / self.h, edges[-1]), PANEL_PHASE / max(self.reach, 1.0))
            edges.append(edges[-1] + width)
        nodes, weights = harmonics.gauss(self.fineness * PANEL_NODES)
        low, half = np.array(edges[:-1])[:, None], np.diff(edges)[:, None] / 2
        return (low + half * (nodes + 1)).ravel(), (half * weights).ravel()

    def _amplitudes(self, z: float, parity: int) -> np.ndarray:
        """Each unknown's whitened flow on the walls, for k along x: (2, k, unknowns, 12), real.

        With k turned by ϑ it is A cos mϑ + Ā sin mϑ. These are (A, Ā) and (A, −Ā), times i^|m|.
        """
        if (z, parity) not in self._known:
            k, _ = self._rule(self.h - abs(z) + 1)  # the other sphere may touch a wall
            above, below = (_flow_above(self.order, k, self.h - side * z) for side in (1, -1))
            flow = (above + parity * mirror_signs(self.order)[2][:, None] * below) / np.sqrt(2)
            m = labels(self.order)[:, 2]
            own = _whitened(flow, k, self.h, parity) * 1j ** np.abs(m)[:, None]
            turned = -np.sign(m)[:, None] * own[:, turning.partners(m)]
            both = np.array([np.concatenate([own, side * turned], -1) for side in (1, -1)])
            self._known[z, parity] = np.ascontiguousarray(both).view(float)
        return self._known[z, parity]


def _flow_above(order: int, k: np.ndarray, height: float) -> np.ndarray:
    """The Fourier transform (k, unknowns, 3) of each flow on a plane above the sphere."""
    d = k[:, None] * height
    powers = np.vander(k, order + 3, increasing=True)
    force, lever = (np.tensordot(powers, moments, 1) for moments in _moments(order))
    lever = d[..., None] * force - k[:, None, None] * lever
    shear = lever[..., 0] + 1j * lever[..., 2]
    flow = force * [1, 2, 1] - shear[..., None] * np.array([1, 0, 1j])
    return (np.exp(-d) / (4 * k[:, None]))[..., None] * flow


@cache
def _moments(order: int) -> tuple[np.ndarray, np.ndarray]:
    """∮ f exp k(z − ix) and ∮ z f exp k(z − ix) in powers of k, which end at order + 2."""
    unit, weight = harmonics.zone_quadrature(order + 2, (-1.0, 1.0), order + 4)
    x, _, z = unit.T
    terms = np.array([weight * (z - 1j * x) ** p / factorial(p) for p in range(order + 3)])
    f = harmonics.densities(order, unit)
    return np.einsum("pn,anc->pac", terms, f), np.einsum("pn,anc->pac", terms * z, f)


def _whitened(flow: np.ndarray, k: np.ndarray, h: float, parity: int) -> np.ndarray:
    """`flow` (k, unknowns, 3), divided by the Cholesky factor of the walls' own matrix."""
    d = 2 * h * k[:, None]
    e = np.exp(-d)
    # The determinant is 1 − e² ∓ 2de, which for the even part cancels to d³/3.
    rise = -np.expm1(-d)
    if parity == EVEN:
        along, across = 1 + e * (1 - d), 2 * (1 + e)
        determinant = np.where(d < 1, 2 * e * _sinh_excess(np.minimum(d, 1)), 1 - e * (e + 2 * d))
    else:
        along, across, determinant = rise + e * d, 2 * rise, rise * (1 + e) + 2 * d * e
    u, v, w = np.moveaxis(flow, -1, 0)
    w = w + 1j * parity * d * e / along * u
    parts = u / np.sqrt(along), v / np.sqrt(across), w * np.sqrt(along / determinant)
    return np.stack(parts, axis=-1) * np.sqrt(4 * k)[:, None, None]


def _sinh_excess(d: np.ndarray) -> np.ndarray:
    """sinh d − d, for d ≤ 1."""
    return np.sum([d**p / factorial(p) for p in range(3, 21, 2)], axis=0)


def _bessel(top: int, x: np.ndarray) -> np.ndarray:
    """J₀(x)…J_top(x), by the recurrence that is stable: downward."""
    x = np.maximum(x, 1e-13)  # at less, the highest order would underflow
    J = [special.jv(top, x), special.jv(top - 1, x)]
    for n in range(top - 1, 0, -1):
        J.append(2 * n / x * J[-1] - J[-2])
    return np.array(J[::-1])
