"""Track a Chlamydomonas cell's body and both flagella in a movie.

Writes pose.csv and tracks.csv, which `python -m analysis.beat tracks.csv --pose pose.csv` reads,
and overlay.png to check by eye. Its accuracy is known from rendered movies only.
"""

import argparse
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

from sweep.console.cli import as_typed, run
from sweep.console.errors import InputError

EXTRA = {"skimage": "scikit-image", "tifffile": "tifffile"}


def parser() -> argparse.ArgumentParser:
    options = argparse.ArgumentParser(prog=as_typed("analysis.track"), description=__doc__)
    add = options.add_argument
    add(
        "movie",
        type=Path,
        metavar="MOVIE",
        help="a TIFF stack, a video (AVI, MP4, WebM), or a folder of numbered frames",
    )
    add("--pixel-size", type=float, required=True, metavar="UM", help="µm a pixel, at the specimen")
    add(
        "--fps", type=float, metavar="N", help="frames a second, as the camera took them (required)"
    )
    add("--out", type=Path, default=Path("results"), metavar="DIR", help="default: results")
    add(
        "--flagella",
        choices=("auto", "dark", "bright"),
        default="auto",
        help="how they look against the background (default: found from the movie)",
    )
    add(
        "--crop",
        type=int,
        nargs=4,
        metavar=("LEFT", "TOP", "WIDTH", "HEIGHT"),
        help="look only here, in pixels from the top left; results keep the whole frame's origin",
    )
    add("--frames", type=int, nargs=2, metavar=("FIRST", "LAST"), help="only these, counted from 0")
    add("--workers", type=int, metavar="N", help="processes (default: one for each core)")
    add("--overwrite", action="store_true", help="replace the results of an earlier run in DIR")
    return options


def main(arguments: Sequence[str] | None = None) -> None:
    options = vars(parser().parse_args(arguments))
    if missing := [name for module, name in EXTRA.items() if find_spec(module) is None]:
        raise InputError(
            f"tracking needs {' and '.join(missing)}; install the extra `tracking`:"
            " pip install '.[tracking]' in the chlamysweep folder"
        )
    from analysis.tracking.movies.opening import open_movie

    movie = open_movie(options.pop("movie"))
    if options["fps"] is None:
        hint = ""
        if movie.playback_rate:
            hint = (
                f". {movie.path} plays at {movie.playback_rate:.5g}, but a high-speed movie is"
                " usually saved to play slowly"
            )
        raise InputError(
            f"--fps is missing; give the frames that the camera took in a second{hint}"
        )
    from analysis.tracking.run import track_movie  # slow to load, so bad movies are refused first

    print(track_movie(movie, **options))


if __name__ == "__main__":
    run(main)
