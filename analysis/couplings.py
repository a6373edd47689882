"""Fit the coupling functions μ, ν and ρ to a time series of a cell's angle and both phases."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from analysis.commands.arguments import command_parser, number
from sweep.console.cli import run


def _parser() -> argparse.ArgumentParser:
    parser = command_parser("analysis.couplings", __doc__)
    parser.add_argument(
        "series",
        type=Path,
        metavar="SERIES",
        help="a table of time, alpha, phi_l and phi_r, such as the phases.csv of analysis.beat",
    )
    parser.add_argument(
        "--theory",
        type=Path,
        metavar="DIR",
        help="a results folder with a friction table, to draw its theory beside the fit",
    )
    parser.add_argument(
        "--harmonics",
        type=int,
        choices=range(1, 9),
        default=4,
        metavar="N",
        help="where the Fourier series end, 1 to 8 (default: 4)",
    )
    parser.add_argument(
        "--window",
        type=number(1, 1e9),
        metavar="MS",
        help="the length of the windows that give the errors (default: about 15 beats)",
    )
    return parser


def main(argv: Sequence[str] | None = None) -> None:
    args = _parser().parse_args(argv)

    from analysis.commands.outputs import check_folder, figure_files, write_files
    from analysis.coupling_fit.regression import fit_couplings
    from analysis.coupling_fit.series import read_series

    names = ["couplings.csv", "couplings_fit.csv", "couplings.png", "couplings.pdf"]
    check_folder(args.out, names, [args.series], args.overwrite)
    series = read_series(args.series, args.fps)

    from analysis.coupling_fit import outputs
    from analysis.coupling_fit.figure import couplings_figure
    from analysis.theory.reduced import ReducedModel
    from sweep.results.opening import open_friction

    model = ReducedModel.from_table(open_friction(args.theory)) if args.theory else None
    fit = fit_couplings(series, args.harmonics, args.window)
    tables = {
        "couplings.csv": outputs.couplings_csv(fit),
        "couplings_fit.csv": outputs.scalars_csv(fit),
    }
    write_files(args.out, {**tables, **figure_files(couplings_figure(fit, model), "couplings")})
    print(*outputs.summary(fit, model), f"wrote {', '.join(names)} in {args.out}", sep="\n")


if __name__ == "__main__":
    run(main)
