"""The paper's computations for one cell, each made once, for the panels and the claims to share."""

import math
from collections.abc import Iterable
from functools import cached_property

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

import sweep
from analysis.drawing.notices import noted
from analysis.maps import answers
from analysis.theory.reduced import ReducedModel
from kernels.coordinates import L, R, Y
from sweep.console.errors import warn
from sweep.physics.cell import bead_centres
from sweep.physics.dynamics import Dynamics
from sweep.physics.friction import CellSolver
from sweep.quantities.landscape import LANDSCAPE_VARIABLES
from sweep.studies.sections import ISOLATED_PAIR_KAPPA
from sweep.studies.study import Study, study_of

PAPER_PERIOD = 30.0
PAPER_PEAK_K, PAPER_STIFF_K = 2e3, 1e4
SMALL_DELTA = 0.01
RESTING = {"translation": False, "k": 0.0, "kbar": math.inf, "mismatch": 0.0, "delta0": SMALL_DELTA}
STARTS = (SMALL_DELTA, 1.0, 2.0, 3.0)  # δ₀ of the runs that look for a second lock
PHASES = np.linspace(0, 2 * np.pi, 97)  # of one beat, both ends included


class Case:
    """One friction table: its instantaneous velocities, and its landscape points."""

    def __init__(self, friction: xr.Dataset) -> None:
        self.friction, self.dynamics = friction, Dynamics.of(friction)

    def free_rates(self, phi_l: ArrayLike, phi_r: ArrayLike) -> np.ndarray:
        """(ẋ, ẏ, α̇, φ̇L, φ̇R) along the last axis, per ms, when free with a rigid base at α = 0."""
        phi_l, phi_r = np.broadcast_arrays(phi_l, phi_r)
        forces = np.zeros((*phi_l.shape, 5, 1))
        forces[..., L, 0], forces[..., R, 0] = map(self.dynamics.drive, (phi_l, phi_r))
        return np.linalg.solve(self.dynamics.gamma(phi_l, phi_r, 0.0)[..., :5, :5], forces)[..., 0]

    def point(
        self,
        translation: bool = False,
        k: float = 0.0,
        kbar: float = math.inf,
        mismatch: float = 0.0,
        delta0: float = SMALL_DELTA,
    ) -> dict[str, float]:
        """A landscape's variables at one point, from a run of one beat."""
        found = self.dynamics.points(
            translation, k, kbar, np.array([mismatch]), np.array([delta0]), 1
        )
        return {name: values.item() for name, values in found.items()}

    def sweep(self, along: str, values: Iterable[float], **held: float) -> xr.Dataset:
        """A landscape over the one axis `along`."""
        grid = list(values)
        points = [self.point(**held, **{along: value}) for value in grid]  # type: ignore[arg-type]
        variables = {
            name: (along, [point[name] for point in points], LANDSCAPE_VARIABLES[name].attrs)
            for name in points[0]
        }
        return xr.Dataset(variables, RESTING | held | {along: grid})


