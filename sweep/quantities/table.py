"""The coordinates q, in their order in Γ, and what a friction table holds."""

from sweep.quantities.quantity import Quantity

COORDINATES = {
    "x": Quantity("position across the starting direction", "um", "x"),
    "y": Quantity("position along the starting direction", "um", "y"),
    "alpha": Quantity("orientation of the cell, counter-clockwise", "rad", "α"),
    "phi_l": Quantity("phase of the left flagellum", "rad", "φL"),
    "phi_r": Quantity("phase of the right flagellum", "rad", "φR"),
    "psi": Quantity("pivot angle of the flagellar base, counter-clockwise", "rad", "ψ"),
}
# These follow where the table has a range of amplitudes.
AMPLITUDES = {
    "amplitude_l": Quantity("amplitude of the left flagellum", symbol="AL"),
    "amplitude_r": Quantity("amplitude of the right flagellum", symbol="AR"),
}
MATRIX_AXES = {
    "i": Quantity("coordinate that the friction force acts on"),
    "j": Quantity("coordinate that moves"),
}

_FRICTION_UNITS = "pN ms/um, times um for each of i and j that is an angle"
GAMMA = Quantity("generalized friction matrix", _FRICTION_UNITS, "Γ")
# An isolated pair is driven by forces that are calibrated on the intact cell.
GAMMA_INTACT = Quantity("friction matrix of the intact cell at psi = 0", _FRICTION_UNITS)
CLEARANCE = Quantity(
    "least gap between a flagellar sphere and the body or the other flagellum", "um"
)
# What is kept of the check of each table, where a study has many.
TABLE_FACTS = {
    "phases": Quantity("grid points in each phase"),
    "interpolation_error": Quantity("error of the table between its grid points"),
    "solver_error": Quantity("error of the table on its grid"),
    "least_clearance": Quantity("least clearance in the table", "um"),
}
WARNINGS = Quantity("warnings about the cell and its table, one a line")
