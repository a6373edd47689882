"""From a friction table to the arrays that the equations look up."""

import numpy as np

from kernels.coordinates import X, Y
from kernels.motion import lookup
from kernels.motion.equations import Model
from kernels.motion.interpolant import phase_weights


def friction_nodes(
    model: Model, gamma: np.ndarray, knots: np.ndarray | None, translation: bool, origin: float
) -> np.ndarray:
    """`Tables.nodes` from Γ (phases, phases, an axis of `knots` for each further y, q, q).

    Their phases count from `origin`.
    """
    phases, bounded = len(gamma), gamma.shape[2:-2]
    fine = lookup.fine_phases(phases)
    to_fine = phase_weights(origin + fine, phases)
    to_spline = lookup.periodic_coefficients(np.eye(len(fine)))
    i, j = np.transpose(model.entries)
    at_knots = np.empty((len(to_spline), len(to_spline), *bounded, len(i)))
    for knot in np.ndindex(bounded):
        slab = gamma[:, :, *knot]
        reduced = _in_both_phases(to_fine, slab[..., i, j])
        if translation:
            sideways, axial = (_in_both_phases(to_fine, slab[..., row, :]) for row in (X, Y))
            sideways /= np.sqrt(sideways[..., [X]])
            axial -= sideways[..., [Y]] * sideways
            axial /= np.sqrt(axial[..., [Y]])
            reduced -= sideways[..., i] * sideways[..., j] + axial[..., i] * axial[..., j]
        at_knots[:, :, *knot] = _in_both_phases(to_spline, reduced)
    for axis in range(2, 2 + len(bounded)):
        assert knots is not None
        parts = lookup.bounded_spline(knots).c
        at_knots = np.moveaxis(parts @ np.moveaxis(at_knots, axis, -2), -2, axis)
    return lookup.aligned(at_knots)


def drive_nodes(functions: np.ndarray) -> np.ndarray:
    """`Tables.drive` from values (functions, fine phases)."""
    return lookup.aligned(lookup.periodic_coefficients(functions.T))


def _in_both_phases(weights: np.ndarray, values: np.ndarray) -> np.ndarray:
    return weights @ np.tensordot(weights, values, 1)
