"""The Galerkin block of two unit spheres in open water.

    M[a, b] = ∮ (density a of the target) · (flow b of the source)

It depends on the offset r = target − source. Stokes flows are biharmonic, so for spheres that are
apart it is a finite sum, with constant coefficients, of the far fields

    Y_lm(r̂) / r^(l+1)   for l = 0…2 order,      Y_lm(r̂) / r^(l−1)   for l = 2…2 order,

and many blocks are one matrix product. For spheres that overlap, the block along z is a polynomial
in r, and is turned onto the line of centres.
"""

from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from kernels.stokes import harmonics, turning
from kernels.stokes.harmonics import even_unknowns, zone_quadrature

CONTACT = 2.0  # the distance below which two spheres overlap


def axial_block(order: int, d: float) -> np.ndarray:
    """The block for the offset d ẑ, by quadrature."""
    # The flow has a kink where the two surfaces cross.
    edges = (-1.0, -d / 2, 1.0) if d < CONTACT else (-1.0, 1.0)
    unit, weight = zone_quadrature(order, edges, 32)
    test = harmonics.densities(order, unit) * weight[:, None]
    flow = harmonics.flows(order, unit + [0, 0, d])
    return test.reshape(len(test), -1) @ flow.reshape(len(flow), -1).T


def overlapping(offsets: np.ndarray) -> np.ndarray:
    return np.einsum("...i,...i", offsets, offsets) < CONTACT**2


def far_fields(order: int, offsets: np.ndarray) -> np.ndarray:
    """(fields, ...) at `offsets` (..., 3); zero where the spheres overlap."""
    points, top = offsets.reshape(-1, 3), 2 * order
    square = np.einsum("pi,pi->p", points, points)
    inverse = np.where(square < CONTACT**2, 0.0, 1 / np.maximum(square, 1.0))
    x, y, z = points.T * inverse
    count = (top + 1) ** 2
    fields = np.empty((2 * count - 4, len(points)))
    degrees = [fields[n**2 : (n + 1) ** 2] for n in range(top + 1)]  # each with m = −n…n
    fields[0] = np.sqrt(inverse)
    cos, sin = fields[0], 0.0
    for n in range(1, top + 1):  # Legendre's recurrence, in Schmidt's normalisation
        up, down = _recurrence(n)
        np.multiply(up * z, degrees[n - 1], out=degrees[n][1:-1])
        if n > 1:
            degrees[n][2:-2] -= down * inverse * degrees[n - 2]
        degrees[n][-1], degrees[n][0] = cos, sin = cos * x - sin * y, sin * x + cos * y
    np.multiply(fields[4:count], square, out=fields[count:])
    return fields.reshape(len(fields), *offsets.shape[:-1])


@cache
def _recurrence(n: int) -> tuple[np.ndarray, np.ndarray]:
    m = np.arange(1 - n, n)[:, None]
    return (2 * n - 1) / np.sqrt(n**2 - m**2), np.sqrt(((n - 1) ** 2 - m**2) / (n**2 - m**2))[1:-1]


@cache
def far_coefficients(order: int) -> np.ndarray:
    """(fields, unknowns, unknowns), fitted on two spheres of offsets. Most are zero."""
    directions, _ = zone_quadrature(2 * order, (-1.0, 1.0), 2 * order + 1)
    D, distances = turning.onto(order, directions), np.array([2.2, 3.5])
    samples = np.concatenate([D @ axial_block(order, d) @ D.swapaxes(1, 2) for d in distances])
    fields = far_fields(order, np.multiply.outer(distances, directions).reshape(-1, 3))
    scale = np.linalg.norm(fields, axis=1, keepdims=True)
    coefficients = np.tensordot(np.linalg.pinv((fields / scale).T) / scale, samples, 1)
    return np.where(np.abs(coefficients) > 1e-9, coefficients, 0.0)


@cache
def _near_series(order: int) -> np.ndarray:
    """The axial block of overlapping spheres, as a Chebyshev series in d − 1."""
    nodes = chebyshev.chebpts1(2 * order + 4)  # its degree is 2 order + 3 at most
    samples = [axial_block(order, 1 + node) for node in nodes]
    return np.tensordot(np.linalg.inv(chebyshev.chebvander(nodes, len(nodes) - 1)), samples, 1)


def near_blocks(order: int, offsets: np.ndarray) -> np.ndarray:
    """(count, unknowns, unknowns) at `offsets` (count, 3) where the spheres overlap or coincide."""
    result = np.tile(np.eye(len(harmonics.labels(order))), (len(offsets), 1, 1))
    d = np.linalg.norm(offsets, axis=1)
    if (distinct := d > 0).any():
        series, D = _near_series(order), turning.onto(order, offsets[distinct])
        axial = np.tensordot(chebyshev.chebvander(d[distinct] - 1, len(series) - 1), series, 1)
        result[distinct] = D @ axial @ D.swapaxes(1, 2)
    return result


def blocks(order: int, offsets: np.ndarray) -> np.ndarray:
    """(..., unknowns, unknowns) at `offsets` (..., 3)."""
    result = np.tensordot(far_fields(order, offsets), far_coefficients(order), (0, 0))
    near = overlapping(offsets)
    result[near] = near_blocks(order, offsets[near])
    return result


@cache
def _planar_coefficients(order: int) -> tuple[np.ndarray, np.ndarray]:
    """The far fields that differ in the plane z = 0, and their coefficients in the even blocks."""
    even, top = even_unknowns(order), 2 * order
    names = [(n + 1, m, n) for n in range(top + 1) for m in range(-n, n + 1)]
    names += [(n - 1, m, n) for _, m, n in names[4:]]
    at = far_fields(order, np.array([1.7, 1.3, 0.0]))
    first_of: dict[tuple[int, int], int] = {}  # in the plane, a field is trig(mϕ) / r^power
    coefficients = far_coefficients(order)[:, even[:, None], even]
    for field, (power, m, n) in enumerate(names):
        if (n + m) % 2 == 0 and (first := first_of.setdefault((power, m), field)) != field:
            coefficients[first] += at[field] / at[first] * coefficients[field]
    used = np.array(list(first_of.values()))
    return used, coefficients[used].reshape(len(used), -1)


def planar_blocks(order: int, offsets: np.ndarray) -> np.ndarray:
    """The part of `blocks` that is even in z, at `offsets` (..., 3) in the plane z = 0."""
    (used, coefficients), even = _planar_coefficients(order), even_unknowns(order)
    result = far_fields(order, offsets.reshape(-1, 3))[used].T @ coefficients
    result = result.reshape(*offsets.shape[:-1], len(even), len(even))
    if (near := overlapping(offsets)).any():
        result[near] = near_blocks(order, offsets[near])[:, even[:, None], even]
    return result
