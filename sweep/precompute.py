"""Compute the friction table, alone or under mpirun or srun. Run it again to resume."""

import argparse
import sys
from typing import TYPE_CHECKING

from sweep.console.arguments import stage_parser
from sweep.console.cli import SOME_FAILED, run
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
    store from other inputs is refused unless `overwrite` is set. The tables of many cells have
    the dimension `cell` and each varied key in front.
    """
    import tempfile

    from sweep.parallel.team import Team
    from sweep.results.opening import as_dataset, friction_dataset
    from sweep.stages.crew import choose_crew
    from sweep.stages.tables import fill_tables, table_in_memory
    from sweep.studies.study import Study
    from sweep.studies.study_file import load_study

    study = study if isinstance(study, Study) else load_study(study)
    choose_crew(study, Team())  # refuses a table that is too large
    if out is not None:
        return friction_dataset(fill_tables(study, out, overwrite, Team()).store)
    if not study.population.axes:
        return as_dataset(*table_in_memory(study))
    with tempfile.TemporaryDirectory() as folder:
        return compute_friction(study.replace(landscape={"errors": False}), folder).load()


def main() -> int:
    parser = stage_parser("sweep.precompute", __doc__)
    parser.set_defaults(exit_status=0)
    arguments = parser.parse_args()
    with joined_team() as team:
        from sweep.studies.study_file import load_together

        study = load_together(arguments.study, team.share)
        from sweep.stages.crew import choose_crew

        team.run_among(choose_crew(study, team), lambda crew: _work(study, arguments, crew))
    return arguments.exit_status


def _work(study: "Study", arguments: argparse.Namespace, crew: "Team") -> None:
    from sweep.results.summary import describe_tables
    from sweep.stages.tables import fill_tables

    store, computed, companions, failed = fill_tables(
        study, arguments.out, arguments.overwrite, crew
    )
    if not crew.leads:
        return
    unit, made = ("cells", " table(s)") if study.population.axes else ("configurations", "")
    done = f"{computed:,}{made} computed now" if computed or failed else "all were there already"
    more = f"; {companions:,} more table(s) for the error bars" if companions else ""
    print(f"{store.path}: {store.layout.points:,} {unit}, {done}{more}")
    print(describe_tables(store), flush=True)
    if failed:
        print(f"error: {failed:,} cell(s) failed; the others are done", file=sys.stderr)
        arguments.exit_status = SOME_FAILED


if __name__ == "__main__":
    run(main)
