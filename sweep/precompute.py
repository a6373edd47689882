"""Compute the friction table, alone or under mpirun or srun. Run it again to resume."""

import argparse
from typing import TYPE_CHECKING

from sweep.console.arguments import stage_parser
from sweep.console.cli import run
from sweep.parallel.launch import joined_team

if TYPE_CHECKING:
    import xarray

    from sweep.parallel.team import Team
    from sweep.stores.kinds import Folder
    from sweep.studies.study import Study


def compute_friction(
    study: "Study | Folder | None" = None, out: "Folder | None" = None, *, overwrite: bool = False
) -> "xarray.Dataset":
    """The friction table of a study (the built-in one for None), computed in this process.

    With `out`, it is kept in `out/friction.zarr`, and only what is missing there is computed. A
    store from other inputs is refused unless `overwrite` is set.
    """
    from sweep.parallel.team import Team
    from sweep.results.opening import as_dataset
    from sweep.stages.crew import choose_crew
    from sweep.stages.tabulate import tabulate, tabulate_in_memory
    from sweep.stores.reading import read_finished_table
    from sweep.studies.study import Study
    from sweep.studies.study_file import load_study

    study = study if isinstance(study, Study) else load_study(study)
    choose_crew(study.cell, study.table, Team())  # refuses a table that is too large
    if out is None:
        return as_dataset(*tabulate_in_memory(study))
    store, _ = tabulate(study, out, overwrite, Team())
    return as_dataset(store.layout, read_finished_table(store), store.attrs)


def main() -> None:
    arguments = stage_parser("sweep.precompute", __doc__).parse_args()
    with joined_team() as team:
        from sweep.studies.study_file import load_study

        study = team.from_leader(lambda: load_study(arguments.study))
        from sweep.stages.crew import choose_crew

        team.run_among(
            choose_crew(study.cell, study.table, team), lambda crew: _work(study, arguments, crew)
        )


def _work(study: "Study", arguments: argparse.Namespace, crew: "Team") -> None:
    from sweep.physics.accuracy import describe
    from sweep.stages.tabulate import tabulate

    store, computed = tabulate(study, arguments.out, arguments.overwrite, crew)
    if crew.leads:
        done = f"{computed:,} computed now" if computed else "all were there already"
        print(f"{store.path}: {store.layout.points:,} configurations, {done}")
        print(describe(store.attrs), flush=True)


if __name__ == "__main__":
    run(main)
