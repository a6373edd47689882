"""The equations of motion, Γ(y) ẏ = f(y), where y holds those coordinates of q that are free.

    f = ((1 + ε/2) Q(φL), (1 − ε/2) Q(φR), −k α, −k̄ ψ)

No force acts on x and y, and nothing depends on them. So they are either held, and drop out, or
eliminated from Γ beforehand, as a Schur complement.
"""

from typing import Any, NamedTuple

import numpy as np

from kernels.coordinates import ALPHA, PSI, L, R
from kernels.lanes.values import LANES, Mask, where
from kernels.motion import lookup

LEFT, RIGHT, YAW = range(3)  # where φL, φR and α are in y; the table's other coordinates follow


class Tables(NamedTuple):
    """Arrays, or in compiled code their `Memory`."""

    nodes: Any  # B-spline coefficients of the lower triangle of Γ
    drive: Any  # and of Q, (N + 3, LANES)
    grid: Any  # see `lookup`


class Load(NamedTuple):
    """The parameters that each run may have for itself."""

    k: Any
    kbar: Any
    gain_l: Any = 1.0  # 1 + ε/2
    gain_r: Any = 1.0


class Model(NamedTuple):
    """Which terms there are. Code is compiled for each model, and holds no others."""

    pivots: bool = False

    @property
    def free(self) -> list[int]:
        """The coordinates in y. α is always there, and k = inf gives it the equation α̇ = 0."""
        return [L, R, ALPHA] + [PSI] * self.pivots

    def equations(self, tables: Tables, y: np.ndarray, load: Load) -> tuple[np.ndarray, np.ndarray]:
        """Γ and f, in compiled code."""
        n, phases = len(y), [lookup.phase_stencil(tables.grid, i, y[i]) for i in (LEFT, RIGHT)]
        others = [lookup.bounded_stencil(tables.grid, i - 1, y[i]) for i in range(YAW + 1, n)]
        entries = tables.nodes.interpolate(phases + others, n * (n + 1) // 2)
        yaws = load.k < np.inf
        gamma, (row, column) = np.empty((n, n), object), np.tril_indices(n)
        entries[(row == YAW) != (column == YAW)] *= where(yaws, 1.0, 0.0)
        gamma[row, column] = gamma[column, row] = entries

        q_l, q_r = (tables.drive.interpolate([s._replace(stride=LANES)], 1)[0] for s in phases)
        force = [load.gain_l * q_l, load.gain_r * q_r, y[YAW] * where(yaws, -load.k, 0.0)]
        if self.pivots:
            force.append(y[YAW + 1] * -load.kbar)
        return gamma, np.array(force)

    def outside(self, tables: Tables, y: np.ndarray) -> Mask:
        """Whether y has left the table, in compiled code."""
        low, high = tables.grid[lookup.LOW], tables.grid[lookup.HIGH]
        left = low > high
        for coordinate in y[YAW + 1 :]:
            left |= (coordinate < low) | (coordinate > high)
        return left


class Equations(NamedTuple):
    model: Model
    tables: Tables
    load: Load

    @property
    def rest(self) -> np.ndarray:
        """y at the start of a run that is in step."""
        return np.zeros(len(self.model.free))