class Theory:
    """`friction` is the table of an intact cell whose base can pivot."""

    def __init__(self, friction: xr.Dataset) -> None:
        self.friction, self.study = friction, study_of(friction)
        self.cell = Case(friction)
        self.period = self.study.cell.period
        self.omega = 2 * np.pi / self.period
        # Only k T/η matters, so the paper's stiffnesses times this are the same cases here.
        self.stiffness_scale = self.study.cell.viscosity * PAPER_PERIOD / self.period
        self.peak_k = PAPER_PEAK_K * self.stiffness_scale
        self.stiff_k = PAPER_STIFF_K * self.stiffness_scale

    def rigid_study(self, cell: dict | None = None, **table: object) -> Study:
        return self.study.replace(cell, {"psi": 0} | table, {"kbar": math.inf})

    @cached_property
    def pair(self) -> Case:
        """The isolated flagellar pair, with the intact cell's driving force."""
        cell = self.study.cell
        kappa = cell.kappa or ISOLATED_PAIR_KAPPA * cell.viscosity
        keys = {"body": False, "intact_body": cell.body, "kappa": kappa}
        return self._variant("the isolated pair", self.rigid_study(keys))

    @cached_property
    def control(self) -> Case:
        """The cell with no direct interaction between its flagella."""
        return self._variant("the cell without interaction", self.rigid_study(interaction=False))

    def _variant(self, name: str, study: Study) -> Case:
        with noted() as messages:
            friction = sweep.compute_friction(study)
        for message in messages:
            if message not in self.friction.attrs.get("warnings", ""):
                warn(f"for {name}: {message}")
        return Case(friction)

    @cached_property
    def cases(self) -> dict[str, answers.Case]:
        """The free and the clamped cell."""
        found: dict[str, answers.Case] = {}
        for hold in answers.NAMED_CASES.values():
            runs = self.cell.sweep("delta0", STARTS, **hold)
            found |= answers.cases_of(runs.expand_dims([*hold, "kbar", "mismatch"]), {})
        return found

    @cached_property
    def solver(self) -> CellSolver:
        return CellSolver(self.study.cell, self.rigid_study().table)

    @cached_property
    def yaw(self) -> ReducedModel:
        return ReducedModel.from_table(self.friction, "yaw")

    @cached_property
    def pivot(self) -> ReducedModel:
        return ReducedModel.from_table(self.friction, "pivot")

    @cached_property
    def effective_phase(self) -> float:
        """Where the flagellum reaches furthest sideways: the paper's φ = 0, for any origin."""
        reach = [
            np.abs(bead_centres(self.study.cell, phi, phi)[:, 0]).mean() for phi in PHASES[:-1]
        ]
        return float(PHASES[np.argmax(reach)])

    @property
    def recovery_phase(self) -> float:
        return (self.effective_phase + np.pi) % (2 * np.pi)

    @cached_property
    def grand(self) -> dict[str, np.ndarray]:
        """G in the middle of each stroke."""
        phases = {"effective": self.effective_phase, "recovery": self.recovery_phase}
        return {stroke: self.solver.grand(phi, phi, 0.0) for stroke, phi in phases.items()}

    @cached_property
    def speed(self) -> np.ndarray:
        """Swimming speed over PHASES when in step, µm/s."""
        return 1e3 * self.cell.free_rates(PHASES, PHASES)[:, Y]

    @cached_property
    def advance(self) -> np.ndarray:
        """The way swum, in µm, over each step of PHASES; a held recording's are uneven in time."""
        rates = self.cell.free_rates(PHASES[:-1], PHASES[:-1])
        return rates[:, Y] / rates[:, L] * PHASES[1]

    @cached_property
    def mean_speed(self) -> float:
        """Over the time of a beat, µm/s."""
        phase_rates = self.cell.free_rates(PHASES[:-1], PHASES[:-1])[:, L]
        return float(1e3 * self.advance.sum() / (PHASES[1] / phase_rates).sum())

    @cached_property
    def gamma(self) -> np.ndarray:
        """Γ (φL, φR, 6, 6) over PHASES at ψ = 0."""
        return self.cell.dynamics.gamma(*np.meshgrid(PHASES, PHASES, indexing="ij"), 0.0)

    def stiffnesses(self, low: int, high: int, per_decade: int = 8) -> list[float]:
        """From 10^low to 10^high for the paper's fluid and period."""
        return [*self.stiffness_scale * np.logspace(low, high, (high - low) * per_decade + 1)]

    @cached_property
    def clamp(self) -> xr.Dataset:
        """Over k, with no translation."""
        return self.cell.sweep("k", [0, *self.stiffnesses(1, 6), math.inf])

    @cached_property
    def pair_clamp(self) -> xr.Dataset:
        return self.pair.sweep("k", [0, *self.stiffnesses(1, 6), math.inf])

    @cached_property
    def pivoting(self) -> xr.Dataset:
        """Over k̄, with the body clamped."""
        return self.cell.sweep("kbar", [*self.stiffnesses(2, 6), math.inf], k=math.inf)
