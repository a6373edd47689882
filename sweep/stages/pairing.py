"""One rank's part of a table's steps: make shapes, exchange them, and pair them."""

from collections.abc import Callable, Iterator

import numpy as np

from kernels.coordinates import mirrored
from sweep.layouts.layout import Arrays, Index
from sweep.parallel import signals
from sweep.parallel.team import Team, Transfer
from sweep.physics.friction import CellSolver
from sweep.stages.schedule import Shape, Step, Task


def run_steps(
    steps: list[Step], solver: CellSolver, team: Team, write: Callable[[Index, Arrays], None]
) -> Iterator[Step]:
    """Do this rank's part of each step, and yield the step once every rank has done its own."""
    grids = [tuple(solver.table.phi), *solver.table.grids]
    shapes: dict[Shape, np.ndarray] = {}
    for number, step in enumerate(steps):
        sends: list[Transfer] = []
        receives: list[Transfer] = []
        for shape, maker in step.makers.items():
            if maker == team.rank:
                shapes[shape] = solver.shape(*(grids[n][i] for n, i in enumerate(shape)))
                sends += [(user, shapes[shape]) for user in step.users[shape] if user != maker]
            elif team.rank in step.users[shape]:
                shapes[shape] = np.empty(solver.shape_size)
                receives.append((maker, shapes[shape]))
        team.exchange(sends, receives)
        del sends, receives
        if number:  # the exchange was a meeting, so the step before needs none of its own
            yield steps[number - 1]
        for task in step.tasks.get(team.rank, []):
            signals.check()
            gamma, clearance = _solve(task, solver, shapes)
            write(task.index, _batch(task.index, gamma, clearance))
            if not task.is_own_mirror:
                write(task.mirror, _batch(task.mirror, mirrored(gamma).swapaxes(0, 1), clearance.T))
        for shape in step.expired.get(team.rank, []):
            del shapes[shape]
    team.meet()
    yield from steps[-1:]


def _batch(index: Index, gamma: np.ndarray, clearance: np.ndarray) -> Arrays:
    slab = tuple(range(2, len(index)))
    return {"gamma": np.expand_dims(gamma, slab), "clearance": np.expand_dims(clearance, slab)}


def _solve(
    task: Task, solver: CellSolver, shapes: dict[Shape, np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """Γ (lefts, rights, q, q) and the clearance (lefts, rights) of one batch."""
    clearance = np.empty((len(task.lefts), len(task.rights)))
    gamma = np.empty((*clearance.shape, solver.coordinates, solver.coordinates))
    for i, left in enumerate(task.lefts):
        for j, right in enumerate(task.rights):
            if task.is_own_mirror and j < i:
                gamma[i, j], clearance[i, j] = mirrored(gamma[j, i]), clearance[j, i]
            else:
                gamma[i, j], clearance[i, j] = solver.pair(shapes[left], shapes[right])
    return gamma, clearance
