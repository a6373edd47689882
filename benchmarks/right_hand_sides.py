"""ẏ = Γ⁻¹ f on the engine's own lookup, for the integrators that it is compared with."""

import math

import numba
import numpy as np
from scipy.linalg import lapack

from kernels.motion.equations import COLUMN, NODE, ROW, Equations, _dot4, _entries, _spline_weights
from kernels.simd import LANES, load, splat, store

_ENTRY = np.zeros((4, 4), dtype=int)
_ENTRY[ROW, COLUMN] = _ENTRY[COLUMN, ROW] = range(len(ROW))
_B_SPLINE = np.array([[1, -3, 3, -1], [4, 0, -6, 3], [1, 3, 3, -3], [0, 0, 0, 1]]) / 6


def numpy_rate(eq: Equations):
    """A careful NumPy version: a handful of small products and one LAPACK call."""
    n, knots = eq.nodes.shape[1] - 3, eq.psi.tolist()
    free = np.flatnonzero([True, True, eq.k < np.inf, eq.kbar < np.inf])
    entries = _ENTRY[np.ix_(free, free)]
    k, kbar = (spring if spring < np.inf else 0.0 for spring in (eq.k, eq.kbar))

    def cell(phi):
        t, node = math.modf(phi / (2 * math.pi) % 1 * n)
        return slice(int(node) % n, int(node) % n + 4), _B_SPLINE @ (1, t, t * t, t * t * t)

    def rate(_, y):
        phi_l, phi_r, alpha, psi = y.tolist()
        (left, w_l), (right, w_r) = cell(phi_l), cell(phi_r)
        interval = sum(psi >= knot for knot in knots[1:-1])
        t = psi - knots[interval]
        cubics = (w_l @ (w_r @ eq.nodes[interval, left, right])).reshape(4, -1)
        drives = (
            (1 + eq.mismatch / 2) * (w_l @ eq.drive[left]),
            (1 - eq.mismatch / 2) * (w_r @ eq.drive[right]),
        )
        force, result = np.array([*drives, -k * alpha, -kbar * psi]), np.zeros(4)
        result[free] = lapack.dgesv(np.dot((1, t, t * t, t * t * t), cubics)[entries], force[free])[
            2
        ]
        return result

    return rate


def compiled_rates(eq: Equations):
    """For any springs and mismatch on this lookup: one for SciPy, and a C function (t, y, ẏ, p)."""
    # Addresses, since numba would copy large arrays into the code.
    nodes_at, shape, knots, drive = eq.nodes.ctypes.data, eq.nodes.shape, eq.psi, eq.drive

    @numba.extending.intrinsic
    def pointer(_, address):
        kind = numba.types.CPointer(numba.float64)
        return kind(address), lambda c, builder, _, args: builder.inttoptr(
            args[0], c.get_value_type(kind)
        )

    @numba.njit(fastmath={"contract", "reassoc", "arcp"}, error_model="numpy", _nrt=False)
    def fill(nodes, y, out, p):
        """p is k, k̄, ε, then room for one node."""
        width = shape[1]
        left, w_l, _ = _spline_weights(y[0], width - 3)
        right, w_r, _ = _spline_weights(y[1], width - 3)
        interval = 0
        while interval + 1 < shape[0] and y[3] >= knots[interval + 1]:
            interval += 1
        for part in range(0, NODE, LANES):
            value = splat(0.0)
            for i in range(4):
                at, row = ((interval * width + left + i) * width + right) * NODE + part, splat(0.0)
                for j in range(4):
                    row += w_r[j] * load(nodes, at + j * NODE)
                value += w_l[i] * row
            store(p, LANES + part, value)
        t = y[3] - knots[interval]
        g = _entries(p, LANES, (1.0, t, t * t, t * t * t))
        f0, f1 = (1 + p[2] / 2) * _dot4(w_l, drive, left), (1 - p[2] / 2) * _dot4(w_r, drive, right)
        # L D Lᵀ, where a held coordinate's pivot is infinite.
        l10, l20, l30 = g[1] / g[0], g[3] / g[0], g[6] / g[0]
        d1, e21, e31 = 1 / (g[2] - l10 * g[1]), g[4] - l20 * g[1], g[7] - l30 * g[1]
        l21, l31 = e21 * d1, e31 * d1
        d2 = 1 / (g[5] - l20 * g[3] - l21 * e21) if p[0] < np.inf else 0.0
        e32 = g[8] - l30 * g[3] - l31 * e21
        l32 = e32 * d2
        d3 = 1 / (g[9] - l30 * g[6] - l31 * e31 - l32 * e32) if p[1] < np.inf else 0.0
        f1 -= l10 * f0
        f2 = (-p[0] * y[2] if p[0] < np.inf else 0.0) - l20 * f0 - l21 * f1
        f3 = (-p[1] * y[3] if p[1] < np.inf else 0.0) - l30 * f0 - l31 * f1 - l32 * f2
        out[3] = f3 * d3
        out[2] = f2 * d2 - l32 * out[3]
        out[1] = f1 * d1 - l21 * out[2] - l31 * out[3]
        out[0] = f0 / g[0] - l10 * out[1] - l20 * out[2] - l30 * out[3]

    @numba.njit
    def for_scipy(_, y, p):
        out = np.empty(4)
        fill(numba.carray(pointer(nodes_at), shape), y, out, p)
        return out

    doubles = numba.types.CPointer(numba.float64)

    @numba.cfunc(numba.void(numba.float64, doubles, doubles, doubles))
    def for_c(_, y, out, p):
        fill(
            numba.carray(pointer(nodes_at), shape),
            numba.carray(y, 4),
            numba.carray(out, 4),
            numba.carray(p, LANES + NODE),
        )

    return for_scipy, for_c


def parameters(eq: Equations) -> np.ndarray:
    return np.concatenate([[eq.k, eq.kbar, eq.mismatch], np.zeros(LANES + NODE - 3)])
