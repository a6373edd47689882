"""The kinds of file that hold tracks: how each is recognised, and what it leaves to the flags."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from analysis.formats import deeplabcut, matrices, sleap, spermq, table
from analysis.formats.containers import container_of, listing
from analysis.formats.text_matrix import first_row
from analysis.formats.tracks import Flags, Tracks
from analysis.formats.wide import head
from sweep.console.errors import InputError
from sweep.sheets.header import has_header
from sweep.sheets.lines import with_sheet


class Kind(NamedTuple):
    """`needs` are the flags that must be given, and `takes` those that are not for every kind."""

    name: str
    needs: tuple[str, ...] = ()
    takes: tuple[str, ...] = ()
    y_axis: str | None = None


_CAMERA = ("pixel_size", "fps", "base", "axis")
TABLE = Kind("a tracks table", takes=("origin",))
ANGLE_TABLE = Kind("a table of angles", takes=("angles_from",))
SPERMQ = Kind("SpermQ output", ("fps", "axis"), ("origin",), "down")
DEEPLABCUT = Kind("DeepLabCut output", _CAMERA, ("points", "likelihood", "origin"), "down")
SLEAP = DEEPLABCUT._replace(name="SLEAP output")
MATRICES = Kind(
    "a file of matrices",
    ("x", "y", *_CAMERA, "y_axis"),
    ("x", "y", "xy", "frames_in", "recording", "origin"),
)
ANGLE_MATRIX = Kind(
    "a matrix of angles", ("ds", "fps"), ("theta", "ds", "angles_from", "frames_in", "recording")
)
_KINDS = (MATRICES, ANGLE_MATRIX, DEEPLABCUT, ANGLE_TABLE)

_QUESTIONS = {
    "x": "--x NAME, the matrix of x; or --xy NAME, one array with both; or, for tangent angles, "
    "--theta NAME --ds UM --fps N and no more",
    "y": "--y NAME, the matrix of y",
    "ds": "--ds UM, the arc length from one angle to the next",
    "pixel_size": "--pixel-size UM (1 if the coordinates are in µm)",
    "fps": "--fps N, the frames in a second",
    "base": "--base first or last, the end of the points that is on the cell",
    "y_axis": "--y-axis up or down (down for the rows of an image)",
    "axis": "--axis, where the cell points: up, down, left, right or degrees; or --pose FILE; "
    "or --axis flagellum for a swimmer with no pose",
}

Reader = Callable[[Path, Flags], Tracks]


def read_as_it_is(paths: list[Path], flags: Flags) -> tuple[Tracks, Flags]:
    """The tracks in the file's own units and directions, and the flags with what it implies."""
    if len(paths) > 2:
        raise InputError(f"{paths[2]} is one file too many. Give one recording.")
    paths = [with_sheet(path, _holds_tracks) for path in paths]
    path = paths[0]
    kind, reader = _kind(path, len(paths), flags)
    if kind is MATRICES:
        notes: list[str] = []
        with matrices.open_matrices(paths, notes) as variables:
            flags = matrices.with_names(variables, flags)
            kind = ANGLE_MATRIX if flags.theta else MATRICES
            _check_flags(kind, path, flags, lambda: f"\nIt has {listing(variables)}.")
            return matrices.read_matrices(path, variables, flags, notes), flags
    if len(paths) == 2 and reader:
        raise InputError(
            f"{path} is {kind.name}, so {paths[1]} is one file too many. Give one recording, "
            "and a pose file after --pose."
        )
    _check_flags(kind, path, flags)
    flags = replace(flags, y_axis=flags.y_axis or kind.y_axis)
    return reader(path, flags) if reader else spermq.read_spermq(*spermq.pair_of(paths)), flags


def _holds_tracks(lines: list[str]) -> bool:
    """Whether a workbook's sheet holds tracks, and not a pose or notes."""
    if has_header(lines, [*table.POSITIONS, "alpha"]):
        return has_header(lines, ["point"])
    tests = (table.is_angle_table, deeplabcut.is_deeplabcut, sleap.is_sleap)
    return has_header(lines, table.POSITIONS) or any(test(lines) for test in tests)


def _kind(path: Path, files: int, flags: Flags) -> tuple[Kind, Reader | None]:
    if container := container_of(path):
        if container == "hdf5" and not (flags.x or flags.xy or flags.theta):
            if deeplabcut.is_deeplabcut_hdf5(path):
                return DEEPLABCUT, deeplabcut.read_deeplabcut_hdf5
            if sleap.is_sleap_hdf5(path):
                return SLEAP, sleap.read_sleap_hdf5
        return MATRICES, None
    lines = head(path)
    if spermq.is_spermq(lines) and not has_header(lines, table.ANGLES):
        return SPERMQ, None
    if deeplabcut.is_deeplabcut(lines):
        return DEEPLABCUT, deeplabcut.read_deeplabcut
    if sleap.is_sleap(lines):
        return SLEAP, sleap.read_sleap
    if table.is_angle_table(lines):
        return ANGLE_TABLE, table.read_angle_table
    if not has_header(lines, ["x", "y"]) and first_row(lines):
        if files == 2 or flags.ds:
            return MATRICES, None
        raise InputError(
            f"{path} has no header row that names the columns time, x, y or time, s, theta. Add "
            "one; or, for a bare matrix, give the file of x and then that of y, or --ds UM if it "
            "holds tangent angles."
        )
    return TABLE, lambda path, _: table.read_tracks_table(path)


def _check_flags(kind: Kind, path: Path, flags: Flags, contents: Callable[[], str] = str) -> None:
    for owner in _KINDS:
        for name in owner.takes:
            if name not in kind.takes and getattr(flags, name) is not None:
                flag = "--" + name.replace("_", "-")
                use = "tracks with positions" if name == "origin" else owner.name
                raise InputError(f"{flag} is for {use}, and {path} is {kind.name}. Leave it out.")
    if flags.xy and (flags.x or flags.y):
        raise InputError("--xy has both coordinates. Leave out --x and --y.")
    answered = {
        "axis": flags.pose,
        "y_axis": flags.axis == "flagellum",
        "x": flags.xy,
        "y": flags.xy,
    }
    absent = [n for n in kind.needs if getattr(flags, n) is None and not answered.get(n)]
    if absent:
        questions = "".join(f"\n  {_QUESTIONS[name]}" for name in absent)
        raise InputError(
            f"{path} is {kind.name}, which does not say all. Give{questions}{contents()}"
        )
