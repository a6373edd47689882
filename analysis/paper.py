"""Draw the theory figures of Geyer et al. (2013) for a cell, and check the paper's claims on it."""

from collections.abc import Sequence

from analysis.commands.held import held_values
from sweep.console.arguments import study_parser
from sweep.console.cli import run


def main(argv: Sequence[str] | None = None) -> None:
    out = "writes DIR/paper/, and uses or makes DIR/friction.zarr"
    parser = study_parser("analysis.paper", __doc__, out)
    parser.add_argument("--cell", metavar="NAME", help="of a study with many cells, this one")
    pick = "of a study with [vary], the cell with this value; may be repeated"
    parser.add_argument("--at", action="append", default=[], metavar="KEY=VALUE", help=pick)
    options = parser.parse_args(argv)
    at = held_values(options.at) | ({} if options.cell is None else {"cell": options.cell})

    from sweep.studies.study_file import load_study

    study = load_study(options.study)  # before the slow imports, to refuse a bad one at once
    from analysis.panels.writing import write_paper_figures

    page = write_paper_figures(study, options.out, at)
    print(f"The figures and claims.csv are in {page.parent}; open {page}")


if __name__ == "__main__":
    run(main)
