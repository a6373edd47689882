"""Write the stores of a results folder as one HDF5 file, for MATLAB and the like."""

import argparse
from pathlib import Path

from sweep.console.cli import as_typed, run


def main() -> None:
    parser = argparse.ArgumentParser(as_typed("sweep.export"), description=__doc__)
    parser.add_argument("folder", metavar="DIR", help="the results folder")
    parser.add_argument("file", metavar="FILE.h5", type=Path, help="the file to write")
    parser.add_argument("--overwrite", action="store_true", help="replace an earlier export")
    arguments = parser.parse_args()
    from sweep.results.hdf5 import export

    groups = export(arguments.folder, arguments.file.expanduser(), arguments.overwrite)
    print(f"{arguments.file}: {' and '.join(f'/{group}' for group in groups)}")


if __name__ == "__main__":
    run(main)
