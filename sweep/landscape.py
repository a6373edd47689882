"""Sweep the synchronization strength over a study's grid. Run it again to resume."""

from typing import TYPE_CHECKING

from sweep.commands import sweeping
from sweep.console.cli import run

if TYPE_CHECKING:
    import xarray
    from distributed import Client

    from sweep.stores.kinds import Folder
    from sweep.studies.study import Study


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
    return sweeping.compute("landscape", study, out, workers, client, overwrite)


def main() -> int:
    return sweeping.command("landscape", __doc__)


if __name__ == "__main__":
    run(main)
