"""The equations of motion, Γ(y) ẏ = f(y), for y = (φL, φR, α, ψ).

    f = ((1 + ε/2) Q(φL), (1 − ε/2) Q(φR), −k α, −k̄ ψ)

No force acts on x and y, and nothing depends on them. So they are either held, and drop out, or
eliminated from Γ beforehand, as a Schur complement.

The lookup is a cubic B-spline through the table's trigonometric interpolant on a finer grid of
phases, so that it reads 4 × 4 nodes instead of all of them.
"""

from typing import NamedTuple

import numpy as np

from kernels.jit import inline_kernel
from kernels.motion.interpolant import phase_weights, psi_polynomials
from kernels.simd import LANES, aligned_zeros, load, splat, store

L, R, ALPHA, PSI = range(4)
IN_Q = np.array([3, 4, 2, 5])  # where y's coordinates are in q
ROW, COLUMN = np.tril_indices(4)
ENTRIES = len(ROW)
NODE = 4 * ENTRIES  # a node holds a cubic in ψ for each entry


class Equations(NamedTuple):
    nodes: np.ndarray  # (ψ intervals, N + 3, N + 3, NODE)
    psi: np.ndarray  # the knots
    drive: np.ndarray  # B-spline coefficients of Q, (N + 3,)
    k: float
    kbar: float
    mismatch: float


def fine_phases(phases: int) -> np.ndarray:
    return np.linspace(0, 2 * np.pi, int(np.clip(3 * phases, 96, 192)), endpoint=False)


def spline_coefficients(values: np.ndarray, axis: int = 0) -> np.ndarray:
    """Of the periodic cubic B-spline through `values`, with the ends wrapped: N + 3 for N."""
    values = np.moveaxis(values, axis, -1)
    n = values.shape[-1]
    blur = (2 + np.cos(2 * np.pi * np.fft.rfftfreq(n))) / 3
    coefficients = np.fft.irfft(np.fft.rfft(values) / blur, n)
    return np.moveaxis(coefficients[..., np.arange(-1, n + 2) % n], -1, axis).copy()


def lookup_nodes(gamma: np.ndarray, psi: np.ndarray, translation: bool) -> np.ndarray:
    """`Equations.nodes` from a table Γ (phases, phases, ψ, 6, 6)."""
    weights = phase_weights(fine_phases(len(gamma)), len(gamma))
    i, j, at_knots = IN_Q[ROW], IN_Q[COLUMN], []
    for slab in np.moveaxis(gamma, 2, 0):
        fine = np.tensordot(weights, np.tensordot(weights, slab, (1, 1)), (1, 1))
        reduced = fine[..., i, j]
        if translation:
            sideways = fine[..., 0, :] / np.sqrt(fine[..., 0, :1])
            axial = fine[..., 1, :] - sideways[..., 1:2] * sideways
            axial /= np.sqrt(axial[..., 1:2])
            reduced -= sideways[..., i] * sideways[..., j] + axial[..., i] * axial[..., j]
        at_knots.append(spline_coefficients(spline_coefficients(reduced, 0), 1))
    polynomials, knots = psi_polynomials(psi), np.stack(at_knots, axis=2)
    shape = (len(polynomials), *knots.shape[:2], NODE)
    nodes = aligned_zeros(int(np.prod(shape))).reshape(shape)
    for interval, polynomial in zip(nodes, polynomials, strict=True):
        interval[:] = (polynomial @ knots).reshape(interval.shape)
    return nodes


@inline_kernel
def _spline_weights(phi: float, n: int) -> tuple[int, tuple[float, ...], tuple[float, ...]]:
    """The first of four nodes, their weights, and the weights of ∂/∂φ."""
    turns = phi / (2 * np.pi)
    x = (turns - np.floor(turns)) * n
    node = min(int(x), n - 1) if x >= 0 else 0  # NaN must not become an index
    t, scale = x - node, n / (2 * np.pi)
    u = 1 - t
    return (
        node,
        (u * u * u / 6, 2 / 3 - t * t * (1 - t / 2), 2 / 3 - u * u * (1 - u / 2), t * t * t / 6),
        (
            -scale * u * u / 2,
            scale * t * (1.5 * t - 2),
            scale * u * (2 - 1.5 * u),
            scale * t * t / 2,
        ),
    )


@inline_kernel
def _dot4(weights: tuple[float, ...], values: np.ndarray, first: int) -> float:
    at = np.uint64(first)
    return (
        weights[0] * values[at]
        + weights[1] * values[at + np.uint64(1)]
        + weights[2] * values[at + np.uint64(2)]
        + weights[3] * values[at + np.uint64(3)]
    )


@inline_kernel
def _entry(cubics: np.ndarray, at: int, w: tuple[float, ...]) -> float:
    return (
        w[0] * cubics[at]
        + w[1] * cubics[at + ENTRIES]
        + w[2] * cubics[at + 2 * ENTRIES]
        + w[3] * cubics[at + 3 * ENTRIES]
    )


@inline_kernel
def _entries(c: np.ndarray, at: int, w: tuple[float, ...]) -> tuple[float, ...]:
    """The lower triangle of a symmetric 4 × 4 matrix, as a tuple so that it stays in registers."""
    return (
        _entry(c, at, w), _entry(c, at + 1, w), _entry(c, at + 2, w), _entry(c, at + 3, w),
        _entry(c, at + 4, w), _entry(c, at + 5, w), _entry(c, at + 6, w), _entry(c, at + 7, w),
        _entry(c, at + 8, w), _entry(c, at + 9, w),
    )  # fmt: skip


