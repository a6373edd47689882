"""The equations of motion, Γ(y) ẏ = f(y), where y holds those coordinates of q that are free.

    fφ = (1 + ε/2) Qφ + kb (bL − bR) ∂bL/∂φL                  b = A sin(φ + χ − lag)
    fA = (1 + ε/2) QA − kA (AL − 1) + kb (bL − bR) ∂bL/∂AL
    fα = −k α,   fψ = −k̄ ψ

for the left flagellum, and in mirror image for the right. A flow u adds Γ u to each.

No force acts on x and y, and nothing depends on them. So they are either held, and drop out, or
eliminated from Γ beforehand, as a Schur complement.
"""

from typing import Any, NamedTuple

import numpy as np

from kernels.coordinates import ALPHA, AMPLITUDE_L, AMPLITUDE_R, PSI, L, R, X, Y
from kernels.lanes.duals import value_of
from kernels.lanes.values import Mask, sincos, where
from kernels.motion import lookup

LEFT, RIGHT, YAW, BOUNDED = range(4)  # where φL, φR and α are in y; then ψ, or AL and AR


class Tables(NamedTuple):
    """Arrays, or in compiled code their `Memory`."""

    nodes: Any  # B-spline coefficients of the model's `entries` of Γ
    drive: Any  # and of Qφ; with free amplitudes, of Qφ, QA and kA
    grid: Any  # see `lookup`


class Load(NamedTuple):
    """The parameters that each run may have for itself."""

    k: Any
    kbar: Any
    gain_l: Any = 1.0  # 1 + ε/2
    gain_r: Any = 1.0
    basal_spring: Any = 0.0
    basal_phase: Any = 0.0  # χ − lag
    flow_x: Any = 0.0  # in the lab frame
    flow_y: Any = 0.0


class Model(NamedTuple):
    """Which terms there are. Code is compiled for each model, and holds no others."""

    pivots: bool = False
    yields: bool = False  # the amplitudes are free
    spring: bool = False
    flowing: bool = False

    @property
    def free(self) -> list[int]:
        """The coordinates in y. α is always there, and k = inf gives it the equation α̇ = 0."""
        return [L, R, ALPHA] + [PSI] * self.pivots + [AMPLITUDE_L, AMPLITUDE_R] * self.yields

    @property
    def entries(self) -> list[tuple[int, int]]:
        """Those of Γ that the equations read."""
        free = self.free
        triangle = [(i, j) for n, i in enumerate(free) for j in free[: n + 1]]
        return triangle + [(i, j) for i in free for j in (X, Y)] * self.flowing

    def terms(self, tables: Tables, y: np.ndarray, load: Load) -> tuple[np.ndarray, ...]:
        """Γ, f, and the stiffness of each coordinate's own spring, in compiled code."""
        n, phases = len(y), [lookup.phase_stencil(tables.grid, i, y[i]) for i in (LEFT, RIGHT)]
        others = [lookup.bounded_stencil(tables.grid, i - 1, y[i]) for i in range(BOUNDED, n)]
        entries = tables.nodes.interpolate(phases + others, len(self.entries))
        yaws = load.k < np.inf
        entries[[(i == ALPHA) != (j == ALPHA) for i, j in self.entries]] *= where(yaws, 1.0, 0.0)
        gamma, (row, column) = np.empty((n, n), object), np.tril_indices(n)
        gamma[row, column] = gamma[column, row] = entries[: len(row)]

        force, springs = np.zeros((2, n), object)
        springs[YAW] = where(yaws, load.k, 0.0)
        springs[BOUNDED:] = load.kbar
        for side, gain in (LEFT, load.gain_l), (RIGHT, load.gain_r):
            drive = tables.drive.interpolate([phases[side]], 3 if self.yields else 1)
            force[side] = gain * drive[0]
            if self.yields:
                force[BOUNDED + side], springs[BOUNDED + side] = gain * drive[1], drive[2]
        force[YAW:] -= springs[YAW:] * (y - self.rest)[YAW:]

        if self.spring:
            sin, cos = np.array([sincos(y[side] + load.basal_phase) for side in (LEFT, RIGHT)]).T
            amplitude = y[BOUNDED:] if self.yields else 1.0
            left, right = amplitude * sin
            tension = np.array([left - right, right - left]) * load.basal_spring
            force[:YAW] += tension * amplitude * cos
            if self.yields:
                force[BOUNDED:] += tension * sin
        if self.flowing:
            sin, cos = sincos(y[YAW])
            flow = [cos * load.flow_x + sin * load.flow_y, cos * load.flow_y - sin * load.flow_x]
            force += entries[len(row) :].reshape(n, 2) @ np.array(flow)
        return gamma, force, springs

    def equations(self, tables: Tables, y: np.ndarray, load: Load) -> tuple[np.ndarray, ...]:
        return self.terms(tables, y, load)[:2]

    def outside(self, tables: Tables, y: np.ndarray) -> Mask:
        """Whether y has left the table, in compiled code."""
        low, high = tables.grid[lookup.LOW], tables.grid[lookup.HIGH]
        left = low > high
        for coordinate in value_of(y[BOUNDED:]):
            left |= (coordinate < low) | (coordinate > high)
        return left & (tables.grid[lookup.CLAMPED] < 1)

    @property
    def rest(self) -> np.ndarray:
        """y at the start of a run that is in step."""
        return np.isin(self.free, (AMPLITUDE_L, AMPLITUDE_R)).astype(float)


class Equations(NamedTuple):
    model: Model
    tables: Tables
    singles: np.ndarray  # `tables.nodes` in single precision
    load: Load
    rest: np.ndarray  # the model's
    period: float
    yaw_drag: float  # ω₀Γαα: the k at which the clamp turns stiff
    settling: float  # about how many beats ψ, or an amplitude, takes to relax
