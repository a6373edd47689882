"""Named points that a network has found, and the choice of those that form each flagellum."""

from collections.abc import Iterable
from fnmatch import fnmatchcase
from pathlib import Path
from typing import NamedTuple

import numpy as np

from analysis.formats.marks import is_mark
from analysis.formats.tracks import LEFT, RIGHT, UNNAMED, Flags, Tracks, sample
from sweep.console.errors import InputError

LEAST_LIKELIHOOD = 0.6


class Column(NamedTuple):
    """One coordinate, "x", "y" or "likelihood", of one body part in every frame."""

    individual: str
    part: str
    coordinate: str
    values: np.ndarray


def tracks_of(path: Path, frames: np.ndarray, columns: Iterable[Column], flags: Flags) -> Tracks:
    parts = _by_part(path, list(columns), flags)
    chosen = [_choose(pattern, list(parts), path) for pattern in flags.points or ["*"]]
    if len(chosen) == 2 and (shared := set(chosen[0]) & set(chosen[1])):
        raise InputError(f"{path}: --points puts {min(shared)} on both flagella. Put it on one.")
    least = np.float32(LEAST_LIKELIHOOD if flags.likelihood is None else flags.likelihood)

    def point(name: str) -> np.ndarray:
        part = parts[name]
        position = (part["x"] + 1j * part["y"]).astype(np.complex64)
        if "likelihood" in part:  # a point that a person has placed has none
            position[part["likelihood"].astype(np.float32) < least] = np.nan
        return position

    sides = (LEFT, RIGHT) if len(chosen) == 2 else (UNNAMED,)
    tracks = Tracks(path, frames.astype(float), {}, {"time": "frames", "x": "pixels"})
    for side, names in zip(sides, chosen, strict=True):
        tracks.midlines[side] = np.stack([point(name) for name in names], axis=1)
        if not np.isfinite(tracks.midlines[side]).any():
            raise InputError(f"{path}: no point is as likely as {least:g}. Lower --likelihood.")
        _check_chain(tracks.midlines[side], names, path)
        tracks.notes.append(f"{side} points: {', '.join(names)}".strip())
    return tracks


def _by_part(path: Path, columns: list[Column], flags: Flags) -> dict[str, dict[str, np.ndarray]]:
    several = len({column.individual for column in columns}) > 1
    if several and not flags.points:
        raise InputError(
            f"{path} has several individuals. Choose the points of one, such as "
            f"--points '{columns[0].individual}/*'."
        )
    parts: dict[str, dict[str, np.ndarray]] = {}
    for column in columns:
        name = f"{column.individual}/{column.part}" if several else column.part
        if column.coordinate in parts.setdefault(name, {}):
            raise InputError(f"{path}: {name} is there twice. Rename one.")
        parts[name][column.coordinate] = column.values
    for name, part in parts.items():
        if not {"x", "y"} <= part.keys():
            raise InputError(f"{path}: {name} needs both an x and a y column.")
    return parts


def _check_chain(points: np.ndarray, names: list[str], path: Path) -> None:
    """Neighbours on a flagellum stay about as far apart, and no farther than other neighbours."""
    points = sample(points)
    steps = np.abs(np.diff(np.where(is_mark(points), np.nan, points), axis=1))
    known = np.flatnonzero(np.isfinite(steps).sum(axis=0) >= 10)
    if len(known) < 3:
        return
    low, usual, high = np.nanquantile(steps[:, known], [0.1, 0.5, 0.9], axis=0)
    apart = (usual > 5 * np.median(usual)) | (high - low > 2 * np.median(usual))
    for place in known[apart]:
        raise InputError(
            f"{path}: {names[place]} and {names[place + 1]} do not move as neighbours on one "
            "flagellum. Give --points its body parts, in their order along it."
        )


def _choose(patterns: str, names: list[str], path: Path) -> list[str]:
    """The body parts that a list of names or wildcards picks, in that list's order."""
    chosen = []
    for pattern in map(str.strip, patterns.split(",")):
        found = [pattern] if pattern in names else [n for n in names if fnmatchcase(n, pattern)]
        if not found:
            raise InputError(
                f"{path} has no body part {pattern!r}. Give --points from: {', '.join(names)}."
            )
        chosen += found
    return list(dict.fromkeys(chosen))
