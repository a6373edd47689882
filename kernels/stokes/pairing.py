"""Two flagella, each already solved with the body, joined by their weak interaction.

The system is [[S_L, K], [Kᵀ, S_R]] (u_L, u_R) = (r_L, r_R), for every coordinate at once, and
K = M_LR − H_Lᵀ diag(signs) H_R. Its energy rᵀu is a sum over reflections between the flagella,

    r_Lᵀ S_L⁻¹ r_L + cᵀ S_R⁻¹ c + (K y)ᵀ S_L⁻¹ (K y) + ...,   c = r_R − Kᵀ S_L⁻¹ r_L,  y = S_R⁻¹ c,

whose terms are all positive and fall geometrically. Where M_LR has modes too, all of K is
E_Lᵀ diag(signs) E_R, and the sum runs within those modes.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from kernels.stokes.general import energy, unwhiten, whiten

MAX_REFLECTIONS = 40
REMAINDER = 1e-8  # of each diagonal entry of Γ


class Flagellum(NamedTuple):
    """One shape with the body eliminated: S u = r, with n unknowns and q coordinates."""

    upper: np.ndarray  # (n, n): its upper triangle is U, with S = UᵀU
    cross: np.ndarray  # H (rank, n)
    load: np.ndarray  # r (n, q)
    density: np.ndarray  # u (n, q)
    beads: np.ndarray  # (beads, 3)
    sent: np.ndarray  # E u (modes, q); NaN where the modes do not serve this shape
    echo: np.ndarray  # E S⁻¹ Eᵀ (modes, modes)


def energy_by_modes(
    body: np.ndarray, left: Flagellum, right: Flagellum, signs: np.ndarray
) -> np.ndarray | None:
    """Γ (q, q), the energy above plus that of the lone `body`; None if the modes cannot give it."""

    def terms() -> Iterator[np.ndarray]:
        incident = -signs[:, None] * left.sent
        sent = right.sent + right.echo @ incident
        yield right.load.T @ right.density + right.sent.T @ incident + incident.T @ sent
        for target in itertools.cycle((left, right)):
            incident = -signs[:, None] * sent
            sent = target.echo @ incident
            yield incident.T @ sent

    if not len(signs) or np.isnan(left.sent[0, 0] + right.sent[0, 0]):
        return None
    return _summed(body + left.load.T @ left.density, terms())


def energy_in_full(
    body: np.ndarray, left: Flagellum, right: Flagellum, M_LR: np.ndarray, signs: np.ndarray
) -> np.ndarray:
    """The same Γ, for any two shapes."""

    def terms() -> Iterator[np.ndarray]:
        source, target, M, y = left, right, M_LR.T, left.density
        for load in itertools.chain([right.load], itertools.repeat(0.0)):
            incident = load + target.cross.T @ (signs[:, None] * (source.cross @ y)) - M @ y
            w = whiten(target.upper.T, incident)
            yield w.T @ w
            source, target, M, y = target, source, M.T, unwhiten(target.upper.T, w)

    if (gamma := _summed(body + left.load.T @ left.density, terms())) is not None:
        return gamma
    # The flagella touch, so their interaction is not weak.
    K = M_LR - left.cross.T * signs @ right.cross
    S_L, S_R = (U.T @ U for U in (np.triu(left.upper), np.triu(right.upper)))
    return body + energy(np.block([[S_L, K], [K.T, S_R]]), np.vstack([left.load, right.load]))


def _summed(gamma: np.ndarray, terms: Iterator[np.ndarray]) -> np.ndarray | None:
    """`gamma` plus the terms; None where they fall too slowly."""
    last = np.inf
    for reflection, term in enumerate(itertools.islice(terms, MAX_REFLECTIONS)):
        gamma += term
        # The first two ratios say little: they compare sources, not reflections.
        if reflection:
            size = (term.diagonal() / (gamma.diagonal() + 1e-300)).max()
            ratio = size / last
            if size <= 0 or reflection >= 2 and size * max(ratio, 0.05) < REMAINDER * (1 - ratio):
                return gamma
            last = size
    return None
