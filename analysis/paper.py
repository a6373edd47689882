"""Draw the theory figures of Geyer et al. (2013) for a cell, and check the paper's claims on it."""

import argparse
from collections.abc import Sequence

from sweep.cli import run


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        "python -m analysis.paper", description=__doc__, allow_abbrev=False
    )
    parser.add_argument(
        "study",
        nargs="?",
        metavar="STUDY",
        help="a study file, or a store to take the study from (default: the built-in study)",
    )
    parser.add_argument(
        "--out",
        default="results",
        metavar="DIR",
        help="writes DIR/paper/, and uses or makes DIR/friction.zarr (default: results)",
    )
    options = parser.parse_args(argv)

    from analysis.panels.writing import write_paper_figures

    page = write_paper_figures(options.study, options.out)
    print(f"The figures and claims.csv are in {page.parent}; open {page}")


if __name__ == "__main__":
    run(main)
