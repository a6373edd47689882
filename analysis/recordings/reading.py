"""Any file of tracks, brought to ms and µm, with y up and the base first."""

from pathlib import Path

import numpy as np

from analysis.formats.marks import drop_marks
from analysis.formats.pose import Pose, read_pose
from analysis.formats.tracks import FEWEST_POINTS, USUAL_LENGTHS, Flags, Tracks, sample
from analysis.recordings.kinds import read_as_it_is
from analysis.signals.clock import frame_interval, ms_per_unit
from sweep.console.errors import InputError, warn


def read_tracks(paths: list[Path], flags: Flags) -> tuple[Tracks, Pose | None]:
    """The tracks, and the pose at each of their times where there is a pose file."""
    pose = read_pose(flags.pose) if flags.pose else None
    tracks, flags = read_as_it_is(paths, flags)
    tip_first = flags.base == "last" and tracks.placed
    if marks := sum(drop_marks(points, tip_first) for points in tracks.midlines.values()):
        tracks.notes.append(
            f"{marks:,} points are marks such as 0, 0, or copies, and count as lost"
        )

    unit = tracks.units.get("time")
    tracks.time = tracks.time * ms_per_unit(tracks.time, unit, flags.fps, tracks.path)
    if unit is None and flags.fps is None and frame_interval(tracks.time) == 1:
        tracks.notes.append(
            "time goes in steps of 1 and is read as ms; if it is frames, give --fps"
        )
    scale = _micrometres_per_unit(tracks.units.get("x"), flags, tracks.path)
    if flags.pixel_size not in (None, 1) and tracks.units.get("x") == "µm":
        raise InputError(f"{tracks.path} is in µm already. Leave out --pixel-size.")
    for side, points in tracks.midlines.items():
        points *= scale
        if flags.y_axis == "down":
            np.conjugate(points, out=points)
        tracks.midlines[side] = _trim(_reversed(points) if tip_first else points, tracks)
    if flags.pixel_size is None and "x" not in tracks.units:
        _check_length(tracks)
    return tracks, pose and _pose_at(tracks.time, pose, flags)


def _micrometres_per_unit(unit: str | None, flags: Flags, path: Path) -> float:
    if unit == "pixels" and flags.pixel_size is None:
        raise InputError(f"{path}: lengths are in pixels. Give --pixel-size in µm.")
    return 1.0 if unit == "µm" else flags.pixel_size or 1.0


def _reversed(points: np.ndarray) -> np.ndarray:
    """Tip-first midlines, base first. Blanks after the last point are either lost points or, where
    frames differ in their count, padding: then that point stays put when the count changes."""
    points = points[:, ::-1]
    frames = np.flatnonzero(np.isfinite(points).any(axis=1))
    first = np.isfinite(points).argmax(axis=1)[frames]
    changes = np.abs(np.diff(first))
    steps = np.abs(np.diff(sample(points), axis=1))
    if changes.any() and np.isfinite(steps).any():
        moves = np.abs(np.diff(points[frames, first]))[changes > 0] / changes[changes > 0]
        if np.median(moves) < 0.5 * np.nanmedian(steps):
            for frame, blanks in zip(frames, first, strict=True):
                points[frame] = np.roll(points[frame], -blanks)
    return points


def _trim(points: np.ndarray, tracks: Tracks) -> np.ndarray:
    """Drop the points at either end that are hardly ever seen."""
    counts = np.isfinite(points).sum(axis=0)
    if np.count_nonzero(counts) < FEWEST_POINTS:
        raise InputError(
            f"{tracks.path}: a flagellum has {np.count_nonzero(counts)} tracked points, and its "
            f"shape needs at least {FEWEST_POINTS}. Track more points along it."
        )
    first = int(np.argmax(counts >= 0.05 * counts.max()))
    if first:
        warn(
            f"{tracks.path}: the {first} points at the base are lost in nearly every frame, so "
            "the flagellum is taken to begin after them."
        )
    return points[:, first : np.flatnonzero(counts)[-1] + 1]


def _check_length(tracks: Tracks) -> None:
    for points in tracks.midlines.values():
        lengths = []
        for midline in sample(points, 200):
            seen = midline[np.isfinite(midline)]
            if len(seen) >= FEWEST_POINTS:
                lengths.append(np.abs(np.diff(seen[:: 1 + len(seen) // 25])).sum())
        if lengths and not USUAL_LENGTHS[0] < (length := np.median(lengths)) < USUAL_LENGTHS[1]:
            raise InputError(
                f"{tracks.path}: lengths are read in µm, and the flagellum would be about "
                f"{length:.3g} µm long. Give --pixel-size in µm, or --pixel-size 1 if that is so."
            )


def _pose_at(time: np.ndarray, pose: Pose, flags: Flags) -> Pose:
    """The pose in the units of the tracks, at their times; NaN where it has no such frame."""
    own_time = pose.time * ms_per_unit(pose.time, pose.units.get("time"), flags.fps, pose.path)
    centre = pose.centre * _micrometres_per_unit(pose.units.get("x"), flags, pose.path)
    nearest = np.searchsorted((own_time[1:] + own_time[:-1]) / 2, time)
    tolerance = 0.25 * frame_interval(time)
    matched = np.abs(own_time[nearest] - time) < tolerance
    alpha = np.where(matched, pose.alpha[nearest], np.nan)
    # As when one file counts frames from 0 and the other from 1.
    shifted = len(time) == len(own_time) and not matched[0] and own_time[-1] > time[-1] + tolerance
    if (
        shifted
        or matched.sum() < 0.5 * min(len(time), len(own_time))
        or np.isfinite(alpha).mean() < 0.1
    ):
        raise InputError(
            f"{pose.path} has a pose for only {np.isfinite(alpha).sum():,} of the {len(time):,} "
            f"frames. Its times run from {own_time[0]:g} to {own_time[-1]:g} ms, and those of the "
            f"tracks from {time[0]:g} to {time[-1]:g} ms. Give both files the same times."
        )
    centre = centre[nearest].conj() if flags.y_axis == "down" else centre[nearest]
    return Pose(pose.path, time, centre, alpha, {"time": "ms", "x": "µm"})
