"""Sweep long runs with noise or an oscillating flow over a study's grid. Run it again to resume."""

from typing import TYPE_CHECKING

from sweep.commands import sweeping
from sweep.console.cli import run

if TYPE_CHECKING:
    import xarray
    from distributed import Client

    from sweep.stores.kinds import Folder
    from sweep.studies.study import Study


def compute_ensemble(
    study: "Study | Folder | None" = None,
    out: "Folder" = "results",
    *,
    workers: int | None = None,
    client: "Client | None" = None,
    overwrite: bool = False,
) -> "xarray.Dataset":
    """The statistics of a study's `[ensemble]`, kept in `out/ensemble.zarr`.

    It needs the study's table in `out/friction.zarr`. The arguments are those of
    `compute_landscape`.
    """
    return sweeping.compute("ensemble", study, out, workers, client, overwrite)


def main() -> int:
    return sweeping.command("ensemble", __doc__)


if __name__ == "__main__":
    run(main)
