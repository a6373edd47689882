"""A beat: the tangent angle θ(s, φ), from +y toward the flagellum's own side."""

import hashlib
from abc import ABC, abstractmethod
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np


class Beat(ABC):
    length: float  # µm

    @abstractmethod
    def angle(self, s: np.ndarray, phi: float) -> tuple[np.ndarray, np.ndarray]:
        """θ and ∂θ/∂φ, in rad, at arc lengths s (µm, any shape) and one phase."""

    @abstractmethod
    def arrays(self) -> dict[str, Any]:
        """The numbers that define the beat before it was stretched."""

    def to_dict(self) -> dict[str, Any]:
        """Those as JSON values; `beat_from_dict` reads them."""
        return {name: np.asarray(values).tolist() for name, values in self.arrays().items()}

    @cached_property
    def digest(self) -> str:
        """Equal for beats with equal `arrays`."""
        parts = (np.asarray(values, "<f8").tobytes() for values in self.arrays().values())
        return hashlib.sha256(b"|".join(parts)).hexdigest()

    def unstretched(self) -> "Beat":
        arrays = self.arrays()
        return self.stretched(float(arrays["s"][-1] if "s" in arrays else arrays["length"]))

    @abstractmethod
    def stretched(self, length: float) -> "Beat":
        """The same θ(s/L, φ) on a flagellum of another length."""


@dataclass(frozen=True)
class FittedBeat(Beat):
    """θ = c₀ + c₁u + tanh(u/c₂) [c₃ cos(φ − c₄u + c₅) + c₆ cos(2φ − c₇u + c₈)], u = s/L.

    The defaults are the built-in beat: a fit to the mean shape of ten cells measured by C. Ruloff
    and reduced by G. Klindt.
    """

    coefficients: tuple[float, ...] = (1.07, 1.46, 0.19, 0.93, 3.51, -0.38, 0.22, 3.86, 2.11)
    length: float = 10.0
    own_length: float | None = None  # before it was stretched

    def angle(self, s: np.ndarray, phi: float) -> tuple[np.ndarray, np.ndarray]:
        c, u = self.coefficients, np.asarray(s) / self.length
        envelope, first, second = (
            np.tanh(u / c[2]),
            phi - c[4] * u + c[5],
            2 * phi - c[7] * u + c[8],
        )
        return (
            c[0] + c[1] * u + envelope * (c[3] * np.cos(first) + c[6] * np.cos(second)),
            -envelope * (c[3] * np.sin(first) + 2 * c[6] * np.sin(second)),
        )

    def arrays(self) -> dict[str, Any]:
        return {"coefficients": self.coefficients, "length": self.own_length or self.length}

    def stretched(self, length: float) -> "FittedBeat":
        own = self.own_length or self.length
        return FittedBeat(self.coefficients, length, None if length == own else own)


class SampledBeat(Beat):
    """θ on a grid (phase, s), through a periodic quintic spline in φ and a cubic one in s.

    `s` is as it was measured: it ends at `length` unless the beat is stretched.
    """

    def __init__(self, phase: np.ndarray, s: np.ndarray, theta: np.ndarray) -> None:
        self.phase, self.s, self.theta = phase, s, theta
        self.length = float(s[-1])

    @cached_property
    def _in_phase(self) -> Any:
        from scipy.interpolate import make_interp_spline

        closed = np.append(self.phase, self.phase[0] + 2 * np.pi)
        return make_interp_spline(
            closed, np.vstack([self.theta, self.theta[0]]), k=5, bc_type="periodic"
        )

    def angle(self, s: np.ndarray, phi: float) -> tuple[np.ndarray, np.ndarray]:
        from scipy.interpolate import CubicSpline

        phi = self.phase[0] + (phi - self.phase[0]) % (2 * np.pi)
        profiles = [self._in_phase(phi), self._in_phase(phi, nu=1)]
        theta, rate = CubicSpline(self.s, profiles, axis=1)(s * (self.s[-1] / self.length))
        return theta, rate

    def arrays(self) -> dict[str, Any]:
        return {"phase": self.phase, "s": self.s, "theta": self.theta}

    def stretched(self, length: float) -> "SampledBeat":
        if length == self.length:
            return self
        beat = copy(self)
        beat.length = length
        return beat

    def __repr__(self) -> str:
        return f"SampledBeat({len(self.phase)} phases × {len(self.s)} points, {self.length:g} µm)"
