"""Draw the maps of a landscape: one HTML page, with its figures as PNG and PDF, and CSV files."""

import argparse
from collections.abc import Sequence
from contextlib import nullcontext

from sweep.console.cli import run
from sweep.console.errors import InputError

EXAMPLES = """examples:
  python -m analysis.report results
  python -m analysis.report --axes kbar mismatch --at k=inf --at delta0=0.75
  python -m analysis.report cell_a cell_b --measured 0.25 --out comparison"""


def held_values(settings: Sequence[str]) -> dict[str, str]:
    """The values in settings such as "k=2000" and "translation=true"."""
    held = {}
    for setting in settings:
        axis, _, text = (part.strip() for part in setting.partition("="))
        if axis in held:
            raise InputError(f"--at gives {axis} twice; give it once")
        if not text:
            raise InputError(f"--at {setting}: write AXIS=VALUE, as in k=2000 or translation=true")
        held[axis] = text
    return held


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        prog="python -m analysis.report",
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
    seek = "find the stiffnesses that give this λ (default: the paper's 0.3)"
    add("--measured", type=float, default=0.3, metavar="LAMBDA", help=seek)
    cluster = "reduce on a running dask cluster: its address or scheduler file (default: here)"
    add("--scheduler", metavar="ADDRESS", help=cluster)
    options = parser.parse_args(argv)
    at = held_values(options.at)

    from analysis.reporting.writing import write_report
    from sweep.parallel.remote import scheduler_client

    with scheduler_client(options.scheduler) if options.scheduler else nullcontext() as client:
        folders = options.folders or "results"
        page = write_report(folders, options.out, options.axes, at, options.measured, client)
    print(f"The maps are in {page.parent}; open {page}")


if __name__ == "__main__":
    run(main)
