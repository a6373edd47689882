"""Steps of fixed size for Γ(y) ẏ = f(y, t), in compiled code. They know nothing of flagella.

Time is the fraction s of the step, so a caller gives h f for f, and h K for the springs K.
"""

from collections.abc import Callable

import numpy as np

from kernels.lanes.values import Lanes, maximum, solve

Pair = tuple[np.ndarray, np.ndarray]
Terms = tuple[np.ndarray, np.ndarray, np.ndarray]  # Γ, f, and the diagonal K of the springs in f
PROBE = 1e-6  # of a finite difference, as a share of one step's noise


def runge_kutta(terms: Callable[[np.ndarray, float], Terms], y: np.ndarray) -> np.ndarray:
    """The change of y by the classical rule of order 4."""
    first = solve(*terms(y, 0.0)[:2])
    second = solve(*terms(y + first / 2, 0.5)[:2])
    third = solve(*terms(y + second / 2, 0.5)[:2])
    fourth = solve(*terms(y + third, 1.0)[:2])
    return (first + fourth + (second + third) * 2) / 6


class SpringStep:
    """A step of order 3 that is stable for any springs, from the terms at its start.

    It is a midpoint rule, implicit in the springs alone, and extrapolated from one whole step and
    two halves.
    """

    def __init__(self, start: Terms) -> None:
        self.gamma, self.force, self.springs = start
        self.sprung = [i for i, spring in enumerate(self.springs) if isinstance(spring, Lanes)]
        # A spring's own rate, K (Γ⁻¹)ᵢᵢ. The other coordinates give way, so it far exceeds K/Γᵢᵢ.
        mobility = solve(self.gamma, np.eye(len(self.gamma), dtype=object)[:, self.sprung])
        rates = [maximum(self.springs[i] * mobility[i, n], 0.0) for n, i in enumerate(self.sprung)]
        # With this θ, a lone spring decays by the (1, 2) Padé form of exp(−share × rate).
        self.theta = {share: [1 - 3 / (6 + z * share) for z in rates] for share in (1.0, 0.5)}

    def change(
        self, terms: Callable[[np.ndarray, float], Terms], y: np.ndarray, extra: np.ndarray
    ) -> np.ndarray:
        """Of y, with a constant `extra` force."""

        def midpoint(start: np.ndarray, s: float, share: float, there: Terms) -> np.ndarray:
            guess = self._damped(there[0], there[1] + extra, there[2], share)
            gamma, force, springs = terms(start + guess / 2, s + share / 2)
            return self._damped(gamma, force + extra + springs * guess / 2, springs, share)

        at_start = self.gamma, self.force, self.springs
        whole, half = (midpoint(y, 0.0, share, at_start) for share in (1.0, 0.5))
        halves = half + midpoint(y + half, 0.5, 0.5, terms(y + half, 0.5))
        return (halves * 4 - whole) / 3

    def missed_drift(
        self, pushed: Callable[[np.ndarray], Pair], y: np.ndarray, push: np.ndarray
    ) -> np.ndarray:
        """The mean force that is lost when a white noise is held constant over the step.

        `pushed(y)` gives Γ and Q, the force of one rms step of that noise; `push` is Q at y. White
        noise moves y by G = Γ⁻¹Q before any spring can answer, so ⟨∫ Δy ∘ dW⟩ = G/2. The step
        finds only m, the mean of Δy along it, and ends at g. With D = G/2 − m, the rest is the Lie
        bracket ∂_D Q − (∂_D Γ) g + (∂_g Γ) D. It does not vanish as the springs grow stiff.
        """
        whole, half = (self._damped(self.gamma, push, self.springs, share) for share in (1.0, 0.5))
        end = half + self._damped(self.gamma, push - self.springs * half, self.springs, 0.5)
        missed = solve(self.gamma, push) / 2 - (half * 2 + end - whole / 2) / 3
        gamma_d, push_d = pushed(y + missed * PROBE)
        gamma_g = pushed(y + end * PROBE)[0]
        turned = np.dot(gamma_g - self.gamma, missed) - np.dot(gamma_d - self.gamma, end)
        return (push_d - push + turned) / PROBE

    def _damped(
        self, gamma: np.ndarray, force: np.ndarray, springs: np.ndarray, share: float
    ) -> np.ndarray:
        """Δy from Γ Δy = share × (f − θ K Δy), where f holds the springs' force at the start."""
        matrix = gamma.copy()
        for i, theta in zip(self.sprung, self.theta[share], strict=True):
            matrix[i, i] += springs[i] * theta * share
        return solve(matrix, force * share)
