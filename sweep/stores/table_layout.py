"""The layout of one cell's friction table."""

from sweep.quantities.table import CLEARANCE, COORDINATES, GAMMA, GAMMA_INTACT, MATRIX_AXES
from sweep.stores.layout import Layout, Variable, axis_array, even_side
from sweep.studies.sections import Cell, TableKeys

# Small enough that 64 ranks share the default table evenly.
PHASES_IN_A_BATCH = 6


def table_layout(cell: Cell, table: TableKeys) -> Layout:
    grid = {"phi_l": table.phi, "phi_r": table.phi, "psi": axis_array(table.psi)}
    axes = grid | dict.fromkeys(MATRIX_AXES, axis_array(list(COORDINATES)))
    side = even_side(table.phases, PHASES_IN_A_BATCH)
    intact = Variable.of(GAMMA_INTACT, tuple(name for name in axes if name != "psi"))
    return Layout(
        axes,
        {name: (COORDINATES | MATRIX_AXES)[name].attrs for name in axes},
        tuple(grid),
        (side, side, 1),
        {
            "gamma": Variable.of(GAMMA, tuple(axes)),
            "clearance": Variable.of(CLEARANCE, tuple(grid)),
        },
        {"gamma_intact": intact} if cell.body is None else {},
    )
