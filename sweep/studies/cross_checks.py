"""Keys that are each in range, but contradict each other."""

import math

from sweep.console.errors import InputError
from sweep.studies.keys import Grid
from sweep.studies.sections import Cell, TableKeys


def check_geometry(cell: Cell) -> None:
    key = "body" if cell.body else "intact_body"
    short, long = cell.body or cell.intact_body
    if short < 3 * cell.radius:
        raise InputError(
            f"[cell] {key}: {short:g} µm is too small for spheres of radius {cell.radius:g};"
            " give the semi-axes in µm, or a smaller radius"
        )
    # Measured bases scatter about the outline, so one sphere's radius of slack is allowed.
    x, y = cell.base
    if math.hypot(x / (short - cell.radius), y / (long - cell.radius)) < 1:
        surface = long * math.sqrt(1 - (x / short) ** 2)
        raise InputError(
            f"[cell] base: [{x:g}, {y:g}] is inside the body, [{short:g}, {long:g}]; move it"
            f" to the surface, [{x:g}, {surface:.2f}], or correct {key}"
        )


def check_table(table: TableKeys) -> None:
    if len(table.psi) > 1 and len(table.amplitude) > 1:
        raise InputError(
            "[table] psi and amplitude: a table has a range of one of them, not of both; leave psi"
            " out, or amplitude"
        )


def check_grid(table: TableKeys, grid: Grid) -> None:
    where = f"[{grid.section}]"
    if len(table.psi) == 1 and math.isfinite(kbar := grid.listed("kbar")[0]):
        raise InputError(
            f"{where} kbar: {kbar:g} lets the base pivot, but the table is for a rigid base"
            " (psi = 0); write kbar = inf, or give [table] psi a range (for an isolated pair,"
            " use k)"
        )
    if len(table.amplitude) == 1 and (time := grid.listed("amplitude_time")[-1]):
        raise InputError(
            f"{where} amplitude_time: {time:g} lets the amplitudes change, but [table] amplitude"
            " has no range; write amplitude = { from = 0.8, to = 1.2, points = 5 } there"
        )
    if (flow := flow_key(grid)) and any(grid.listed("translation")):
        raise InputError(
            f"{where} {flow} and translation: a cell that translates drifts with the flow, and"
            " feels nothing; write translation = false"
        )


def check_cell_against(cell: Cell, table: TableKeys, grids: list[Grid]) -> None:
    if cell.body is None and len(table.psi) > 1:
        raise InputError(
            "[table] psi: an isolated pair has no body to pivot against; leave psi out"
            " (its spring is k)"
        )
    for grid in grids if math.isfinite(cell.chamber) else []:
        if flow := flow_key(grid):
            raise InputError(
                f"[{grid.section}] {flow} and [cell] chamber: a flow between walls is not uniform,"
                " and the model has none; leave out one of them"
            )


def flow_key(grid: Grid) -> str | None:
    """The key that sets a flow, if one does."""
    names = [name for name in ("flow", "flow_amplitude") if name in grid.declared()]
    return next((name for name in names if any(grid.listed(name))), None)
