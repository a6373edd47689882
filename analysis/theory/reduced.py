"""The paper's reduced model: two phases, coupled through one angle of rotation.

    φ̇L = (1 + ε/2) ω₀ − μ(φL) α̇
    φ̇R = (1 − ε/2) ω₀ + μ(φR) α̇
    k α + ρ(φL, φR) α̇ = −ν(φL) φ̇L + ν(φR) φ̇R

The cell does not translate, and the flagella do not feel each other. For pivoting, the angle is ψ
and the functions are the paper's μ̄, ν̄ and ρ̄, with k̄ for k.
"""

import math
from collections.abc import Callable
from typing import Any, Self

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline

from kernels.coordinates import ALPHA, PSI, L
from kernels.motion.interpolant import spline_weights
from sweep.console.errors import InputError
from sweep.physics.driving import phase_origin
from sweep.physics.table import FrictionTable

ROTATIONS = {"yaw": "alpha", "pivot": "psi"}
MAX_SAMPLES = 10_000_000
MAX_STIFFNESS = 1e12  # beyond it the angle is lost in rounding; inf holds it
_QUADRATURE = np.linspace(0, 2 * np.pi, 1024, endpoint=False)


class _Periodic:
    """The trigonometric interpolant of samples at φ = 2πj/n, in one phase or in two."""

    def __init__(self, samples: np.ndarray) -> None:
        self._coefficients = np.fft.fftn(samples) / samples.size
        self._waves = 1j * np.fft.fftfreq(len(samples), 1 / len(samples))

    def _basis(self, phi: ArrayLike) -> np.ndarray:
        return np.exp(np.asarray(phi)[..., None] * self._waves)

    def at(self, phi: ArrayLike, derivative: int = 0) -> np.ndarray:
        return (self._basis(phi) @ (self._coefficients * self._waves**derivative)).real

    def at_pair(self, first: ArrayLike, second: ArrayLike) -> np.ndarray:
        return (self._basis(first) @ self._coefficients * self._basis(second)).sum(-1).real


