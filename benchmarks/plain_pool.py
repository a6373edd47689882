"""The baseline for dask: the built-in landscape's batches on a bare process pool, unsaved."""

import multiprocessing
import sys
import time
from functools import cache
from typing import Any

from sweep.parallel.machine import usable_cores, use_one_thread


@cache
def _dynamics(folder: str) -> Any:
    import sweep
    from sweep.physics.dynamics import Dynamics

    return Dynamics.of(sweep.open_friction(folder))


def _batch(folder: str, call: Any) -> tuple[Any, float]:
    dynamics, start = _dynamics(folder), time.monotonic()
    return call.function(dynamics, *call.arguments), time.monotonic() - start


def every_piece(study: Any, layout: Any, room: int) -> Any:
    import numpy as np

    from sweep.stages.grid import pieces_of

    for index in layout.batches():
        yield from pieces_of(study, layout, index, np.ones(layout.extent(index), bool), room)


def main(folder: str) -> None:
    use_one_thread()
    from sweep.stages.boxes import STAGES
    from sweep.stages.grid import calls, points_in_a_box
    from sweep.studies.study import Study

    stage, study = STAGES["landscape"], Study()
    layout = stage.kind.layout(study)
    room = points_in_a_box(stage, study, layout.points)
    work = calls(stage, study, layout, lambda _: None, every_piece(study, layout, room))
    batches = [(folder, call) for call in work]
    with multiprocessing.get_context("spawn").Pool(usable_cores()) as pool:
        print(sum(seconds for _, seconds in pool.starmap(_batch, batches, chunksize=1)))


if __name__ == "__main__":
    main(sys.argv[1])
