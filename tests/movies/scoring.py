"""How far tracked poses and midlines are from the scene that was rendered."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

TOLERANCE = 0.15  # µm
ENOUGH = 0.8  # of a flagellum's length


@dataclass(frozen=True)
class Score:
    position: float  # µm rms, over the frames that have a pose
    angle: float  # degrees rms, any constant offset included
    wobble: float  # degrees rms about that offset
    posed: float  # share of frames
    good: float  # share of frames in which both flagella are within tolerance for enough length
    midline: float  # µm, median distance of a reported point from the true midline
    invented: float  # share of reported points more than 0.5 µm from the true midline

    @property
    def meets_the_targets(self):
        return self.position < 0.05 and self.angle < 0.5 and self.good >= 0.95

    def __str__(self):
        return (
            f"{1000 * self.position:5.1f} nm  {self.angle:5.2f}° ({self.wobble:4.2f}°)  "
            f"posed {self.posed:4.0%}  good {self.good:4.0%}  "
            f"midline {1000 * self.midline:3.0f} nm  invented {self.invented:.2%}"
        )


def read_results(folder, only_seen=False):
    """The poses and midlines in a results folder, as `score` takes them."""
    pose, tracks = (pd.read_csv(folder / name) for name in ("pose.csv", "tracks.csv"))
    midlines = np.full((len(pose), 2, tracks.point.max() + 1), np.nan, complex)
    tracks = tracks[tracks.status == "seen"] if only_seen else tracks
    frame = np.searchsorted(pose.time, tracks.time)
    midlines[frame, (tracks.flagellum == "R").astype(int), tracks.point] = tracks.x + 1j * tracks.y
    return pose[["x", "y", "alpha"]].to_numpy(), midlines


def distances(points, line):
    """From each complex point to a polyline, whose segments with a NaN end do not count."""
    start, step = line[:-1], np.diff(line)
    start, step = start[np.isfinite(step)], step[np.isfinite(step)]
    if not len(start):
        return np.full(len(points), np.inf)
    offset = points[:, None] - start
    return abs(offset - step * np.clip((offset / step).real, 0, 1)).min(axis=1)


def score(scene, pose, midlines):
    """`pose` is (frames, 3); `midlines` is (frames, 2, points), complex; NaN is lost."""
    posed = np.isfinite(pose).all(axis=1)
    error = (pose - scene.pose)[posed]
    angle = error[:, 2] - 2 * np.pi * np.round(error[:1, 2] / (2 * np.pi))  # one shift for all
    covered, off = np.zeros((len(pose), 2)), []
    for i, pair in enumerate(scene.midlines @ [1, 1j]):
        for side, truth in enumerate(pair):
            line = midlines[i, side]
            covered[i, side] = np.mean(distances(truth, line) < TOLERANCE)
            off.append(distances(line[np.isfinite(line)], truth))
    off = np.concatenate(off)
    return Score(
        position=np.sqrt(np.mean(error[:, 0] ** 2 + error[:, 1] ** 2)),
        angle=np.degrees(np.sqrt(np.mean(angle**2))),
        wobble=np.degrees(np.std(angle)),
        posed=posed.mean(),
        good=np.mean(covered.min(axis=1) >= ENOUGH),
        midline=np.median(off) if len(off) else np.nan,
        invented=np.mean(off > 0.5) if len(off) else 0.0,
    )


def stray_share(scene, folder):
    """The share of `seen` points that are more than 0.3 µm from their own flagellum."""
    found, truths = read_results(folder, only_seen=True)[1], scene.midlines @ [1, 1j]
    off = [
        distances(line[np.isfinite(line)], truth)
        for pair, true_pair in zip(found, truths, strict=True)
        for line, truth in zip(pair, true_pair, strict=True)
    ]
    return np.mean(np.concatenate(off) > 2 * TOLERANCE)
