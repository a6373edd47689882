"""Refusing a friction table that the ranks' memory cannot hold."""

import socket

from sweep import friction
from sweep.errors import InputError
from sweep.parallel.machine import usable_memory
from sweep.parallel.team import Team
from sweep.schedule import most_shapes_held, plan, tasks_for
from sweep.stores.layout import Layout
from sweep.study import Study

# Checking the table's accuracy, or using it, takes the table and its interpolant.
COPIES_OF_THE_TABLE = 8


def check_memory(study: Study, layout: Layout, team: Team) -> None:
    nodes = team.from_each((socket.gethostname(), usable_memory()))
    team.from_leader(lambda: _refuse_too_large(study, layout, nodes))


def _refuse_too_large(study: Study, layout: Layout, nodes: list[tuple[str, int]]) -> None:
    """`nodes` holds each rank's host and that host's memory."""
    table_bytes = COPIES_OF_THE_TABLE * layout.nbytes
    if table_bytes > nodes[0][1]:
        raise InputError(
            f"[table]: {layout.points:,} configurations need about {table_bytes / 1e9:,.1f} GB of"
            f" memory, and there are {nodes[0][1] / 1e9:,.1f} GB; give fewer phases, or fewer psi"
        )
    held = most_shapes_held(plan(tasks_for(layout, layout.batches()), len(nodes)))
    solver_bytes, shape_bytes = friction.rank_memory(study), friction.shape_bytes(study)
    for host, memory in dict(nodes).items():
        ranks = [rank for rank, node in enumerate(nodes) if node[0] == host]
        needed = sum(solver_bytes + held[rank] * shape_bytes for rank in ranks)
        if needed > memory:
            fewer = "start fewer ranks on a node, " if len(ranks) > 1 else ""
            raise InputError(
                f"the table needs about {needed / 1e9:,.1f} GB of memory for {len(ranks)} rank(s)"
                f" on {host}, which has {memory / 1e9:,.1f} GB; {fewer}ask for more memory, or"
                " lower [table] order or phases, or [cell] body_spheres or beads"
            )
