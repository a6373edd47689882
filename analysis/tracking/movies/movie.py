"""Reads a TIFF stack or a folder of frames, one frame at a time."""

import logging
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
import tifffile
from PIL import Image

from sweep.console.errors import InputError, warn

TIFF_SUFFIXES = (".tif", ".tiff")
IMAGE_SUFFIXES = (*TIFF_SUFFIXES, ".png", ".bmp", ".pgm", ".jpg", ".jpeg")
EXPORT = "save it as a TIFF stack or an image sequence, with Fiji for example"


@dataclass(frozen=True)
class Movie:
    """Where each frame is stored. A slice is small enough to send to a worker."""

    path: Path
    numbers: Sequence[int]  # counted from 0
    places: Any  # byte offsets in a stack; names in a folder, None for a missing frame
    shape: tuple[int, ...]  # rows, columns
    promised: int | None  # the frames that the whole file should hold; None if it breaks off
    raw: np.dtype | None = None  # set where the offsets are those of bare pixels, not of pages

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, part: slice) -> Self:
        return replace(self, numbers=self.numbers[part], places=self.places[part])

    def read(self, index: int) -> np.ndarray | None:
        """Grey levels, top row first; None for a frame that is missing or damaged."""
        place = self.places[index]
        if place is None:
            return None
        try:
            if isinstance(place, str):
                frame = _read_image(self.path / place)
            elif self.raw is not None:
                frame = np.fromfile(self.path, self.raw, math.prod(self.shape), offset=int(place))
                frame = frame.reshape(self.shape)
            else:
                frame = _read_page(self.path, self.numbers[index], int(place))
        except Exception:  # each decoder has its own errors for damaged data
            return None
        return frame if frame.shape == self.shape else None


def open_movie(path: Path) -> Movie:
    if not path.exists():
        raise InputError(f"{path} does not exist; give a TIFF stack or a folder of frames")
    try:
        return _open_folder(path) if path.is_dir() else _open_stack(path)
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror or error}") from None


@contextmanager
def _tiff(path: Path) -> Iterator[tifffile.TiffFile]:
    # tifffile logs the damage that is reported here in the user's terms.
    logger = logging.getLogger("tifffile")
    was_disabled, logger.disabled = logger.disabled, True
    try:
        with tifffile.TiffFile(path) as tiff:
            yield tiff
    finally:
        logger.disabled = was_disabled


def _open_stack(path: Path) -> Movie:
    try:
        with _tiff(path) as tiff:
            first = tiff.pages.first
            shape, promised = (first.imagelength, first.imagewidth), _promised(path, tiff)
            offsets, beyond = _page_offsets(tiff)
            plain = first.is_final and first.shape == shape and first.photometric == 1
            start, size = first.dataoffsets[0], first.nbytes
            raw = np.dtype(tiff.byteorder + np.dtype(first.dtype).char)
    except (InputError, OSError):
        raise
    except Exception:
        raise InputError(
            f"{path} is not a TIFF file, or is cut short before its first frame; {EXPORT}"
        ) from None
    # ImageJ and tifffile put all pixels first, and the list of pages last or nowhere.
    second = offsets[1] if len(offsets) > 1 else beyond
    pixels_first = plain and first.offset < start and (second >= start + 2 * size or not second)
    if pixels_first and (beyond or len(offsets) < promised):
        stored = (min(path.stat().st_size, second or math.inf) - start) // size
        count = int(min(promised or stored, stored))
        places = range(start, start + count * size, size)
        return Movie(path, range(count), places, shape, promised or None, raw)
    known = max(promised, len(offsets)) if not beyond or promised > len(offsets) else None
    return Movie(path, range(len(offsets)), offsets, shape, known)


