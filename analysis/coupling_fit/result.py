"""The fitted coupling functions, with their standard errors."""

from dataclasses import dataclass

import numpy as np

from analysis.coupling_fit.series import Series
from analysis.signals import fourier

EQUATIONS = ("left", "right", "yaw")


@dataclass(frozen=True)
class Estimate:
    value: np.ndarray
    error: np.ndarray


@dataclass(frozen=True)
class Couplings:
    """For each equation, its `coefficients`: row 0 from all frames, then with each window left
    out. `measured` and `fitted` are its left-hand rate (3, frames), smoothed.

    `spring` is k/⟨ρ⟩ in 1/ms from a second fit, with a term k (α − α₀); 0 for a free cell.
    """

    series: Series
    harmonics: int
    coefficients: list[np.ndarray]
    measured: np.ndarray
    fitted: np.ndarray
    spring: Estimate

    @property
    def windows(self) -> int:
        return len(self.coefficients[0]) - 1

    @property
    def r_squared(self) -> np.ndarray:
        return 1 - ((self.measured - self.fitted) ** 2).mean(axis=1) / self.measured.var(axis=1)

    def omega(self, side: int) -> Estimate:
        """ωL (0) or ωR (1), in rad/ms."""
        return jackknife(self.coefficients[side][:, 0])

    def mismatch(self) -> Estimate:
        left, right = (self.coefficients[side][:, 0] for side in (0, 1))
        return jackknife(2 * (left - right) / (left + right))

    def mu(self, side: int, phase: np.ndarray) -> Estimate:
        return jackknife(self.coefficients[side][:, 1:] @ self._basis(phase))

    def nu(self, phase: np.ndarray) -> Estimate:
        """ν/⟨ρ⟩."""
        return jackknife(self.coefficients[2][:, : self._terms] @ self._basis(phase))

    def rho(self, phase: np.ndarray) -> Estimate:
        """ρ(φ, φ)/⟨ρ⟩."""
        waves = self.coefficients[2][:, self._terms :]
        return jackknife(1 + 2 * waves @ self._basis(phase)[1:])

    @property
    def _terms(self) -> int:
        return 2 * self.harmonics + 1

    def _basis(self, phase: np.ndarray) -> np.ndarray:
        return fourier.basis(phase, self.harmonics).T


def jackknife(values: np.ndarray) -> Estimate:
    return Estimate(values[0], values[1:].std(axis=0) * np.sqrt(len(values) - 2))
