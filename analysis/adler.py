"""Fit Adler's equation to two measured phases: λ, the mismatch, the quality and the slips."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from analysis.commands.arguments import command_parser
from sweep.console.cli import run
from sweep.console.errors import warn


def _parser() -> argparse.ArgumentParser:
    parser = command_parser("analysis.adler", __doc__)
    parser.add_argument(
        "phases",
        type=Path,
        metavar="PHASES",
        help="a table of time, phi_l and phi_r, such as the phases.csv of analysis.beat",
    )
    return parser


def main(argv: Sequence[str] | None = None) -> None:
    args = _parser().parse_args(argv)

    from analysis.adler_fit.series import read_difference
    from analysis.commands.outputs import check_folder, figure_files, write_files

    names = ["adler.csv", "adler.png", "adler.pdf"]
    check_folder(args.out, names, [args.phases], args.overwrite)
    series = read_difference(args.phases, args.fps)

    from analysis.adler_fit.checks import doubts
    from analysis.adler_fit.figure import adler_figure
    from analysis.adler_fit.outputs import adler_csv, summary
    from analysis.adler_fit.regression import fit_adler

    fit = fit_adler(series)
    found = doubts(fit)
    for doubt in found:
        warn(doubt)
    table = {"adler.csv": adler_csv(fit, len(found))}
    write_files(args.out, table | figure_files(adler_figure(fit), "adler"))
    print(*summary(fit), f"wrote {', '.join(names)} in {args.out}", sep="\n")


if __name__ == "__main__":
    run(main)
