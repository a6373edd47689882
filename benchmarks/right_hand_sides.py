"""ẏ = Γ⁻¹ f on the engine's own lookup, for the integrators that it is compared with.

y is (φL, φR, α, ψ), or without ψ for a rigid base, and p is (k, k̄, ε).
"""

import math
from typing import NamedTuple

import numba
import numpy as np
from scipy.linalg import lapack

from kernels.motion import lookup
from kernels.motion.equations import Equations

_B_SPLINE = np.array([[1, -3, 3, -1], [4, 0, -6, 3], [1, 3, 3, -3], [0, 0, 0, 1]]) / 6
_ENTRY = np.zeros((4, 4), dtype=int)
_ENTRY[np.tril_indices(4)] = _ENTRY.T[np.tril_indices(4)] = range(10)


class Lookup(NamedTuple):
    nodes: np.ndarray  # (N + 3, N + 3, coefficients in ψ if it pivots, entries)
    drive: np.ndarray  # (N + 3,)
    starts: np.ndarray  # of the pieces in ψ
    cubics: np.ndarray  # (pieces, 4 powers, 4 coefficients)

    @classmethod
    def of(cls, eq: Equations) -> "Lookup":
        pieces = eq.tables.grid[lookup._PIECES :].reshape(-1, 5, 4)
        return cls(
            eq.tables.nodes, eq.tables.drive[:, 0], pieces[:, 0, 0].copy(), pieces[:, 1:].copy()
        )


def numpy_rate(table: Lookup, p: np.ndarray):
    """A careful NumPy version: a handful of small products and one LAPACK call."""
    n, starts, pivots = len(table.nodes) - 3, table.starts.tolist(), len(table.starts) > 0
    free = np.flatnonzero([True, True, p[0] < np.inf, pivots])
    entries = _ENTRY[np.ix_(free, free)]
    (k, kbar), gains = np.where(p[:2] < np.inf, p[:2], 0), (1 + p[2] / 2, 1 - p[2] / 2)

    def cell(phi):
        t, node = math.modf(phi / (2 * math.pi) % 1 * n)
        return slice(int(node) % n, int(node) % n + 4), _B_SPLINE @ (1, t, t * t, t * t * t)

    def rate(_, y):
        phi_l, phi_r, alpha, psi = (*y.tolist(), 0.0)[:4]
        (left, w_l), (right, w_r) = cell(phi_l), cell(phi_r)
        near = table.nodes[left, right]
        if pivots:
            piece = sum(psi >= start for start in starts[1:])
            t = psi - starts[piece]
            near = (1, t, t * t, t * t * t) @ table.cubics[piece] @ near[:, :, piece : piece + 4]
        drives = gains[0] * (w_l @ table.drive[left]), gains[1] * (w_r @ table.drive[right])
        force, result = np.array([*drives, -k * alpha, -kbar * psi]), np.zeros(len(y))
        result[free] = lapack.dgesv((w_l @ (w_r @ near))[entries], force[free])[2]
        return result

    return rate


def _solve(g, f0, f1, f2, f3, yaws, pivots):
    """L D Lᵀ for the lower triangle g. `yaws` and `pivots` are 1, or 0 for a held coordinate."""
    l10, l20, l30 = g[1] / g[0], g[3] / g[0], g[6] / g[0]
    d1, e21, e31 = 1 / (g[2] - l10 * g[1]), g[4] - l20 * g[1], g[7] - l30 * g[1]
    l21, l31 = e21 * d1, e31 * d1
    d2, e32 = yaws / (g[5] - l20 * g[3] - l21 * e21), g[8] - l30 * g[3] - l31 * e21
    l32 = e32 * d2
    f1 = f1 - l10 * f0
    f2 = f2 - l20 * f0 - l21 * f1
    psi = 0.0
    if pivots:
        psi = (f3 - l30 * f0 - l31 * f1 - l32 * f2) / (g[9] - l30 * g[6] - l31 * e31 - l32 * e32)
    alpha = f2 * d2 - l32 * psi
    right = f1 * d1 - l21 * alpha - l31 * psi
    return f0 / g[0] - l10 * right - l20 * alpha - l30 * psi, right, alpha, psi


def _spline_weights(t):
    u = 1 - t
    return u * u * u / 6, 2 / 3 - t * t * (1 - t / 2), 2 / 3 - u * u * (1 - u / 2), t * t * t / 6


ROOM = 64  # numbers after p, for the compiled function to work in