class ReducedModel:
    """The three-variable model for yawing or pivoting; `ReducedModel.from_table` gives a cell's.

    `mu` (no unit) and `nu` (pN·µm·ms) are samples at evenly spaced phases from 0, and `rho`
    (pN·µm·ms) is a square grid of them over (φL, φR), or one number. `period` is in ms. Runs
    start, and beats are counted, at the phase `origin`.
    """

    def __init__(
        self,
        mu: ArrayLike,
        nu: ArrayLike,
        rho: ArrayLike,
        period: float = 30.0,
        rotation: str = "yaw",
        origin: float = 0.0,
    ) -> None:
        mu, nu, rho = np.atleast_1d(mu), np.atleast_1d(nu), np.atleast_2d(rho)
        if mu.ndim != 1 or nu.ndim != 1 or rho.shape != (len(rho),) * 2:
            raise InputError("mu and nu must have one axis, and rho two of equal length or none")
        if (
            not all(a.size and np.isfinite(a).all() for a in (mu, nu, rho))
            or not math.isfinite(origin)
            or not 0 < period < math.inf
        ):
            raise InputError("mu, nu, rho and origin must be finite, and the period positive")
        self.period, self.rotation, self._angle = period, rotation, _angle_of(rotation)
        self.origin, self._omega = float(origin), 2 * np.pi / period
        self._mu, self._nu, self._rho = _Periodic(mu), _Periodic(nu), _Periodic(rho)

    @classmethod
    def from_table(cls, friction: xr.Dataset, rotation: str = "yaw") -> Self:
        """μ = ΓLα/ΓLL and ν = ΓαL at (φ, φ, 0), and ρ = Γαα; ψ stands for α in "pivot"."""
        angle = ALPHA if _angle_of(rotation) == "alpha" else PSI
        table = FrictionTable.of(friction.transpose("phi_l", "phi_r", "psi", ..., "i", "j"))
        cell, gamma = table.cell, table.gamma
        for knots, rest in zip(table.grids, (0.0, 1.0, 1.0), strict=False):
            gamma = np.tensordot(spline_weights(np.array([rest]), knots)[0], gamma, (0, 2))
        # A ratio has more harmonics than its parts, so it is sampled more finely than the table.
        phi = np.linspace(0, 2 * np.pi, 4 * len(gamma), endpoint=False)
        nu, drag = (_Periodic(gamma[:, :, i, L]).at_pair(phi, phi) for i in (angle, L))
        return cls(
            nu / drag, nu, gamma[:, :, angle, angle], cell.period, rotation, phase_origin(cell)
        )

    def mu(self, phi: ArrayLike) -> np.ndarray:
        """How much rotation slows the left flagellum."""
        return self._mu.at(phi)

    def nu(self, phi: ArrayLike) -> np.ndarray:
        """The torque against rotation for a unit phase speed of the left flagellum."""
        return self._nu.at(phi)

    def rho(self, phi_l: ArrayLike, phi_r: ArrayLike) -> np.ndarray:
        """The friction of rotation."""
        return self._rho.at_pair(phi_l, phi_r)

    def weak_spring_limit(self) -> float:
        """λ = −∮ 2μν′/(ρ − 2μν) dφ, for k ≪ ρω₀."""
        self._check_friction(in_step=True)
        phi = _QUADRATURE
        integrand = 2 * self.mu(phi) * self._nu.at(phi, 1) / self._net_friction(phi, phi)
        return float(-2 * np.pi * integrand.mean())

    def stiff_spring_limit(self, k: ArrayLike) -> np.ndarray:
        """λ = −(2ω₀/k) ∮ μν″ dφ, for k ≫ ρω₀: the late-time rate. The paper omits the 2."""
        integral = 2 * np.pi * np.mean(self.mu(_QUADRATURE) * self._nu.at(_QUADRATURE, 2))
        return -2 * self._omega * integral / np.asarray(k, dtype=float)

    def rates(self, k: float) -> tuple[float, float]:
        """`sync_strength` for a small δ₀, and `floquet`, at ε = 0.

        They come from one beat of the equations to first order in δ:
        (ρ − 2μν) α̇ = −k α − ν′ω₀ δ and δ̇ = −2μ α̇.
        """
        if _held(k):
            return 0.0, 0.0
        self._check_friction(in_step=True)

        phi = self.origin + np.append(_QUADRATURE, 2 * np.pi)
        turning = np.array([-self._nu.at(phi, 1) * self._omega, np.full(len(phi), -k)])
        turning /= self._net_friction(phi, phi)
        jacobian = CubicSpline(
            np.linspace(0, self.period, len(phi)),
            np.array([-2 * self.mu(phi) * turning, turning]).transpose(2, 0, 1),
        )

        def derivative(time: float, state: np.ndarray) -> np.ndarray:
            return (jacobian(time) @ state.reshape(2, 2)).ravel()

        beat = _solve(derivative, np.eye(2).ravel(), [self.period])[:, 0].reshape(2, 2)
        largest = np.abs(np.linalg.eigvals(beat)).max() if k else abs(beat[0, 0])
        return -math.log(abs(beat[0, 0])), -math.log(largest)

    def simulate(
        self,
        k: float = 0.0,
        mismatch: float = 0.0,
        delta0: float = 0.5,
        beats: int = 10,
        samples_per_beat: int = 100,
    ) -> xr.Dataset:
        """`phi_l`, `phi_r` and `alpha` (or `psi`) over `time` in ms, from φL = `origin`, δ = δ₀."""
        if not (abs(mismatch) < 2 and math.isfinite(delta0)):
            raise InputError("mismatch must lie between −2 and 2, and delta0 must be finite")
        if min(beats, samples_per_beat) < 1 or not beats * samples_per_beat <= MAX_SAMPLES:
            raise InputError(
                f"beats and samples_per_beat must be 1 or more, with at most {MAX_SAMPLES:,}"
                " samples in all"
            )
        if not (held := _held(k)):
            self._check_friction(in_step=False)
        free_speeds = self._omega * (1 + mismatch * np.array([0.5, -0.5]))
        sides = np.array([1.0, -1.0])

        def derivative(time: float, state: np.ndarray) -> np.ndarray:
            phases = state[:2] + self._omega * time
            mu, nu = sides * self.mu(phases), sides * self.nu(phases)
            torque = -k * state[2] - nu @ free_speeds if not held else 0.0
            turning = torque and torque / (self.rho(*phases) - mu @ nu)
            return np.append(free_speeds - self._omega - mu * turning, turning)

        time = np.arange(round(beats * samples_per_beat) + 1) * self.period / samples_per_beat
        # The phases are integrated less ω₀t, so that the tolerance does not loosen as they grow.
        left, right, angle = _solve(derivative, [self.origin, self.origin - delta0, 0.0], time)
        series = {"phi_l": left + self._omega * time, "phi_r": right + self._omega * time}
        series[self._angle] = angle
        return xr.Dataset(
            {name: ("time", values, {"units": "rad"}) for name, values in series.items()},
            {"time": ("time", time, {"units": "ms"})},
        )

    def _net_friction(self, phi_l: np.ndarray, phi_r: np.ndarray) -> np.ndarray:
        """Friction of rotation once the flagella give way to it."""
        yielding = sum(self.mu(phi) * self.nu(phi) for phi in (phi_l, phi_r))
        return self.rho(phi_l, phi_r) - yielding

    def _check_friction(self, in_step: bool) -> None:
        phi = _QUADRATURE[::8]
        least = self._net_friction(phi, phi if in_step else phi[:, None]).min()
        if least <= 0:
            raise InputError(
                f"this reduced model for {self.rotation} has no solution: ρ − μν(φL) − μν(φR) falls"
                f" to {least:.3g}, and friction must be positive; use sweep.simulate, which keeps"
                " the interaction of the flagella"
            )


def _angle_of(rotation: str) -> str:
    if rotation not in ROTATIONS:
        raise InputError(f"rotation is {rotation!r}; use 'yaw' or 'pivot'")
    return ROTATIONS[rotation]


def _held(k: float) -> bool:
    if not (0 <= k <= MAX_STIFFNESS or k == math.inf):
        raise InputError(f"k is {k:g}; give a stiffness from 0 to {MAX_STIFFNESS:g}, or inf")
    return k == math.inf


def _solve(derivative: Callable[..., np.ndarray], start: ArrayLike, times: Any) -> np.ndarray:
    solution = solve_ivp(derivative, (0, times[-1]), start, "LSODA", times, rtol=1e-9, atol=1e-12)
    if not solution.success:
        raise ArithmeticError(f"the reduced model could not be integrated: {solution.message}")
    return solution.y
