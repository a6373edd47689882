"""DeepLabCut's CSV: header rows scorer, perhaps individuals, bodyparts and coords."""

from fnmatch import fnmatchcase
from pathlib import Path

import numpy as np

from analysis.formats.tracks import LEFT, RIGHT, UNNAMED, Flags, Tracks, sample
from analysis.formats.wide import find_row, head, read_frames
from sweep.console.errors import InputError

LEAST_LIKELIHOOD = 0.6


def is_deeplabcut(lines: list[str]) -> bool:
    return find_row(lines, "bodyparts") is not None or find_row(lines, "coords") is not None


def read_deeplabcut(path: Path, flags: Flags) -> Tracks:
    lines = head(path)
    parts, coords = find_row(lines, "bodyparts"), find_row(lines, "coords")
    if not parts or not coords:
        raise InputError(
            f"{path} lacks DeepLabCut's header row {'coords' if parts else 'bodyparts'}. "
            "Give the file with all its header rows."
        )
    names = parts[2][1:]
    individuals = find_row(lines, "individuals")
    if individuals and len(set(filter(None, individuals[2][1:]))) > 1:
        names = [f"{one}/{name}" for one, name in zip(individuals[2][1:], names, strict=False)]
        if not flags.points:
            raise InputError(
                f"{path} has several individuals. Choose the points of one, such as "
                f"--points '{individuals[2][1]}/*'."
            )
    columns: dict[str, dict[str, int]] = {}
    for place, (name, coord) in enumerate(zip(names, coords[2][1:], strict=False)):
        if coord.lower() in ("x", "y", "likelihood"):
            if coord.lower() in columns.setdefault(name, {}):
                raise InputError(f"{path}, line {parts[0]}: {name} is there twice. Rename one.")
            columns[name][coord.lower()] = place
    for name, places in columns.items():
        if not {"x", "y"} <= places.keys():
            raise InputError(f"{path}, line {coords[0]}: {name} needs both an x and a y column.")

    patterns = flags.points or ["*"]
    chosen = [_choose(pattern, list(columns), path) for pattern in patterns]
    if len(chosen) == 2 and (shared := set(chosen[0]) & set(chosen[1])):
        raise InputError(f"{path}: --points puts {min(shared)} on both flagella. Put it on one.")
    width = 1 + max(max(places.values()) for places in columns.values())
    frames, values = read_frames(path, coords[0], coords[1], width, len(coords[2]))
    least = LEAST_LIKELIHOOD if flags.likelihood is None else flags.likelihood

    def point(name: str) -> np.ndarray:
        place = columns[name]
        position = values[:, place["x"]] + 1j * values[:, place["y"]]
        if "likelihood" in place:
            position[~(values[:, place["likelihood"]] >= np.float32(least))] = np.nan
        return position

    sides = (LEFT, RIGHT) if len(chosen) == 2 else (UNNAMED,)
    tracks = Tracks(path, frames, {}, {"time": "frames", "x": "pixels"})
    for side, part_names in zip(sides, chosen, strict=True):
        tracks.midlines[side] = np.stack([point(name) for name in part_names], axis=1)
        _check_chain(tracks.midlines[side], part_names, path)
        tracks.notes.append(f"{side} points: {', '.join(part_names)}".strip())
    return tracks


def _check_chain(points: np.ndarray, names: list[str], path: Path) -> None:
    """Neighbours on a flagellum stay about as far apart, and no farther than other neighbours."""
    steps = np.abs(np.diff(sample(points), axis=1))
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
