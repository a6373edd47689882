"""Turn tracked flagellar midlines into a beat, each frame's phase, a study file and a figure."""

import argparse
import math
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path

from analysis.commands.arguments import command_parser, number
from sweep.console.cli import run
from sweep.console.errors import InputError

_DIRECTIONS = {"up": 0.0, "left": 90.0, "down": 180.0, "right": -90.0}


def _axis(text: str) -> float | str:
    """α in rad, or "flagellum"."""
    word = text.strip().lower()
    if word == "flagellum":
        return word
    try:
        return math.radians(_DIRECTIONS[word] if word in _DIRECTIONS else number(-360, 360)(word))
    except argparse.ArgumentTypeError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not up, down, left, right, flagellum, or degrees from -360 to 360"
        ) from None


def _parser() -> argparse.ArgumentParser:
    parser = command_parser("analysis.beat", __doc__)
    parser.add_argument(
        "tracks",
        nargs="+",
        type=Path,
        metavar="TRACKS",
        help="a tracks table, a DeepLabCut CSV, a MATLAB or HDF5 file, or SpermQ's coordX file "
        "(and its coordY file, if that is not beside it)",
    )
    add = parser.add_argument_group("units and orientation (asked for if unknown)").add_argument
    add("--pixel-size", type=number(1e-6, 1e6), metavar="UM", help="µm in one unit of x and y")
    add("--y-axis", choices=["up", "down"], help="which way y counts in the picture")
    add("--base", choices=["first", "last"], help="the end of the points that is on the cell")
    add(
        "--axis",
        type=_axis,
        help="where a held cell's flagellar pole points in the picture: up, down, left, right, or "
        "degrees counter-clockwise from up; 'flagellum' follows a swimmer that has no pose",
    )
    add("--pose", type=Path, metavar="FILE", help="the body in each frame: time, x, y, alpha")
    add = parser.add_argument_group("MATLAB and HDF5").add_argument
    add("--x", metavar="NAME", help="the matrix of x")
    add("--y", metavar="NAME", help="the matrix of y")
    add("--frames-in", choices=["rows", "columns"], help="the way in which time runs")
    add = parser.add_argument_group("DeepLabCut").add_argument
    add(
        "--points",
        action="append",
        metavar="NAMES",
        help="the body parts along a flagellum, as 'a,b,c' or 'left*' (default: all); "
        "give it twice for the left flagellum and then the right",
    )
    add(
        "--likelihood",
        type=number(0, 1),
        metavar="P",
        help="a point that is less likely than this is lost (default: 0.6)",
    )
    add = parser.add_argument_group("the cell").add_argument
    add(
        "--body",
        type=number(1, 50),
        nargs=2,
        metavar=("SHORT", "LONG"),
        help="the body's semi-axes in µm, for the study file",
    )
    add(
        "--length",
        type=number(1.5, 1000),
        metavar="UM",
        help="the flagellum's length (default: as far as it is tracked)",
    )
    return parser


def main(argv: Sequence[str] | None = None) -> None:
    args = _parser().parse_args(argv)
    if args.pose and args.axis is not None:
        raise InputError("--pose and --axis both give the cell's direction. Give only one.")
    if args.body and args.body[0] > args.body[1]:
        raise InputError("--body takes the short semi-axis first. Swap the two.")
    if len(args.points or ()) > 2:
        raise InputError("--points is given more than twice. Give it once for each flagellum.")

    from analysis.commands.outputs import check_folder, figure_files, write_files
    from analysis.formats.tracks import Flags
    from analysis.recordings.cell_frame import to_cell_frame
    from analysis.recordings.reading import read_tracks

    names = ["beat.csv", "phases.csv", "study.toml", "beat.png", "beat.pdf"]
    check_folder(args.out, names, [*args.tracks, *filter(None, [args.pose])], args.overwrite)
    flags = Flags(**{field.name: getattr(args, field.name) for field in fields(Flags)})
    tracks, pose = read_tracks(args.tracks, flags)
    base = to_cell_frame(tracks, pose, flags)

    from analysis.waveform import outputs
    from analysis.waveform.extraction import extract
    from analysis.waveform.figure import beat_figure

    own_axis = args.axis == "flagellum"
    alpha = pose.alpha if pose else None
    result = extract(tracks, alpha, args.length, own_axis)
    files: dict[str, str | bytes] = {
        "beat.csv": outputs.beat_csv(result),
        "phases.csv": outputs.phases_csv(result, alpha),
    }
    if own_axis:
        tracks.notes.append("no study is written, as θ is not measured from the axis of a cell")
    else:
        files["study.toml"] = outputs.study_toml(result, args.body, base)
        outputs.warn_of_jitter(result)
    files |= figure_files(beat_figure(result, tracks.path.name), "beat")
    write_files(args.out, files)
    if own_axis:  # an earlier run's study would now describe this beat
        (args.out / "study.toml").unlink(missing_ok=True)
    print(*outputs.summary(result), *(f"note: {note}" for note in tracks.notes), sep="\n")
    print(f"wrote {', '.join(files)} in {args.out}")


if __name__ == "__main__":
    run(main)
