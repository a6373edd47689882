"""Which ranks work on friction tables: as many as have a task and fit in memory."""

import socket
import sys
from collections import Counter

from sweep.console.errors import InputError
from sweep.layouts.layout import Layout
from sweep.layouts.table import table_layout
from sweep.parallel.machine import usable_memory
from sweep.parallel.team import Team
from sweep.stages.schedule import most_shapes_held, plan, tasks_for
from sweep.studies.study import Study

# Checking the table's accuracy, or using it, takes the table and its interpolant.
COPIES_OF_THE_TABLE = 8
# Python and its libraries, in a rank that works and in one that only waits.
WORKING_BYTES, WAITING_BYTES = 100e6, 40e6
# Left for the system, when choosing how many ranks share a node.
SPARE_MEMORY = 0.2


def choose_crew(study: Study, team: Team) -> list[int]:
    """Collective. Rank 0 is always chosen; a table too large for it is refused."""
    nodes = team.from_each((socket.gethostname(), usable_memory()))
    return team.from_leader(lambda: _choose(study, nodes))


def check_memory(study: Study, memory: int) -> None:
    """Refuse a study whose table could not be made on a node with this many bytes."""
    _choose(study, [("", memory)])


def _choose(study: Study, nodes: list[tuple[str, int]]) -> list[int]:
    """`nodes` holds each rank's host and that host's memory."""
    from sweep.physics.friction import rank_memory, shape_bytes

    cell = max((member.cell for member in study.members), key=lambda c: (c.body_spheres, c.beads))
    table, tables = study.table, len(study.members)
    layout, memory = table_layout(cell, table), nodes[0][1]
    _check_table(layout, memory)
    tasks = tasks_for(layout, layout.batches())
    wanted = min(len(nodes), tables * len(tasks))
    shapes = max(
        max(most_shapes_held(plan(tasks, ranks)).values()) for ranks in {1, min(wanted, len(tasks))}
    )
    each = WORKING_BYTES + rank_memory(cell, table) + shapes * shape_bytes(cell, table)
    if each > memory:
        raise InputError(
            f"the table needs about {each / 1e9:,.1f} GB of memory, and there are"
            f" {memory / 1e9:,.1f} GB; ask for more memory, or lower [table] order or phases, or"
            " [cell] body_spheres or beads"
        )
    launched = Counter(host for host, _ in nodes)
    room = {
        host: (1 - SPARE_MEMORY) * size - launched[host] * WAITING_BYTES for host, size in nodes
    }
    crew: list[int] = []
    for rank, (host, _) in enumerate(nodes):
        room[host] -= each - WAITING_BYTES
        if len(crew) < wanted and (rank == 0 or room[host] >= 0):
            crew.append(rank)
    if len(crew) < len(nodes):
        reason = "work" if len(crew) == wanted else f"memory ({each / 1e9:.1f} GB each)"
        print(f"there is {reason} for {len(crew)} of the {len(nodes)} ranks", file=sys.stderr)
    return crew


def _check_table(layout: Layout, memory: int) -> None:
    needed = COPIES_OF_THE_TABLE * layout.nbytes
    if needed > memory:
        raise InputError(
            f"[table]: {layout.points:,} configurations need about {needed / 1e9:,.1f} GB of"
            f" memory, and there are {memory / 1e9:,.1f} GB; give fewer phases, or fewer psi"
        )
