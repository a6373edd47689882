"""Print the built-in study, commented, as a start for your own."""

import argparse
import sys
from importlib.resources import files

from sweep.console.cli import run


def main() -> None:
    argparse.ArgumentParser(
        prog="python -m sweep.init",
        description=__doc__,
        epilog="example: python -m sweep.init > study.toml",
    ).parse_args()
    # Bytes, since TOML is UTF-8 whatever the locale.
    sys.stdout.buffer.write(files("sweep.studies").joinpath("builtin.toml").read_bytes())


if __name__ == "__main__":
    run(main)
