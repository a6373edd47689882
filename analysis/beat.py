"""Turn tracked flagellar midlines into a beat, each frame's phase, a study file and a figure."""

import argparse
import math
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path

from analysis.commands.arguments import DIRECTIONS, command_parser, number
from sweep.console.cli import run
from sweep.console.errors import InputError


def _axis(text: str) -> float | str:
    """α in rad, or "flagellum"."""
    word = text.strip().lower()
    if word == "flagellum":
        return word
    try:
        return math.radians(DIRECTIONS[word] if word in DIRECTIONS else number(-360, 360)(word))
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
        help="a table or workbook of positions or of tangent angles; a MATLAB, HDF5 or NumPy "
        "file; the output of DeepLabCut, SLEAP or SpermQ; or a file of x and a file of y",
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
    add(
        "--origin",
        type=lambda word: word.replace("center", "centre"),
        choices=["centre", "other"],
        help="whether x = y = 0 is the cell's centre, so that the base is measured (default: "
        "centre for a table with no --axis)",
    )
    add(
        "--angles-from",
        choices=["y", "x"],
        help="tangent angles turn from +y toward +x (the default), or from +x toward +y as "
        "atan2(dy, dx) does",
    )
    add = parser.add_argument_group("matrices: MATLAB, HDF5, NumPy and text").add_argument
    add("--x", metavar="NAME", help="the matrix of x")
    add("--y", metavar="NAME", help="the matrix of y")
    add("--xy", metavar="NAME", help="one array with both, such as frames × points × 2")
    add("--theta", metavar="NAME", help="the matrix of tangent angles")
    add("--ds", type=number(1e-6, 1e6), metavar="UM", help="the arc length between two angles")
    add("--recording", type=int, metavar="N", help="the cell of a cell array to take, from 1")
    add("--frames-in", choices=["rows", "columns"], help="the way in which time runs")
    add = parser.add_argument_group("DeepLabCut and SLEAP").add_argument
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
    if args.origin and (args.pose or args.axis == "flagellum"):
        raise InputError("--origin is for a cell that is held still. Leave it out.")
    if args.body and args.body[0] > args.body[1]:
        raise InputError("--body takes the short semi-axis first. Swap the two.")
    if len(args.points or ()) > 2:
        raise InputError("--points is given more than twice. Give it once for each flagellum.")

    from analysis.commands.outputs import check_folder, figure_files, write_files
    from analysis.formats.tracks import Flags
    from analysis.recordings.cell_frame import to_cell_frame
    from analysis.recordings.reading import read_tracks
    from sweep.sheets.workbook import file_and_sheet

    names = ["beat.csv", "phases.csv", "study.toml", "beat.png", "beat.pdf"]
    inputs = [file_and_sheet(path)[0] for path in (*args.tracks, args.pose) if path]
    check_folder(args.out, names, inputs, args.overwrite)
    flags = Flags(**{field.name: getattr(args, field.name) for field in fields(Flags)})
    tracks, pose = read_tracks(args.tracks, flags)
    base = to_cell_frame(tracks, pose, flags)

    from analysis.waveform import outputs
    from analysis.waveform.extraction import extract
    from analysis.waveform.figure import beat_figure
    from analysis.waveform.sensitivity import warn_of_gaps
    from analysis.waveform.study import cell_keys, study_toml

    own_axis = args.axis == "flagellum"
    alpha = pose.alpha if pose else None
    result = extract(tracks, alpha, args.length, own_axis)
    files: dict[str, str | bytes] = {
        "beat.csv": outputs.beat_csv(result),
        "phases.csv": outputs.phases_csv(result, alpha),
    }
    if own_axis:
        tracks.notes.append("no study is written, as θ is not measured from the axis of a cell")
    elif result.rolls:
        tracks.notes.append("no study is written, as the beat of a rolling flagellum is not planar")
    else:
        cell = cell_keys(result, args.body, base)
        files["study.toml"] = study_toml(cell)
        outputs.warn_of_jitter(result)
    warn_of_gaps(result, cell if "study.toml" in files else None)
    files |= figure_files(beat_figure(result, tracks.path.name), "beat")
    write_files(args.out, files)
    if "study.toml" not in files:  # an earlier run's study would now describe this beat
        (args.out / "study.toml").unlink(missing_ok=True)
    print(*outputs.summary(result), *(f"note: {note}" for note in tracks.notes), sep="\n")
    print(f"wrote {', '.join(files)} in {args.out}")


if __name__ == "__main__":
    run(main)
