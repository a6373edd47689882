"""Arguments that `analysis.beat` and `analysis.couplings` share."""

import argparse
import math
from collections.abc import Callable
from pathlib import Path

from sweep.console.cli import as_typed

DIRECTIONS = {"up": 0.0, "left": 90.0, "down": 180.0, "right": -90.0}  # α in degrees


def number(least: float, most: float) -> Callable[[str], float]:
    def parse(text: str) -> float:
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not least <= value <= most:
            raise argparse.ArgumentTypeError(f"{text!r} is not a number from {least:g} to {most:g}")
        return value

    return parse


def command_parser(command: str, description: str | None) -> argparse.ArgumentParser:
    """A parser with --out, --overwrite and --fps."""
    parser = argparse.ArgumentParser(as_typed(command), description=description, allow_abbrev=False)
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("results"),
        metavar="DIR",
        help="the folder to write to (default: results)",
    )
    parser.add_argument(
        "--overwrite", action="store_true", help="replace the files of an earlier run"
    )
    parser.add_argument(
        "--fps",
        type=number(1, 1e6),
        metavar="N",
        help="frames a second, where time is not given in ms",
    )
    return parser
