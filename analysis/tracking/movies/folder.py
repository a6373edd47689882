"""Reads a folder of numbered images as the frames of a movie."""

import os
import re
from itertools import islice
from pathlib import Path

import numpy as np

from analysis.tracking.movies.movie import EXPORT, MOST_FRAMES, Movie, check_length
from analysis.tracking.movies.stack import open_stack, read_page, read_with_pillow
from sweep.console.errors import InputError, warn

TIFF_SUFFIXES = (".tif", ".tiff")
IMAGE_SUFFIXES = (*TIFF_SUFFIXES, ".png", ".bmp", ".pgm", ".jpg", ".jpeg")


def _read_image(folder: Path, number: int, name: str) -> np.ndarray:
    is_tiff = name.lower().endswith(TIFF_SUFFIXES)
    return read_page(folder / name, 0) if is_tiff else read_with_pillow(folder / name)


def _image_names(folder: Path) -> list[str]:
    with os.scandir(folder) as entries:
        visible = (entry.name for entry in entries if not entry.name.startswith("."))
        images = (name for name in visible if name.lower().endswith(IMAGE_SUFFIXES))
        names = list(islice(images, MOST_FRAMES + 1))
    check_length(folder, len(names))
    return names


def open_folder(folder: Path) -> Movie:
    series: dict[tuple[str, ...], list[str]] = {}
    for name in _image_names(folder):
        series.setdefault(tuple(re.split(r"\d+", name.lower())), []).append(name)
    if not series:
        raise InputError(f"{folder} holds no frames ({', '.join(IMAGE_SUFFIXES)}); {EXPORT}")
    names, *others = sorted(series.values(), key=len, reverse=True)
    if others and len(others[0]) > len(names) / 2:
        raise InputError(
            f"{folder} holds more than one series of images ({min(names)}, {min(others[0])});"
            " give one stack, or a folder with the frames of one movie"
        )
    if others:
        warn(f"{folder}: {min(others[0])} is not named like the frames, and is left out")
    places = _in_order(folder, names)
    for name in filter(None, places):
        if name.lower().endswith(TIFF_SUFFIXES) and _is_stack(folder / name):
            raise InputError(f"{folder / name} is a stack itself; give it as the movie")
        try:
            shape = _read_image(folder, 0, name).shape
        except InputError:
            raise
        except Exception:
            continue
        return Movie(folder, range(len(places)), places, _read_image, shape, len(places))
    raise InputError(f"{folder}: none of its images can be read; {EXPORT}")


def _is_stack(path: Path) -> bool:
    try:
        return len(open_stack(path)) > 1
    except InputError:
        return False


def _in_order(folder: Path, names: list[str]) -> list[str | None]:
    """Sorted by the numbers in the names, with None where the count skips a frame."""
    keyed = sorted(([int(part) for part in re.findall(r"\d+", name)], name) for name in names)
    varying = [
        column for column in zip(*(key for key, _ in keyed), strict=True) if len(set(column)) > 1
    ]
    counts = [column for column in varying if len(set(column)) == len(column)]
    steps = np.diff(counts[0]) if counts else np.array([])
    usual = int(steps.min()) if len(steps) else 0
    if usual < 1 or (steps % usual).any() or steps.sum() > 2 * usual * len(steps):
        if len(names) > 1:
            warn(
                f"{folder}: the numbers in the names do not count up evenly; the frames are taken"
                f" to be evenly spaced, in the order {keyed[0][1]}, {keyed[1][1]}, …"
            )
        return [name for _, name in keyed]
    places: list[str | None] = [keyed[0][1]]
    for step, (_, name) in zip(steps // usual, keyed[1:], strict=True):
        places += [None] * (step - 1) + [name]
    return places
