"""What the equations of motion need of a friction table."""

from typing import Any, NamedTuple

import numpy as np

from kernels.motion.interpolant import phase_weights
from sweep.console.errors import InputError
from sweep.studies.sections import Cell
from sweep.studies.study import study_of


class FrictionTable(NamedTuple):
    """But for `cell` and `amplitude`, the fields are the stored arrays of these names."""

    cell: Cell
    gamma: np.ndarray
    psi: np.ndarray
    gamma_intact: np.ndarray | None = None
    amplitude: np.ndarray | None = None  # stored twice, as amplitude_l and amplitude_r

    @property
    def grids(self) -> tuple[np.ndarray, ...]:
        """The axes of `gamma` after the two phases: ψ, then AL and AR if it has them."""
        return (self.psi,) if self.amplitude is None else (self.psi, self.amplitude, self.amplitude)

    @classmethod
    def from_arrays(cls, cell: Cell, arrays: Any) -> "FrictionTable":
        found = {name: np.asarray(arrays[name]) for name in cls._fields[1:-1] if name in arrays}
        if "amplitude_l" in arrays:
            found["amplitude"] = np.asarray(arrays["amplitude_l"])
        if "gamma" not in found:
            raise InputError("this is not a friction table; give the result of compute_friction")
        if not np.isfinite(found["gamma"]).all():
            raise InputError("the friction table is not complete; run sweep.precompute again")
        return cls(cell, **found)

    @classmethod
    def of(cls, dataset: Any) -> "FrictionTable":
        """From a result; if it has many cells, one must be selected."""
        study = study_of(dataset)
        if axes := study.population.axes:
            example = ", ".join(f"{name}={values[0]!r}" for name, values in axes.items())
            raise InputError(f"this result has many cells; choose one, as with .sel({example})")
        if "phases" not in dataset:
            return cls.from_arrays(study.cell, dataset)
        own = dataset.squeeze(dataset["phases"].dims)
        if np.isnan(phases := own["phases"].item()):
            raise InputError(f"this cell has no table: {own['warnings'].item()}")
        table = cls.from_arrays(study.cell, own)
        intact = None if study.cell.body else resampled(own["gamma_intact"].values, int(phases))
        return table._replace(gamma=resampled(table.gamma, int(phases)), gamma_intact=intact)


def resampled(values: np.ndarray, phases: int) -> np.ndarray:
    """(φL, φR, ...) on another even grid. Going to a finer one and back changes nothing."""
    if len(values) == phases:
        return values
    few, many = sorted((len(values), phases))
    weights = phase_weights(2 * np.pi * np.arange(many) / many, few)
    weights = weights if phases == many else np.linalg.pinv(weights)
    return np.einsum("al,br,lr...->ab...", weights, weights, values, optimize=True)