def compiled_rates(table: Lookup):
    """For any p on this lookup: a function for SciPy, and a C function (t, y, ẏ, p)."""
    # An address, since numba would copy a large array into the code.
    nodes_at, n = table.nodes.ctypes.data, len(table.nodes) - 3
    drive, starts, cubics, pivots = *table[1:], len(table.starts) > 0
    row, column = (stride // 8 for stride in table.nodes.strides[:2])
    unknowns, block = (4, 40) if pivots else (3, 6)
    jit = numba.njit(fastmath={"contract", "reassoc", "arcp"}, error_model="numpy")
    solve, weights = jit(_solve), jit(_spline_weights)

    @numba.extending.intrinsic
    def pointer(_, address):
        kind = numba.types.CPointer(numba.float64)
        return kind(address), lambda c, builder, _, args: builder.inttoptr(
            args[0], c.get_value_type(kind)
        )

    @jit
    def cell(phi):
        turns = phi / (2 * np.pi)
        x = (turns - np.floor(turns)) * n
        node = min(int(x), n - 1) if x >= 0 else 0
        w = weights(x - node)
        q = w[0] * drive[node] + w[1] * drive[node + 1]
        return node, w, q + w[2] * drive[node + 2] + w[3] * drive[node + 3]

    @jit
    def fill(y, out, p):
        """Each is a pointer: arrays would cost more in reference counts than the sums do."""
        nodes = pointer(nodes_at)
        (left, w_l, q_l), (right, w_r, q_r) = cell(y[0]), cell(y[1])
        piece, psi = 0, y[3] if pivots else 0.0
        while pivots and piece + 1 < len(starts) and psi >= starts[piece + 1]:
            piece += 1
        corner, g = left * row + right * column + piece * 10, numba.carray(p, ROOM)[8:]
        for e in range(block):  # LLVM makes vector code of this loop
            total = 0.0
            for i in range(4):
                across = 0.0
                for j in range(4):
                    across += w_r[j] * nodes[corner + i * row + j * column + e]
                total += w_l[i] * across
            g[e] = total
        if pivots:
            t, c = psi - starts[piece], cubics[piece]
            for j in range(4):
                p[4 + j] = c[0, j] + t * (c[1, j] + t * (c[2, j] + t * c[3, j]))
            for e in range(10):
                g[e] = p[4] * g[e] + p[5] * g[e + 10] + p[6] * g[e + 20] + p[7] * g[e + 30]
        yaws = p[0] < np.inf
        springs = -p[0] * y[2] if yaws else 0.0, -p[1] * psi if pivots else 0.0
        rates = solve(g, (1 + p[2] / 2) * q_l, (1 - p[2] / 2) * q_r, *springs, 1.0 * yaws, pivots)
        for i in range(unknowns):
            out[i] = rates[i]

    @numba.njit
    def for_scipy(_, y, p):
        out = y.copy()  # y may be a column of a matrix
        fill(pointer(out.ctypes.data), pointer(out.ctypes.data), pointer(p.ctypes.data))
        return out

    doubles = numba.types.CPointer(numba.float64)

    @numba.cfunc(numba.void(numba.float64, doubles, doubles, doubles))
    def for_c(_, y, out, p):
        fill(y, out, p)

    return for_scipy, for_c


def jax_rate(pivots: bool):
    """(t, y, (lookup, p)) → ẏ, for diffrax."""
    import jax.numpy as jnp
    from jax.lax import dynamic_slice

    def rate(_, y, arguments):
        table, (k, kbar, mismatch) = arguments
        n = len(table.nodes) - 3
        x = y[:2] / (2 * np.pi) % 1 * n
        node = jnp.minimum(x.astype(int), n - 1)
        w = jnp.stack(_spline_weights(x - node), axis=1)
        q_l, q_r = (w[i] @ dynamic_slice(table.drive, (node[i],), (4,)) for i in range(2))
        if pivots:
            piece = (y[3] >= table.starts[1:]).sum()
            across = jnp.polyval(table.cubics[piece][::-1], y[3] - table.starts[piece])
            near = dynamic_slice(table.nodes, (*node, piece, 0), (4, 4, 4, 10))
            near = (near * across[:, None]).sum(2)
        else:
            near = jnp.pad(
                dynamic_slice(table.nodes, (*node, 0), (4, 4, 6)), [(0, 0), (0, 0), (0, 4)]
            )
        g = (near * w[0][:, None, None] * w[1][:, None]).sum((0, 1))
        drives, yaws = ((1 + mismatch / 2) * q_l, (1 - mismatch / 2) * q_r), k < np.inf
        springs = -jnp.where(yaws, k, 0.0) * y[2], -kbar * y[3] if pivots else 0.0
        return jnp.stack(_solve(g, *drives, *springs, 1.0 * yaws, pivots)[: len(y)])

    return rate
