"""Arguments that several commands take."""

import argparse

from sweep.console.cli import as_typed


def study_parser(
    command: str, description: str | None, out: str = "the results folder"
) -> argparse.ArgumentParser:
    """A parser with STUDY and --out."""
    parser = argparse.ArgumentParser(as_typed(command), description=description, allow_abbrev=False)
    parser.add_argument(
        "study",
        nargs="?",
        metavar="STUDY",
        help="a study file, or a store to take the study from (default: the built-in study)",
    )
    parser.add_argument("--out", default="results", metavar="DIR", help=f"{out} (default: results)")
    return parser


def stage_parser(
    command: str, description: str | None, overwrite: str = "start anew, replacing the store"
) -> argparse.ArgumentParser:
    """A parser with STUDY, --out and --overwrite."""
    parser = study_parser(command, description)
    parser.add_argument("--overwrite", action="store_true", help=overwrite)
    return parser


def positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of 1 or more")
    return int(text)
