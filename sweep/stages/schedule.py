"""Which rank computes which part of the friction table, and which shapes it needs for that.

A task is one batch together with its mirror image. Tasks are done in steps. At the start of a
step, each shape that is needed for the first time is computed by one rank and sent to all that
will use it; a rank drops a shape after its last use. Steps go through the table a few rows of φL
at a time, so a rank holds no more than one ψ's right flagella and a few left ones. With a
range of amplitudes every shape meets every other, so one rank alone holds nearly all of them.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import groupby

import numpy as np

from sweep.layouts.layout import Index, Layout

# The right flagellum at these indices of (φ, ψ) or (φ, ψ, A). The left one at ψ is that at −ψ.
Shape = tuple[int, ...]

# More makes the ranks wait for each other less often, but they hold more shapes.
TASKS_IN_A_STEP = 8


@dataclass(frozen=True)
class Task:
    index: Index
    mirror: Index
    lefts: tuple[Shape, ...]
    rights: tuple[Shape, ...]

    @property
    def is_own_mirror(self) -> bool:
        return self.index == self.mirror

    @property
    def pairs(self) -> int:
        """The pairs to solve: a batch that is its own mirror needs one triangle."""
        n = len(self.lefts)
        return n * (n + 1) // 2 if self.is_own_mirror else n * len(self.rights)


@dataclass
class Step:
    tasks: dict[int, list[Task]]  # by rank
    makers: dict[Shape, int] = field(default_factory=dict)
    users: dict[Shape, list[int]] = field(default_factory=dict)  # now or later
    expired: dict[int, list[Shape]] = field(default_factory=dict)  # by rank, after this step


def tasks_for(layout: Layout, batches: Iterable[Index]) -> list[Task]:
    """The tasks that make these batches, slab by slab; a slab is one ψ, AL and AR."""
    last = layout.grid_shape[2] - 1

    def mirror(index: Index) -> Index:
        """Γ(φL, φR, ψ, AL, AR) ↔ Γ(φR, φL, −ψ, AR, AL)."""
        row, column, psi, *amplitudes = index
        return column, row, last - psi, *amplitudes[::-1]

    chosen = {max(index, mirror(index), key=lambda index: index[::-1]) for index in batches}
    tasks = []
    for index in sorted(chosen, key=lambda index: (index[:1:-1], index)):
        (rows, columns, *_), (psi, *amplitudes) = layout.region(index), index[2:]
        lefts = tuple((i, last - psi, *amplitudes[:1]) for i in range(rows.start, rows.stop))
        rights = tuple((j, psi, *amplitudes[1:]) for j in range(columns.start, columns.stop))
        tasks.append(Task(index, mirror(index), lefts, rights))
    return tasks


def plan(tasks: list[Task], ranks: int) -> list[Step]:
    steps = [Step(_deal(group, ranks)) for group in _groups(tasks, ranks * TASKS_IN_A_STEP)]
    first_use: dict[Shape, int] = {}
    last_use: dict[Shape, dict[int, int]] = defaultdict(dict)
    for number, step in enumerate(steps):
        for rank, own in step.tasks.items():
            for shape in (shape for task in own for shape in task.lefts + task.rights):
                first_use.setdefault(shape, number)
                last_use[shape][rank] = number
    for shape, number in first_use.items():
        steps[number].users[shape] = list(last_use[shape])
    for step in steps:
        step.makers = _choose_makers(step.users, ranks)
        for shape, maker in step.makers.items():
            if maker not in last_use[shape]:
                last_use[shape][maker] = first_use[shape]
            for rank, number in last_use[shape].items():
                steps[number].expired.setdefault(rank, []).append(shape)
    return steps


def _groups(tasks: list[Task], size: int) -> Iterator[list[Task]]:
    """About `size` tasks each: several whole slabs, or some whole rows of one slab."""
    slabs = [list(slab) for _, slab in groupby(tasks, lambda task: task.index[2:])]
    if slabs and max(map(len, slabs)) <= size:
        yield from _join(slabs, size)
        return
    for slab in slabs:
        yield from _join([list(row) for _, row in groupby(slab, lambda task: task.index[0])], size)


def _join(pieces: list[list[Task]], size: int) -> Iterable[list[Task]]:
    lengths = [len(piece) for piece in pieces]
    groups: dict[int, list[Task]] = defaultdict(list)
    for part, piece in zip(_cut(lengths, math.ceil(sum(lengths) / size)), pieces, strict=True):
        groups[part] += piece
    return groups.values()


def _deal(tasks: list[Task], ranks: int) -> dict[int, list[Task]]:
    """Equal work for each rank, in whole columns where possible: they share right flagella."""
    tasks = sorted(tasks, key=lambda task: task.index[::-1])
    parts = _cut([task.pairs for task in tasks], ranks) if len(tasks) > ranks else range(len(tasks))
    dealt: dict[int, list[Task]] = defaultdict(list)
    for rank, task in zip(parts, tasks, strict=True):
        dealt[rank].append(task)
    return dict(dealt)


def _cut(weights: list[int], parts: int) -> list[int]:
    """For each weight in a row, which of `parts` equal stretches holds its middle."""
    ends = np.cumsum(weights)
    return ((2 * ends - weights) * parts // (2 * ends[-1])).tolist()


def _choose_makers(users: dict[Shape, list[int]], ranks: int) -> dict[Shape, int]:
    """An equal number for each rank; one that uses the shape where possible, to save a message."""
    quota, load, makers = math.ceil(len(users) / ranks), [0] * ranks, {}
    for shape in sorted(users, key=lambda shape: len(users[shape])):
        maker = min(users[shape], key=load.__getitem__)
        if load[maker] >= quota:
            maker = min(range(ranks), key=load.__getitem__)
        makers[shape] = maker
        load[maker] += 1
    return makers


def most_shapes_held(steps: list[Step]) -> Counter[int]:
    """For each rank, the most shapes that it holds at once."""
    held: Counter[int] = Counter()
    most: Counter[int] = Counter()
    for step in steps:
        for shape, maker in step.makers.items():
            held.update({maker, *step.users[shape]})
        most |= held
        held.subtract({rank: len(shapes) for rank, shapes in step.expired.items()})
    return most
