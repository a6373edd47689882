"""Show what is done, left, damaged or failed in a results folder."""

import argparse

from sweep.console.cli import as_typed, run


def main() -> None:
    parser = argparse.ArgumentParser(as_typed("sweep.status"), description=__doc__)
    parser.add_argument(
        "folder", nargs="?", default="results", metavar="DIR", help="default: results"
    )
    arguments = parser.parse_args()
    from sweep.results.summary import summarize

    print(summarize(arguments.folder))


if __name__ == "__main__":
    run(main)
