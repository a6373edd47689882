"""The layout of one cell's friction table."""

from sweep.layouts.layout import Layout, Variable, axis_array, even_side
from sweep.quantities.table import (
    AMPLITUDES,
    CLEARANCE,
    COORDINATES,
    GAMMA,
    GAMMA_INTACT,
    MATRIX_AXES,
)
from sweep.studies.sections import Cell, TableKeys

# Small enough that 64 ranks share the default table evenly.
PHASES_IN_A_BATCH = 6


def table_layout(cell: Cell, table: TableKeys) -> Layout:
    coordinates = COORDINATES | (AMPLITUDES if len(table.amplitude) > 1 else {})
    others = zip(["psi", *AMPLITUDES], map(axis_array, table.grids), strict=False)
    grid = {"phi_l": table.phi, "phi_r": table.phi, **dict(others)}
    axes = grid | dict.fromkeys(MATRIX_AXES, axis_array(list(coordinates)))
    side = even_side(table.phases, PHASES_IN_A_BATCH)
    intact = Variable.of(GAMMA_INTACT, tuple(name for name in axes if name != "psi"))
    return Layout(
        axes,
        {name: (coordinates | MATRIX_AXES)[name].attrs for name in axes},
        tuple(grid),
        (side, side, *[1] * len(table.grids)),
        {
            "gamma": Variable.of(GAMMA, tuple(axes)),
            "clearance": Variable.of(CLEARANCE, tuple(grid)),
        },
        {"gamma_intact": intact} if cell.body is None else {},
    )
