"""Sweep the synchronization strength over a study's grid. Run it again to resume."""

from contextlib import AbstractContextManager, nullcontext
from typing import TYPE_CHECKING

from sweep.arguments import positive, stage_parser
from sweep.cli import run
from sweep.errors import InputError
from sweep.parallel import signals
from sweep.parallel.machine import usable_cores, use_one_thread

if TYPE_CHECKING:
    import xarray
    from distributed import Client

    from sweep.stores.store import Folder
    from sweep.study import Study


def compute_landscape(
    study: "Study | Folder | None" = None,
    out: "Folder" = "results",
    *,
    workers: int | None = None,
    client: "Client | None" = None,
    overwrite: bool = False,
) -> "xarray.Dataset":
    """The landscape of a study (the built-in one for None), kept in `out/landscape.zarr`.

    It needs the study's table in `out/friction.zarr`, and computes only what is missing: on a
    dask `client` of yours, or on `workers` local processes (by default, one for each core). A
    store from other inputs is refused unless `overwrite` is set.
    """
    import numpy as np

    from sweep.landscape_run import fill_landscape, warn_of_lost_points
    from sweep.results import lazy_landscape
    from sweep.study import Study, load_study

    if client is not None and workers is not None:
        raise InputError("give either workers or client: a client has its own workers")
    if workers is not None and workers < 1:
        raise InputError(f"workers: {workers} is too few; give 1 or more")
    study = study if isinstance(study, Study) else load_study(study)
    store, _ = fill_landscape(
        study,
        out,
        overwrite,
        lambda n: _local(workers, n) if client is None else nullcontext(client),
    )
    warn_of_lost_points(store)
    return lazy_landscape(store, np.ones(store.layout.batch_counts, bool))


def _local(workers: int | None, batches: int) -> AbstractContextManager["Client"]:
    from sweep.workers import local_client

    return local_client(min(workers or usable_cores(), batches))


def main() -> None:
    parser = stage_parser("sweep.landscape", __doc__)
    parser.add_argument(
        "--workers", type=positive, metavar="N", help="processes (default: one for each core)"
    )
    arguments = parser.parse_args()
    use_one_thread()
    with signals.stopping_on_signals():
        import numpy as np

        from sweep.study import load_study

        study = load_study(arguments.study)
        from sweep.landscape_run import fill_landscape
        from sweep.outcomes import count_statuses, describe_statuses

        store, computed = fill_landscape(
            study, arguments.out, arguments.overwrite, lambda n: _local(arguments.workers, n)
        )
        done = f"{computed:,} computed now" if computed else "all were there already"
        print(f"{store.path}: {store.layout.points:,} points, {done}")
        print(describe_statuses(count_statuses(store, np.ones(store.layout.batch_counts, bool))))


if __name__ == "__main__":
    run(main)
