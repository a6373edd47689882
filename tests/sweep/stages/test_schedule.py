from collections import Counter

import numpy as np
import pytest

from sweep import Study
from sweep.stages.schedule import most_shapes_held, plan, tasks_for
from sweep.stores.kinds import FRICTION


def table_layout(phases, slabs):
    psi = np.linspace(-0.3, 0.3, slabs).tolist() if slabs > 1 else 0
    return FRICTION.layout(Study(table={"phases": phases, "psi": psi}))


@pytest.mark.parametrize("ranks", [1, 2, 3, 8, 64, 1024])
@pytest.mark.parametrize("phases, slabs", [(4, 1), (14, 4), (24, 7), (72, 9)])
@pytest.mark.parametrize("missing", [1, 0.3])
def test_each_batch_has_one_writer_and_each_shape_one_maker(phases, slabs, ranks, missing):
    layout, random = table_layout(phases, slabs), np.random.default_rng(0)
    wanted = [index for index in layout.batches() if random.random() < missing]
    written, made, held = Counter(), Counter(), [set() for _ in range(ranks)]
    for step in plan(tasks_for(layout, wanted), ranks):
        for shape, maker in step.makers.items():
            made[shape] += 1
            for rank in {maker, *step.users[shape]}:
                held[rank].add(shape)
        for rank, tasks in step.tasks.items():
            for task in tasks:
                assert held[rank] >= {*task.lefts, *task.rights}
                written.update({task.index, task.mirror})
        for rank, shapes in step.expired.items():
            held[rank] -= set(shapes)
    assert set(written) >= set(wanted)
    assert len(written) <= 2 * len(wanted)
    assert set(written.values()) | set(made.values()) <= {1}
    assert not any(held)


@pytest.mark.parametrize("ranks", [1, 2, 8])
def test_a_rank_holds_little_more_than_one_slab_of_shapes(ranks):
    def most(phases, slabs):
        layout = table_layout(phases, slabs)
        return max(most_shapes_held(plan(tasks_for(layout, layout.batches()), ranks)).values())

    assert most(72, 9) <= 72 + 12
    assert most(72, 41) <= 72 + 12


@pytest.mark.parametrize("ranks, excess", [(2, 1.05), (8, 1.2), (64, 1.3)])
def test_work_on_a_large_table_is_even(ranks, excess):
    layout = table_layout(72, 9)
    steps = plan(tasks_for(layout, layout.batches()), ranks)
    loads = [[sum(task.pairs for task in own) for own in step.tasks.values()] for step in steps]
    assert sum(map(max, loads)) <= excess * sum(map(sum, loads)) / ranks