def _promised(path: Path, tiff: tifffile.TiffFile) -> int:
    """The number of frames that the first page announces, or 0."""
    first = tiff.pages.first
    sizes: list[int] = []
    if tiff.is_imagej and (about := tiff.imagej_metadata):
        sizes = [about.get(key, 1) for key in ("frames", "slices", "channels")]
        sizes = sizes if math.prod(sizes) > 1 else [about.get("images", 1)]
    elif shape := re.search(r'"shape": \[([\d, ]+)\]', first.shaped_description or ""):
        sizes = [int(size) for size in shape[1].split(",")][: -first.ndim]
    elif tiff.is_ome:
        found = (re.search(rf'Size{axis}="(\d+)"', first.description) for axis in "TZC")
        sizes = [int(size[1]) for size in found if size][: 3 if first.ndim == 2 else 2]
    if sum(size > 1 for size in sizes) > 1:
        raise InputError(
            f"{path} has several channels or planes for each time"
            f" ({' × '.join(map(str, sizes))} images); save the one that shows the flagella"
        )
    return math.prod(sizes) if sizes else 0


def _page_offsets(tiff: tifffile.TiffFile) -> tuple[np.ndarray, int]:
    """Where each page starts, and where a further one should: 0 if the chain is whole.

    tifffile walks the chain too, but does not tell a file that breaks off from one that ends.
    """
    file, form = tiff.filehandle, tiff.tiff
    order: Literal["little", "big"] = "little" if tiff.byteorder == "<" else "big"
    offsets: dict[int, None] = {}
    offset = tiff.pages.first.offset
    while offset and offset not in offsets and offset < file.size:
        file.seek(offset)
        tags = int.from_bytes(file.read(form.tagnosize), order)
        link = offset + form.tagnosize + tags * form.tagsize
        if not tags or link + form.offsetsize > file.size:
            break
        offsets[offset] = None
        file.seek(link)
        offset = int.from_bytes(file.read(form.offsetsize), order)
    return np.fromiter(offsets, np.int64), offset


def _read_page(path: Path, number: int, offset: int | None = None) -> np.ndarray:
    with _tiff(path) as tiff:
        page = tiff.pages.first
        if offset is not None:
            tiff.filehandle.seek(offset)
            page = tifffile.TiffPage(tiff, index=number)
        if max(np.add(page.dataoffsets, page.databytecounts)) > tiff.filehandle.size:
            raise EOFError
        if page.compression in tifffile.TIFF.DECOMPRESSORS and page.photometric != 3:
            frame = page.asarray()
            if "S" in page.axes:
                frame = _grey(np.moveaxis(frame, page.axes.index("S"), -1))
            return -frame.astype(np.float32) if page.photometric == 0 else frame
    # Pillow has palettes, and the codecs (LZW, JPEG) that tifffile needs a further package for.
    return _read_with_pillow(path, number)


def _read_with_pillow(path: Path, number: int = 0) -> np.ndarray:
    with Image.open(path) as image:
        image.seek(number)
        frame = np.asarray(image.convert("RGB") if image.mode == "P" else image)
    return _grey(frame) if frame.ndim == 3 else frame


def _grey(frame: np.ndarray) -> np.ndarray:
    return frame[..., :3].mean(axis=-1) if frame.shape[-1] >= 3 else frame[..., 0]


def _read_image(path: Path) -> np.ndarray:
    return _read_page(path, 0) if path.suffix.lower() in TIFF_SUFFIXES else _read_with_pillow(path)


def _open_folder(folder: Path) -> Movie:
    series: dict[tuple[str, ...], list[str]] = {}
    for file in folder.iterdir():
        if file.suffix.lower() in IMAGE_SUFFIXES and not file.name.startswith("."):
            series.setdefault(tuple(re.split(r"\d+", file.name.lower())), []).append(file.name)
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
            shape = _read_image(folder / name).shape
        except Exception:
            continue
        return Movie(folder, range(len(places)), places, shape, len(places))
    raise InputError(f"{folder}: none of its images can be read; {EXPORT}")


def _is_stack(path: Path) -> bool:
    try:
        return len(_open_stack(path)) > 1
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
