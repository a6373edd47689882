"""The baseline for dask: the built-in landscape's batches on a bare process pool, unsaved."""

import multiprocessing
import sys
import time
from functools import cache
from typing import Any

from sweep.parallel.machine import usable_cores, use_one_thread


@cache
def _prepared(folder: str) -> tuple[Any, Any, Any]:
    import sweep
    from sweep.physics.dynamics import Dynamics
    from sweep.results.opening import find_store
    from sweep.stages.batch import read_for_workers
    from sweep.stores.layout import layout_of

    study = sweep.Study()
    table = read_for_workers(find_store(folder, "friction"))
    return Dynamics(table), layout_of("landscape", study), study.landscape


def _batch(folder: str, index: tuple[int, ...]) -> tuple[Any, float]:
    from sweep.stages.batch import batch_axes, compute_batch

    dynamics, layout, grid = _prepared(folder)
    start = time.monotonic()
    arrays = compute_batch(dynamics, batch_axes(layout, index), grid.beats, grid.tolerance)
    return arrays, time.monotonic() - start


def main(folder: str) -> None:
    use_one_thread()
    from sweep.stores.layout import layout_of
    from sweep.studies.study import Study

    batches = [(folder, index) for index in layout_of("landscape", Study()).batches()]
    with multiprocessing.get_context("spawn").Pool(usable_cores()) as pool:
        print(sum(seconds for _, seconds in pool.starmap(_batch, batches, chunksize=1)))


if __name__ == "__main__":
    main(sys.argv[1])
