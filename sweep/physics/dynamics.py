"""A cell's equations of motion, built from its friction table."""

import math
import threading
from collections.abc import Callable, Hashable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from kernels.coordinates import ALPHA, PSI, mirrored
from kernels.motion import lookup, nodes, points
from kernels.motion.equations import Equations, Load, Model, Tables
from kernels.motion.interpolant import interpolate, phase_weights, spline_weights
from kernels.motion.stepping import Steps, integrate
from sweep.console.errors import InputError
from sweep.physics import driving
from sweep.physics.table import FrictionTable
from sweep.studies.sections import Cell, LandscapeKeys

KEPT_BYTES = 200e6  # of lookup tables; the one used longest ago goes first
RANGE_MARGIN = 1.2  # on a range that is estimated with Γ held at the table's edge


class Dynamics:
    """The model of docs/model.md for one cell, in µm, ms, pN and rad.

    `gamma` and `drive` take the table's phases. Those of a run count from `origin`.
    `drive` replaces the calibrated Qφ by its values on the table's phases.
    """

    def __init__(self, friction: FrictionTable, drive: ArrayLike | None = None) -> None:
        self.cell, self.psi = friction.cell, np.array(friction.psi, float)
        self.amplitude, self._grids = friction.amplitude, friction.grids
        self.omega, self.origin = 2 * np.pi / self.cell.period, driving.phase_origin(self.cell)
        # Rounding must not break the symmetry, which keeps flagella that are in step in step.
        image = mirrored(friction.gamma).swapaxes(0, 1)[:, :, ::-1]
        self._table = (friction.gamma + (image if image.ndim == 5 else image.swapaxes(3, 4))) / 2
        intact = friction.gamma_intact
        self._calibration = (
            (self._table, self._grids)
            if intact is None
            else (intact[:, :, None], (np.zeros(1), *self._grids[1:]))
        )
        self._given_drive = None if drive is None else np.asarray(drive, dtype=float)
        self._drags = self.omega * np.einsum("...ii->...i", self._table).reshape(
            -1, self._table.shape[-1]
        ).mean(axis=0)
        self._kept: dict[Hashable, np.ndarray] = {}
        self._building = threading.RLock()

    @classmethod
    def of(cls, dataset: Any, drive: ArrayLike | None = None) -> "Dynamics":
        return cls(FrictionTable.of(dataset), drive)

    def gamma(
        self,
        phi_l: ArrayLike,
        phi_r: ArrayLike,
        psi: ArrayLike = 0.0,
        *amplitudes: ArrayLike,
    ) -> np.ndarray:
        """The fluid's Γ (..., 6, 6), or (..., 8, 8) if AL and AR are given; NaN off the table."""
        others = (psi, *(amplitudes or (1.0, 1.0)))[: len(self._grids)]
        gamma = interpolate(self._table, self._grids, phi_l, phi_r, *others)
        return gamma if amplitudes else gamma[..., :6, :6]

    def drive(self, phi: ArrayLike, efficiency: float = 1.0) -> np.ndarray:
        """Qφ, under which a cell that is in step, and kept as it was recorded, beats evenly."""
        if self._given_drive is not None:
            return phase_weights(np.asarray(phi), len(self._given_drive)) @ self._given_drive
        return self.omega * self._g(self._in_step(phi, 1.0), efficiency)[..., 0, 0]

    def equations(
        self,
        translation: bool,
        k: float,
        kbar: float,
        *,
        efficiency: Any = LandscapeKeys.efficiency,
        amplitude_time: Any = LandscapeKeys.amplitude_time,
        basal_spring: Any = LandscapeKeys.basal_spring,
        basal_lag: Any = LandscapeKeys.basal_lag,
        flow: Any = LandscapeKeys.flow,
        flowing: bool = False,
    ) -> Equations:
        """With `flowing`, they take a flow even if the steady one is 0."""
        model = Model(bool(kbar < np.inf), bool(amplitude_time), bool(basal_spring), bool(flow))
        model = model._replace(flowing=model.flowing or bool(flowing))
        self._check(model, translation, kbar, amplitude_time)
        which = model._replace(spring=False), bool(translation), efficiency
        friction = self._nodes(*which)
        singles = self._keep(("singles", which), lambda: lookup.aligned(friction, np.float32))
        drive = self._keep(
            ("drive", efficiency, amplitude_time), lambda: self._drive(efficiency, amplitude_time)
        )
        knots = self._knots(model)
        grid = self._keep(("grid", friction.shape), lambda: lookup.grid_of(friction, knots))
        load = Load(float(k), float(kbar), flow_y=-float(flow))
        if model.spring:
            phase = self.origin + self._basal_phase - basal_lag
            load = load._replace(basal_spring=float(basal_spring), basal_phase=phase)
        pivoting = self._drags[PSI] / kbar if kbar else 0.0
        return Equations(
            model,
            Tables(friction, drive, grid),
            singles,
            load,
            model.rest,
            self.cell.period,
            yaw_drag=float(self._drags[ALPHA]),
            settling=float(max(pivoting, amplitude_time / self.cell.period)),
        )

    def points(self, *point: Any, **keys: Any) -> dict[str, np.ndarray]:
        """Every variable of a landscape, each of shape (mismatch, delta0).

        The arguments are the keys of [landscape]; `mismatch` and `delta0` may be arrays.
        """
        return points.points(self._plane(*point, **keys))

    def rates(self, *point: Any, **keys: Any) -> dict[str, np.ndarray]:
        """`sync_strength` and `floquet` as in `points`, for a fraction of the work."""
        return points.rates(self._plane(*point, **keys))

    def range_needed(self, *point: Any, **keys: Any) -> tuple[str, float, float] | None:
        """The key of [table], and about the range that it needs to hold these `points`.

        None if they have no bounded coordinate, or if no estimate can be had.
        """
        plane = self._plane(*point, **keys)
        model, knots = plane.eq.model, self._knots(plane.eq.model)
        if knots is None or not np.isfinite(reached := points.reach(plane)).all():
            return None
        rest = float(model.yields)
        low, high = rest + RANGE_MARGIN * (reached - rest)
        if low >= knots[0] and high <= knots[-1]:  # it is the way to δ* that leaves the table
            low, high = rest + RANGE_MARGIN**2 * (knots[[0, -1]] - rest)
        low = math.floor(20 * min(low, knots[0]) + 1e-9) / 20
        high = math.ceil(20 * max(high, knots[-1]) - 1e-9) / 20
        widest = max(-low, high)
        return ("amplitude", low, high) if model.yields else ("psi", -widest, widest)

    def trajectory(
        self,
        translation: bool,
        k: float,
        kbar: float,
        mismatch: float,
        delta0: float,
        duration: float,
        tolerance: float = 1e-9,
        **terms: Any,
    ) -> Steps:
        """The integrator's steps over `duration` ms, which give y at any time."""
        eq = self.equations(translation, k, kbar, **terms)
        return integrate(eq, mismatch, delta0, duration, tolerance)

    def _plane(
        self,
        translation: bool,
        k: float,
        kbar: float,
        mismatch: ArrayLike,
        delta0: ArrayLike,
        beats: int = LandscapeKeys.beats,
        tolerance: float = LandscapeKeys.tolerance,
        **terms: Any,
    ) -> Any:
        mismatches, deltas = (np.array(axis, dtype=float, ndmin=1) for axis in (mismatch, delta0))
        eq = self.equations(translation, k, kbar, **terms)
        return points.Plane(eq, mismatches, deltas, int(beats), float(tolerance))

    def _check(self, model: Model, translation: bool, kbar: float, amplitude_time: float) -> None:
        if model.pivots and len(self.psi) == 1:
            raise InputError(
                f"kbar = {kbar:g} lets the base pivot, but this table is for a rigid base;"
                " give kbar = inf, or compute a table over a range of psi"
            )
        if model.yields and self.amplitude is None:
            raise InputError(
                f"amplitude_time = {amplitude_time:g} lets the amplitudes change, but this table"
                " has no range of them; compute one with [table] amplitude"
            )
        if model.flowing and translation:
            raise InputError(
                "a cell that translates drifts with a flow, and feels nothing; give"
                " translation = false"
            )
        if model.flowing and self.cell.chamber < np.inf:
            raise InputError(
                "this table is for a chamber, where a flow is not uniform; the model has none"
            )

    def _knots(self, model: Model) -> np.ndarray | None:
        return self.psi if model.pivots else self.amplitude if model.yields else None

    def _keep(self, key: Hashable, build: Callable[[], np.ndarray]) -> np.ndarray:
        with self._building:
            kept = self._kept
            kept[key] = found = kept.pop(key) if key in kept else build()
            while len(kept) > 8 and sum(array.nbytes for array in kept.values()) > KEPT_BYTES:
                del kept[next(iter(kept))]
            return found

    def _nodes(self, model: Model, translation: bool, efficiency: float) -> np.ndarray:
        def of(gamma: np.ndarray, translation: bool) -> np.ndarray:
            # Each axis of the table whose coordinate is held is cut at its rest.
            for axis in reversed(range(len(self._grids))):
                if not (model.yields if axis else model.pivots):
                    weights = spline_weights(np.array([min(axis, 1.0)]), self._grids[axis])[0]
                    gamma = np.tensordot(weights, gamma, (0, 2 + axis))
            return nodes.friction_nodes(model, gamma, self._knots(model), translation, self.origin)

        def with_internal_friction() -> np.ndarray:
            # Eliminating x and y leaves this part as it is, so a sweep of η repeats no work.
            own = driving.own_entries(self._table.shape[-1])
            total = lookup.aligned(self._keep(("own", model), lambda: of(self._table * own, False)))
            total *= 1 / efficiency - 1
            total += self._nodes(model, translation, 1.0)
            return total

        if efficiency == 1:
            return self._keep((model, translation), lambda: of(self._table, translation))
        return self._keep((model, translation, efficiency), with_internal_friction)

    def _in_step(self, phi: ArrayLike, amplitude: float) -> np.ndarray:
        table, grids = self._calibration
        return interpolate(table, grids, phi, phi, 0.0, *[amplitude] * (len(grids) - 1))

    def _g(self, gamma: np.ndarray, efficiency: float) -> np.ndarray:
        gamma = driving.with_efficiency(gamma, efficiency)
        return driving.friction_in_step(gamma, self.cell.recorded)

    def _drive(self, efficiency: float, amplitude_time: float) -> np.ndarray:
        phi = self.origin + lookup.fine_phases(len(self._table))

        def g_at(amplitude: float) -> np.ndarray:
            gamma = self._keep(("in step", amplitude), lambda: self._in_step(phi, amplitude))
            return self._g(gamma, efficiency)

        forces = self.omega * g_at(1.0)[..., 0].T
        if self._given_drive is not None:
            forces[0] = self.drive(phi)
        if self.amplitude is None or not amplitude_time:
            return nodes.drive_nodes(forces[:1])
        low, high = np.clip([1 - 1e-5, 1 + 1e-5], self.amplitude[0], self.amplitude[-1])
        slope = (g_at(high) - g_at(low)) / (high - low)
        stiffness = driving.amplitude_stiffness(g_at(1.0), slope, self.omega, amplitude_time)
        return nodes.drive_nodes(np.vstack([forces, stiffness]))

    @cached_property
    def _basal_phase(self) -> float:
        return driving.basal_phase(self.cell)


def warm_up() -> None:
    """Compile, or load from the cache, the kernels of the paper's model."""
    gamma, psi = np.broadcast_to(np.eye(6), (4, 4, 2, 6, 6)), np.array([-1.0, 1.0])
    dynamics = Dynamics(FrictionTable(Cell(), gamma, psi))
    for kbar in 1.0, np.inf:
        dynamics.points(False, np.inf, kbar, [0.0, 0.5], 1.0, beats=1)
