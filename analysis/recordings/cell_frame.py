"""Midlines in the frame of the cell, each mirrored to be a right flagellum."""

from dataclasses import dataclass

import numpy as np

from analysis.formats.pose import Pose
from analysis.formats.tracks import LEFT, RIGHT, UNNAMED, Flags, Tracks, blocks, sample
from analysis.recordings.orientation import axis_fault, bearing
from sweep.console.errors import InputError, warn

STILL_BASE = 0.1  # the most that a base wanders in the cell frame, as a share of the reach


@dataclass(frozen=True)
class _Outline:
    """Where a flagellum's base is, and the chord to its tip, each with its scatter over frames."""

    base: complex
    base_scatter: float
    tip_scatter: float
    chord: complex
    reach: float


def to_cell_frame(tracks: Tracks, pose: Pose | None, flags: Flags) -> tuple[float, float] | None:
    """Move and mirror the midlines in place. Returns the base (bx, by), if the data gives it."""
    if flags.axis == "flagellum":
        if len(tracks.midlines) > 1:
            raise InputError(
                f"{tracks.path} has two flagella, and --axis flagellum is for one. Give --pose."
            )
        return None
    for points in tracks.midlines.values():
        for part in blocks(points):
            if pose:
                points[part] -= pose.centre[part, None] if tracks.placed else 0
                points[part] *= np.exp(-1j * pose.alpha[part, None])
            elif isinstance(flags.axis, float):
                points[part] *= np.exp(-1j * flags.axis)
    outlines = {side: _outline(points, tracks) for side, points in tracks.midlines.items()}
    fault = axis_fault([bearing(points) for points in tracks.midlines.values()], flags)
    for outline in outlines.values() if tracks.placed else ():
        _check_base(outline, tracks, pose, flags, fault)
    if fault and (len(outlines) == 2 or outlines.keys() & {LEFT, RIGHT}):
        try:
            _sides(outlines, tracks)
        except InputError:
            raise InputError(f"{tracks.path}: {fault}") from None
    if fault:
        warn(fault)
    sides = _sides(outlines, tracks)

    bases = []
    for name, points in tracks.midlines.items():
        base = outlines[name].base
        if sides[name] == LEFT:
            points.real *= -1
            base = -base.conjugate()
        bases.append(base)
        if name not in (LEFT, RIGHT):
            called = f"flagellum {name}" if name else "the flagellum"
            tracks.notes.append(f"{called} beats on the cell's {sides[name]}")
    if len(sides) == 2:
        tracks.midlines = {
            sides[n]: tracks.midlines[n] for n in sorted(sides, key=sides.__getitem__)
        }
    else:
        tracks.midlines = {n if n in sides.values() else UNNAMED: tracks.midlines[n] for n in sides}
    base = complex(np.mean(bases))
    if not tracks.placed or base.imag <= 1:
        return None
    if _is_centred(flags):
        return base.real, base.imag
    if flags.origin is None and all(map(_is_in_front, outlines.values())):
        warn(
            f"the base is at ({base.real:.2f}, {base.imag:.2f}) µm, as if the origin were the "
            "cell's centre. If it is, give --origin centre, or the study has an assumed base; "
            "λ depends on it. If it is not, give --origin other."
        )
    return None


def _is_centred(flags: Flags) -> bool:
    """Whether the origin is the cell's centre, as it is in a table that needs no --axis."""
    return flags.origin == "centre" or (flags.origin is None and flags.axis is None)


def _is_in_front(outline: _Outline) -> bool:
    return abs(outline.base.real) < outline.base.imag < 1.5 * outline.reach + 5


def _outline(points: np.ndarray, tracks: Tracks) -> _Outline:
    points = sample(points).astype(complex)
    counts = np.isfinite(points).sum(axis=0)
    tip = np.flatnonzero(counts >= 0.5 * counts.max())[-1]
    chords = points[:, 1 : tip + 1] - points[:, :1]
    if not np.isfinite(chords[:, -1:]).any():
        raise InputError(
            f"{tracks.path}: no frame has both the base and the far end of the flagellum. "
            "Check the numbering of the points."
        )
    base, scatter = _locate(points[:, 0])
    reach = float(np.nanmedian(np.abs(chords[:, -1])))
    return _Outline(base, scatter, _locate(points[:, tip])[1], np.nanmean(chords), reach)


def _check_base(
    outline: _Outline, tracks: Tracks, pose: Pose | None, flags: Flags, fault: str | None
) -> None:
    """In the cell frame the base stands still, at the front of the cell."""
    pose_mend = (
        f"Check that {flags.pose} has the units of the tracks, and alpha in rad, counter-clockwise "
        "from straight up to the flagellar pole. If y counts downward, give --y-axis down."
    )
    if outline.base_scatter > STILL_BASE * outline.reach:
        moves = f"{tracks.path}: the base moves by {outline.base_scatter:.2g} µm"
        if outline.tip_scatter < 0.5 * outline.base_scatter:
            raise InputError(
                f"{moves} and the tip by {outline.tip_scatter:.2g} µm, so the ends are swapped. "
                f"Give --base {'first' if flags.base == 'last' else 'last'}."
            )
        if pose:
            raise InputError(f"{moves} in the frame of the cell. {pose_mend}")
        mend = "Give --pose FILE, or --axis flagellum if there is no pose."
        if flags.axis is None:
            raise InputError(f"{moves}, so the tracks are not in the frame of the cell. {mend}")
        warn(f"{moves}. If the cell turns as well, one --axis does not hold. {mend}")

    base = outline.base
    at_origin = abs(base.imag) < 1 and abs(base.real) < 2 and flags.origin is None
    if _is_centred(flags) and not at_origin and not (_is_in_front(outline) and base.imag > 1):
        mend = (
            "If y counts downward, give --y-axis down. If the origin is not the cell's centre or "
            "the cell does not point up, give --axis or --pose."
        )
        if flags.origin:
            mend = "Leave out --origin centre if that is not so, or check --axis and --y-axis."
        raise InputError(
            f"{tracks.path}: the base is at ({base.real:.3g}, {base.imag:.3g}) µm in the frame of "
            f"the cell, which is not on its front (+y). {pose_mend if pose else mend}"
            + (f" Also, {fault}" if fault and not pose else "")
        )


def _sides(outlines: dict[str, _Outline], tracks: Tracks) -> dict[str, str]:
    """The side on which each flagellum beats, which must agree with its name."""
    sides = {name: LEFT if outline.chord.real < 0 else RIGHT for name, outline in outlines.items()}
    for name, side in sides.items():
        if name in (LEFT, RIGHT) and name != side:
            raise InputError(
                f"{tracks.path}: the {name} flagellum beats on the cell's {side}, with the cell "
                "pointing up. Check --y-axis and --axis, or swap the names of the flagella."
            )
    if len(set(sides.values())) < len(sides):
        raise InputError(
            f"{tracks.path}: the flagella {' and '.join(sides)} both beat on the cell's {side}, "
            "so left cannot be told from right. Check --axis, or name them L and R."
        )
    return sides


def _locate(points: np.ndarray) -> tuple[complex, float]:
    """The median of points x + iy, and their median distance from it; NaN if all are lost."""
    points = points[np.isfinite(points)]
    if not len(points):
        return complex(np.nan, np.nan), np.nan
    centre = complex(np.median(points.real), np.median(points.imag))
    return centre, float(np.median(np.abs(points - centre)))