@inline_kernel
def _times(g: tuple[float, ...], v: tuple[float, ...]) -> tuple[float, ...]:
    return (
        g[0] * v[0] + g[1] * v[1] + g[3] * v[2] + g[6] * v[3],
        g[1] * v[0] + g[2] * v[1] + g[4] * v[2] + g[7] * v[3],
        g[3] * v[0] + g[4] * v[1] + g[5] * v[2] + g[8] * v[3],
        g[6] * v[0] + g[7] * v[1] + g[8] * v[2] + g[9] * v[3],
    )


@inline_kernel
def _put(out: np.ndarray, at: int, a: float, b: float, c: float, d: float) -> None:
    out[at], out[at + 1], out[at + 2], out[at + 3] = a, b, c, d


# Where `linearise` leaves its results, in one flat array: matrices by rows, 4 × 4.
GAMMA, SLOPE, RESIDUAL, PER_MISMATCH, _CUBICS = 0, 16, 32, 36, 40
LINEAR_SIZE = _CUBICS + 3 * NODE


@inline_kernel
def linearise(
    eq: Equations, y: tuple[float, ...], rate: tuple[float, ...], out: np.ndarray
) -> None:
    """Γ, the residual f − Γ·rate, minus its derivative in y (SLOPE), and its derivative in ε.

    A held coordinate gets the equation ẏ = 0. ψ is clamped to the grid: the caller must check it.
    """
    width = eq.nodes.shape[1]
    left, w_l, dw_l = _spline_weights(y[L], width - 3)
    right, w_r, dw_r = _spline_weights(y[R], width - 3)
    psi, interval = max(min(y[PSI], eq.psi[len(eq.psi) - 1]), eq.psi[0]), 0
    while interval + 1 < len(eq.nodes) and psi >= eq.psi[interval + 1]:
        interval += 1
    corner = ((interval * width + left) * width + right) * NODE
    for part in range(0, NODE, LANES):
        value = by_left = by_right = splat(0.0)
        for i in range(4):
            at = corner + i * width * NODE + part
            a, b = load(eq.nodes, at), load(eq.nodes, at + NODE)
            c, d = load(eq.nodes, at + 2 * NODE), load(eq.nodes, at + 3 * NODE)
            row = w_r[0] * a + w_r[1] * b + w_r[2] * c + w_r[3] * d
            value += w_l[i] * row
            by_left += dw_l[i] * row
            by_right += w_l[i] * (dw_r[0] * a + dw_r[1] * b + dw_r[2] * c + dw_r[3] * d)
        store(out, _CUBICS + part, value)
        store(out, _CUBICS + NODE + part, by_left)
        store(out, _CUBICS + 2 * NODE + part, by_right)

    t = psi - eq.psi[interval]
    powers, slopes = (1.0, t, t * t, t * t * t), (0.0, 1.0, 2 * t, 3 * t * t)
    g = _entries(out, _CUBICS, powers)
    friction = _times(g, rate)
    by_l, by_r = (
        _times(_entries(out, _CUBICS + NODE, powers), rate),
        _times(_entries(out, _CUBICS + 2 * NODE, powers), rate),
    )
    by_psi = _times(_entries(out, _CUBICS, slopes), rate)
    q_l, q_r = _dot4(w_l, eq.drive, left), _dot4(w_r, eq.drive, right)
    gain_l, gain_r = 1 + eq.mismatch / 2, 1 - eq.mismatch / 2
    yaws, pivots = eq.k < np.inf, eq.kbar < np.inf
    k, kbar = eq.k if yaws else 0.0, eq.kbar if pivots else 0.0
    a, p = 1.0 if yaws else 0.0, 1.0 if pivots else 0.0
    dq_l, dq_r = gain_l * _dot4(dw_l, eq.drive, left), gain_r * _dot4(dw_r, eq.drive, right)
    _put(out, GAMMA, g[0], g[1], g[3], g[6])
    _put(out, GAMMA + 4, g[1], g[2], g[4], g[7])
    _put(out, GAMMA + 8, a * g[3], a * g[4], g[5], a * g[8])
    _put(out, GAMMA + 12, p * g[6], p * g[7], p * g[8], g[9])
    _put(out, SLOPE, by_l[L] - dq_l, by_r[L], 0.0, by_psi[L])
    _put(out, SLOPE + 4, by_l[R], by_r[R] - dq_r, 0.0, by_psi[R])
    _put(out, SLOPE + 8, a * by_l[ALPHA], a * by_r[ALPHA], k, a * by_psi[ALPHA])
    _put(out, SLOPE + 12, p * by_l[PSI], p * by_r[PSI], 0.0, p * by_psi[PSI] + kbar)
    _put(
        out,
        RESIDUAL,
        gain_l * q_l - friction[L],
        gain_r * q_r - friction[R],
        -k * y[ALPHA] - a * friction[ALPHA],
        -kbar * y[PSI] - p * friction[PSI],
    )
    _put(out, PER_MISMATCH, q_l / 2, -q_r / 2, 0.0, 0.0)
