"""The axes and variables of the two stores, with their units and labels.

The names are stored, so they never change. Within a store the variables are written in this
order, and the last one marks a batch as finished.
"""

from dataclasses import dataclass
from typing import Any

from kernels.motion.status import PENDING, STATUSES

COORDINATES = ("x", "y", "alpha", "phi_l", "phi_r", "psi")
FRICTION_GRID = ("phi_l", "phi_r", "psi")
LANDSCAPE_GRID = ("translation", "k", "kbar", "mismatch", "delta0")


@dataclass(frozen=True)
class Variable:
    long_name: str
    units: str
    dims: tuple[str, ...] = ()
    dtype: str = "<f8"
    flags: tuple[str, ...] = ()

    @property
    def fill(self) -> float:
        """What a value reads as until it is computed."""
        return PENDING if self.flags else float("nan")

    @property
    def attrs(self) -> dict[str, Any]:
        """Attributes by the CF conventions."""
        attrs: dict[str, Any] = {"long_name": self.long_name, "units": self.units}
        if self.flags:
            attrs["flag_values"] = list(range(len(self.flags)))
            attrs["flag_meanings"] = " ".join(self.flags)
        return attrs


AXES = {
    "phi_l": Variable("phase of the left flagellum", "rad"),
    "phi_r": Variable("phase of the right flagellum", "rad"),
    "psi": Variable("pivot angle of the flagellar base", "rad"),
    "i": Variable("coordinate that the friction force acts on", "1"),
    "j": Variable("coordinate that moves", "1"),
    "translation": Variable("whether the cell is free to translate", "1"),
    "k": Variable("stiffness against yaw", "pN um/rad"),
    "kbar": Variable("stiffness of the flagellar base", "pN um/rad"),
    "mismatch": Variable("relative frequency mismatch, left minus right", "1"),
    "delta0": Variable("initial phase difference", "rad"),
}

_FRICTION_UNITS = "pN ms/um, times um for each of i and j that is an angle"

FRICTION_VARIABLES = {
    "gamma": Variable("generalized friction matrix", _FRICTION_UNITS, (*FRICTION_GRID, "i", "j")),
    "clearance": Variable(
        "least gap between a flagellar sphere and the body or the other flagellum",
        "um",
        FRICTION_GRID,
    ),
}

# An isolated pair is driven by forces that are calibrated on the intact cell.
GAMMA_INTACT = Variable(
    "friction matrix of the intact cell at psi = 0", _FRICTION_UNITS, ("phi_l", "phi_r", "i", "j")
)

LANDSCAPE_VARIABLES = {
    "sync_strength": Variable("synchronization strength in the first beat", "1", LANDSCAPE_GRID),
    "floquet": Variable("late-time rate of synchronization per beat", "1", LANDSCAPE_GRID),
    "beats_to_sync": Variable("beats until a perturbation falls tenfold", "1", LANDSCAPE_GRID),
    "delta_locked": Variable("locked phase difference", "rad", LANDSCAPE_GRID),
    "slip_rate": Variable("turns of the phase difference per beat", "1", LANDSCAPE_GRID),
    "delta_final": Variable("phase difference after the last beat", "rad", LANDSCAPE_GRID),
    "alpha_amplitude": Variable("amplitude of yaw in the first beat", "rad", LANDSCAPE_GRID),
    "psi_amplitude": Variable("amplitude of pivoting in the first beat", "rad", LANDSCAPE_GRID),
    "status": Variable("outcome of the run", "1", LANDSCAPE_GRID, "int8", STATUSES),
}
