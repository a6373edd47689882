"""What the equations of motion need of a friction table."""

from typing import Any, NamedTuple

import numpy as np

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
        return cls.from_arrays(study_of(dataset).cell, dataset)
