"""Report on a study's results: one HTML page, with its figures as PNG and PDF, and CSV files."""

import argparse
import gc
from collections.abc import Sequence
from contextlib import nullcontext

from analysis.commands.held import held_values
from sweep.console.cli import as_typed, run

EXAMPLES = """examples:
  python -m analysis.report results
  python -m analysis.report --axes kbar mismatch --at k=inf --at delta0=0.75
  python -m analysis.report cell_a cell_b --measured 0.25 --out comparison
  python -m analysis.report mutants --cell ptx1-3 --measured fit/adler.csv"""


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        prog=as_typed("analysis.report"),
        description=__doc__,
        epilog=EXAMPLES,
        allow_abbrev=False,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("folders", nargs="*", metavar="DIR", help="results to compare (default: results)")
    add("--out", metavar="DIR", help="where the report goes (default: report/ in the first DIR)")
    add("--axes", nargs=2, metavar=("X", "Y"), help="any two, for the λ maps (default: k kbar)")
    hold = "hold an axis here in each figure that does not vary it; may be repeated"
    add("--at", action="append", default=[], metavar="AXIS=VALUE", help=hold)
    pick = "of a study with many cells, report on this one; repeat it to compare several"
    add("--cell", action="append", default=[], metavar="NAME", help=pick)
    seek = "find the stiffnesses that give this λ, or that of an adler.csv (default: 0.3)"
    add("--measured", default=0.3, metavar="LAMBDA|FILE", help=seek)
    cluster = "reduce on a running dask cluster: its address or scheduler file (default: here)"
    add("--scheduler", metavar="ADDRESS", help=cluster)
    options = parser.parse_args(argv)
    at = held_values(options.at)

    # The imports make most of all objects, and no garbage: no collection should walk through them.
    gc.disable()
    from analysis.reporting.writing import write_report
    from sweep.parallel.remote import scheduler_client

    gc.freeze()
    gc.enable()

    with scheduler_client(options.scheduler) if options.scheduler else nullcontext() as client:
        folders = options.folders or "results"
        page = write_report(
            folders, options.out, options.axes, at, options.measured, client, options.cell
        )
    print(f"The maps are in {page.parent}; open {page}")


if __name__ == "__main__":
    run(main)
