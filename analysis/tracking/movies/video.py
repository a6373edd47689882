"""Reads AVI, MP4 and WebM files through PyAV.

Most frames of a video are stored as changes since a key frame. Opening lists the packets without
decoding them; a frame is then decoded from its key frame, or from the frame that was read last.
"""

import os
from collections.abc import Generator
from itertools import dropwhile, islice, pairwise
from pathlib import Path
from typing import Any, NamedTuple

import av
import numpy as np

from analysis.tracking.movies.movie import (
    EXPORT,
    MOST_FRAMES,
    Movie,
    check_length,
    check_shape,
    video_format,
)
from sweep.console.errors import InputError, warn

PROBED = 20  # frames, to see whether their time stamps are in the order in which they are shown


class _Packet(NamedTuple):
    stamp: int  # in ticks of the stream's clock
    position: int  # bytes into the file
    is_key: bool
    is_shown: bool  # a video trimmed without re-encoding keeps frames from before its start


class _Place(NamedTuple):
    key: _Packet
    since_key: int  # frames
    stamp: int | None  # None where stamps do not tell frames apart, and they must be counted


def _container(path: Path) -> Any:
    # FFmpeg would go by the name: a colon marks a protocol, and %d a series of images.
    return av.open(f"file:{path}", format=video_format(path), metadata_errors="ignore")


def open_video(path: Path) -> Movie:
    try:
        with _container(path) as container:
            stream = container.streams.best("video")
            if stream is None:
                raise InputError(f"{path} holds no video, or is cut short before its index")
            if stream.codec_context is None:
                raise InputError(f"{path} is in a codec that FFmpeg cannot read; {EXPORT}")
            rate = float(max(stream.guessed_rate or 0, stream.average_rate or 0))
            promised = _promised(container, stream, rate)
            slack = 0 if stream.frames else 1 + 0.002 * rate  # a duration is rounded
            check_shape(path, stream.height, stream.width)
            check_length(path, promised)
            packets = list(islice(_packets(container, stream), MOST_FRAMES + 1))
            check_length(path, len(packets))
            ticks = 1 / (rate * stream.time_base) if rate else 0.0
            aspect = stream.sample_aspect_ratio
        key = next(packet for packet in packets if packet.is_key)
        stamps, shape = _probe(path, key)
    except (av.FFmpegError, StopIteration):
        raise InputError(
            f"{path} is a video that is damaged, or cut short before it can be read; copy it"
            f" again, or {EXPORT}"
        ) from None
    if aspect and abs(aspect - 1) > 0.005:
        warn(f"{path} says that its pixels are not square ({aspect}); they are taken to be")
    distinct = len({packet.stamp for packet in packets}) == len(packets)
    by_stamp = distinct and all(early < late for early, late in pairwise(stamps))
    places = _places(path, sorted(packets), by_stamp, ticks)
    promised -= sum(not packet.is_shown for packet in packets)
    promised = promised if promised > len(places) + slack else len(places)
    return Movie(path, range(len(places)), places, _CURSOR, shape, promised, rate or None)


def _promised(container: Any, stream: Any, rate: float) -> int:
    """The number of frames that the header announces, or 0."""
    if stream.frames:
        return int(stream.frames)
    if len(container.streams) > 1:  # the duration may be that of the sound
        return 0
    return round(rate * ((container.duration or 0) - (container.start_time or 0)) / av.time_base)


def _packets(container: Any, stream: Any) -> Generator[_Packet, None, None]:
    """Up to the end of the file, or to where it breaks off."""
    try:
        for packet in container.demux(stream):
            stamp = packet.dts if packet.pts is None else packet.pts
            if packet.size and stamp is not None and not packet.is_corrupt:
                yield _Packet(stamp, packet.pos, packet.is_keyframe, not packet.is_discard)
    except av.FFmpegError:
        return


def _probe(path: Path, key: _Packet) -> tuple[list[int], tuple[int, ...]]:
    """The first frames' stamps as they leave the decoder, and the frames' shape."""
    frames = _frames_from(path, key)
    first = next(frames)
    stamps = [frame.pts or 0 for frame in (first, *islice(frames, PROBED))]
    frames.close()
    return stamps, _grey(first).shape


def _places(path: Path, packets: list[_Packet], by_stamp: bool, ticks: float) -> list[Any]:
    """Each frame's place, with None where the stamps skip one; `ticks` is the time of a frame."""
    stored: list[_Place | None] = []
    key, count = None, 0
    for packet in packets:
        key, count = (packet, 0) if packet.is_key else (key, count)
        if packet.is_shown:
            stored.append(key and _Place(key, count, packet.stamp if by_stamp else None))
            count += 1
    if ticks < 1 or len(stored) < 2:  # the clock is too coarse to show a gap
        return stored
    intervals = np.diff([packet.stamp for packet in packets if packet.is_shown])
    steps = np.maximum(np.rint(intervals / ticks), 1).astype(int)
    if ticks < 2 and ticks != 1:  # rounding alone makes some intervals two ticks long
        steps[intervals <= 2] = 1
    uneven = abs(intervals - steps * ticks).max() > max(0.3 * ticks, 1)
    if uneven or (steps.sum() > 2 * len(steps) and np.ptp(steps)):
        warn(f"{path}: its time stamps are uneven; the frames are taken to be evenly spaced")
        return stored
    places = stored[:1]
    for step, place in zip(steps // np.gcd.reduce(steps), stored[1:], strict=True):
        places += [None] * (step - 1) + [place]
    return places


def _frames_from(path: Path, key: _Packet) -> Generator[Any, None, None]:
    """In the order shown, up to the first that is damaged: later ones would inherit its faults."""
    with _container(path) as container:
        stream = container.streams.best("video")
        stream.codec_context.thread_count = 1
        try:
            # Seeking lands on a key frame, but by a stamp that may be a little later than ours.
            container.seek(key.stamp - 1 if key.stamp > 0 else key.stamp, stream=stream)
            packets = dropwhile(
                lambda one: one.size and one.pos < key.position, container.demux(stream)
            )
            for packet in packets:
                for frame in packet.decode():
                    if frame.is_corrupt:
                        return
                    yield frame
        except av.FFmpegError:
            return


def _grey(frame: Any) -> np.ndarray:
    """As a player shows it, which turns a phone's video upright."""
    deep = frame.format.components[0].bits > 8
    grey = frame.to_ndarray(format="gray16le" if deep else "gray")
    return np.rot90(grey, round(frame.rotation / 90))


class _Cursor:
    """Keeps the decoder where it stopped, so that frames read in order are decoded once."""

    def __init__(self) -> None:
        self._run: tuple | None = None
        self._frames: Any = None
        self._next = 0

    def __reduce__(self) -> str:
        return "_CURSOR"  # each process has its own

    def __call__(self, path: Path, number: int, place: _Place) -> np.ndarray:
        run = (path, os.stat(path).st_mtime_ns, place.key)
        if run != self._run or place.since_key < self._next:
            self._run, self._next = run, 0
            self._frames = _frames_from(path, place.key)
        skipped, self._next = place.since_key - self._next, place.since_key + 1
        if place.stamp is None:
            return _grey(next(islice(self._frames, skipped, None)))
        frame = next(frame for frame in self._frames if frame.pts >= place.stamp)
        if frame.pts != place.stamp:
            self._run = None
            raise EOFError
        return _grey(frame)


_CURSOR = _Cursor()
