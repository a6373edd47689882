"""A cell's equations of motion, built from its friction table."""

import threading
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from kernels.coordinates import ALPHA, L, R, Y, mirrored
from kernels.motion import lookup, nodes
from kernels.motion.equations import Equations, Load, Model, Tables
from kernels.motion.interpolant import interpolate, spline_weights
from kernels.motion.points import points
from kernels.motion.stepping import Steps, integrate
from sweep.console.errors import InputError
from sweep.physics.table import FrictionTable
from sweep.studies.sections import Cell, LandscapeKeys


class Dynamics:
    """Γ q̇ = (0, 0, −kα, (1 + ε/2) Q(φL), (1 − ε/2) Q(φR), −k̄ψ), in µm, ms, pN and rad.

    `drive` replaces the calibrated Q by its values on the table's phases.
    """

    def __init__(self, friction: FrictionTable, drive: ArrayLike | None = None) -> None:
        self.cell, table, self.psi = friction.cell, friction.gamma, np.array(friction.psi, float)
        self.omega = 2 * np.pi / self.cell.period
        # Rounding must not break the symmetry, which keeps flagella that are in step in step.
        self._table = (table + mirrored(table).swapaxes(0, 1)[:, :, ::-1]) / 2
        self._intact = friction.gamma_intact
        self._given_drive = None if drive is None else np.asarray(drive, dtype=float)
        self._drive = nodes.drive_nodes(self.drive(lookup.fine_phases(len(table))))
        self.yaw_drag = self.omega * float(table[..., ALPHA, ALPHA].mean())
        self._tables: dict[tuple[Model, bool], Tables] = {}
        self._building = threading.Lock()

    @classmethod
    def of(cls, dataset: Any, drive: ArrayLike | None = None) -> "Dynamics":
        return cls(FrictionTable.of(dataset), drive)

    def gamma(self, phi_l: ArrayLike, phi_r: ArrayLike, psi: ArrayLike = 0.0) -> np.ndarray:
        """Γ (..., 6, 6); NaN where ψ is outside the table."""
        return interpolate(self._table, [self.psi], phi_l, phi_r, psi)

    def drive(self, phi: ArrayLike) -> np.ndarray:
        """Q = ω₀ [ΓLL + ΓLR − 2 ΓLy²/Γyy] at (φ, φ, 0): a free cell in step then beats evenly."""
        if self._given_drive is not None:
            table = np.broadcast_to(self._given_drive[:, None, None], (*self._table.shape[:2], 1))
            return interpolate(table, [[0.0]], phi, 0.0, 0.0)
        if self._intact is None:
            g = self.gamma(phi, phi)
        else:
            g = interpolate(self._intact[:, :, None], [[0.0]], phi, phi, 0.0)
        return self.omega * (g[..., L, L] + g[..., L, R] - 2 * g[..., L, Y] ** 2 / g[..., Y, Y])

    def equations(self, translation: bool, k: float, kbar: float) -> Equations:
        if len(self.psi) == 1 and kbar < np.inf:
            raise InputError(
                f"kbar = {kbar:g} lets the base pivot, but this table is for a rigid base;"
                " give kbar = inf, or compute a table over a range of psi"
            )
        key = model, translation = Model(pivots=bool(kbar < np.inf)), bool(translation)
        with self._building:
            if key not in self._tables:
                knots, gamma = self.psi if model.pivots else None, self._table
                if knots is None:
                    gamma = np.tensordot(spline_weights(np.zeros(1), self.psi)[0], gamma, (0, 2))
                friction = nodes.friction_nodes(model, gamma, knots, translation)
                self._tables[key] = Tables(friction, self._drive, lookup.grid_of(friction, knots))
        return Equations(model, self._tables[key], Load(float(k), float(kbar)))

    def points(
        self,
        translation: bool,
        k: float,
        kbar: float,
        mismatch: ArrayLike,
        delta0: ArrayLike,
        beats: int = LandscapeKeys.beats,
        tolerance: float = LandscapeKeys.tolerance,
    ) -> dict[str, np.ndarray]:
        """Every variable of a landscape, each of shape (mismatch, delta0)."""
        mismatches, deltas = (np.array(axis, dtype=float, ndmin=1) for axis in (mismatch, delta0))
        eq = self.equations(translation, k, kbar)
        return points(eq, self.yaw_drag, mismatches, deltas, int(beats), float(tolerance))

    def trajectory(
        self,
        translation: bool,
        k: float,
        kbar: float,
        mismatch: float,
        delta0: float,
        duration: float,
        tolerance: float = 1e-9,
    ) -> Steps:
        """The integrator's steps over `duration` ms, which give y at any time."""
        return integrate(
            self.equations(translation, k, kbar), mismatch, delta0, duration, tolerance
        )


def warm_up() -> None:
    """Compile, or load from the cache, the kernels of the paper's model."""
    gamma, psi = np.broadcast_to(np.eye(6), (4, 4, 2, 6, 6)), np.array([-1.0, 1.0])
    dynamics = Dynamics(FrictionTable(Cell(), gamma, psi))
    for kbar in 1.0, np.inf:
        dynamics.points(False, np.inf, kbar, 0.0, 1.0, beats=1)
