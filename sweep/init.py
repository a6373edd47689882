"""Print the built-in study, commented, as a start for your own."""

import argparse
import sys

from sweep.console.cli import as_typed, run


def main() -> None:
    argparse.ArgumentParser(
        prog=as_typed("sweep.init"),
        description=__doc__,
        epilog="example: python -m sweep.init > study.toml",
    ).parse_args()
    from sweep.studies.study_file import commented_defaults

    # Bytes, since TOML is UTF-8 whatever the locale.
    sys.stdout.buffer.write(commented_defaults().encode())


if __name__ == "__main__":
    run(main)
