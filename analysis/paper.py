"""Draw the theory figures of Geyer et al. (2013) for a cell, and check the paper's claims on it."""

from collections.abc import Sequence

from sweep.console.arguments import study_parser
from sweep.console.cli import run


def main(argv: Sequence[str] | None = None) -> None:
    out = "writes DIR/paper/, and uses or makes DIR/friction.zarr"
    options = study_parser("analysis.paper", __doc__, out).parse_args(argv)

    from sweep.studies.study_file import load_study

    study = load_study(options.study)  # before the slow imports, to refuse a bad one at once
    from analysis.panels.writing import write_paper_figures

    page = write_paper_figures(study, options.out)
    print(f"The figures and claims.csv are in {page.parent}; open {page}")


if __name__ == "__main__":
    run(main)
