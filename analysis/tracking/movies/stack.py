"""Reads a TIFF stack, one frame at a time."""

import logging
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Literal

import numpy as np
import tifffile
from PIL import Image

from analysis.tracking.movies.movie import EXPORT, MOST_FRAMES, Movie, check_length, check_shape
from sweep.console.errors import InputError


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


def open_stack(path: Path) -> Movie:
    try:
        with _tiff(path) as tiff:
            first = tiff.pages.first
            shape, promised = (first.imagelength, first.imagewidth), _promised(path, tiff)
            check_shape(path, *shape)
            check_length(path, promised)
            offsets, beyond = _page_offsets(tiff)
            plain = first.is_final and first.shape == shape and first.photometric == 1
            start, size = first.dataoffsets[0], first.nbytes
            raw = np.dtype(tiff.byteorder + np.dtype(first.dtype).char)
    except (InputError, OSError):
        raise
    except Exception:
        raise InputError(
            f"{path} is not a TIFF, AVI, MP4 or WebM file, or is cut short before its first frame;"
            f" {EXPORT}"
        ) from None
    check_length(path, len(offsets))
    # ImageJ and tifffile put all pixels first, and the list of pages last or nowhere.
    second = offsets[1] if len(offsets) > 1 else beyond
    pixels_first = plain and first.offset < start and (second >= start + 2 * size or not second)
    if pixels_first and (beyond or len(offsets) < promised):
        stored = (min(path.stat().st_size, second or math.inf) - start) // size
        count = int(min(promised or stored, stored))
        check_length(path, count)
        places = range(start, start + count * size, size)
        return Movie(
            path, range(count), places, partial(_read_bare, raw, shape), shape, promised or None
        )
    known = max(promised, len(offsets)) if not beyond or promised > len(offsets) else None
    return Movie(path, range(len(offsets)), offsets, read_page, shape, known)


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
    while offset and offset not in offsets and offset < file.size and len(offsets) <= MOST_FRAMES:
        file.seek(offset)
        tags = int.from_bytes(file.read(form.tagnosize), order)
        link = offset + form.tagnosize + tags * form.tagsize
        if not tags or link + form.offsetsize > file.size:
            break
        offsets[offset] = None
        file.seek(link)
        offset = int.from_bytes(file.read(form.offsetsize), order)
    return np.fromiter(offsets, np.int64), offset


def _read_bare(
    kind: np.dtype, shape: tuple[int, int], path: Path, number: int, offset: int
) -> np.ndarray:
    return np.fromfile(path, kind, math.prod(shape), offset=offset).reshape(shape)


def read_page(path: Path, number: int, offset: int | None = None) -> np.ndarray:
    with _tiff(path) as tiff:
        page = tiff.pages.first
        if offset is not None:
            tiff.filehandle.seek(int(offset))
            page = tifffile.TiffPage(tiff, index=number)
        check_shape(path, page.imagelength, page.imagewidth)
        if max(np.add(page.dataoffsets, page.databytecounts)) > tiff.filehandle.size:
            raise EOFError
        if page.compression in tifffile.TIFF.DECOMPRESSORS and page.photometric != 3:
            frame = page.asarray()
            if "S" in page.axes:
                frame = _grey(np.moveaxis(frame, page.axes.index("S"), -1))
            return -frame.astype(np.float32) if page.photometric == 0 else frame
    # Pillow has palettes, and the codecs (LZW, JPEG) that tifffile needs a further package for.
    return read_with_pillow(path, number)


def _image(path: Path) -> Image.Image:
    # Pillow's own limit of size would speak before ours, and of an attack.
    limit, Image.MAX_IMAGE_PIXELS = Image.MAX_IMAGE_PIXELS, None
    try:
        return Image.open(path)
    finally:
        Image.MAX_IMAGE_PIXELS = limit


def read_with_pillow(path: Path, number: int = 0) -> np.ndarray:
    with _image(path) as image:
        check_shape(path, image.height, image.width)
        image.seek(number)
        frame = np.asarray(image.convert("RGB") if image.mode == "P" else image)
    return _grey(frame) if frame.ndim == 3 else frame


def _grey(frame: np.ndarray) -> np.ndarray:
    return frame[..., :3].mean(axis=-1) if frame.shape[-1] >= 3 else frame[..., 0]
