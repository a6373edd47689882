"""A movie reads the same however it was saved, and a damaged one is never misread."""

import numpy as np
import pytest
import tifffile
from PIL import Image

from analysis.tracking.movies.opening import open_movie
from sweep.console.errors import InputError, StudyWarning

FRAMES = np.random.default_rng(0).integers(0, 60000, (12, 20, 30)).astype(np.uint16)
BYTES = (FRAMES >> 8).astype(np.uint8)


def page_by_page(path, frames, **options):
    with tifffile.TiffWriter(path) as stack:
        for frame in frames:
            stack.write(frame, metadata=None, **options)


def with_pillow(path, frames, **options):
    first, *rest = map(Image.fromarray, frames)
    first.save(path, save_all=True, append_images=rest, **options)


WRITERS = {
    "tifffile": tifffile.imwrite,
    "ImageJ": lambda path, frames: tifffile.imwrite(path, frames, imagej=True, byteorder=">"),
    "huge ImageJ": lambda path, frames: tifffile.imwrite(path, frames, imagej=True, truncate=True),
    "BigTIFF": lambda path, frames: tifffile.imwrite(path, frames, bigtiff=True),
    "OME": lambda path, frames: tifffile.imwrite(path, frames, ome=True),
    "deflate": lambda path, frames: tifffile.imwrite(path, frames, compression="zlib"),
    "camera": page_by_page,
    "Pillow": with_pillow,
    "LZW": lambda path, frames: with_pillow(path, frames, compression="tiff_lzw"),
}


def read_all(path):
    movie = open_movie(path)
    return [movie[i : i + 1].read(0) for i in range(len(movie))]


@pytest.mark.parametrize("frames", [FRAMES, BYTES], ids=["16 bits", "8 bits"])
@pytest.mark.parametrize("writer", WRITERS)
def test_stacks(writer, frames, tmp_path):
    WRITERS[writer](tmp_path / "movie.tif", frames)
    np.testing.assert_array_equal(read_all(tmp_path / "movie.tif"), frames)
    assert open_movie(tmp_path / "movie.tif").promised == len(frames)


@pytest.mark.parametrize("writer", WRITERS)
def test_a_stack_cut_anywhere_gives_its_whole_frames_and_shows_the_loss(writer, tmp_path):
    path = tmp_path / "movie.tif"
    WRITERS[writer](path, FRAMES)
    whole = path.read_bytes()
    for share in np.linspace(0.2, 0.8, 14):
        path.write_bytes(whole[: int(share * len(whole))])
        frames = [frame for frame in read_all(path) if frame is not None]
        np.testing.assert_array_equal(frames, FRAMES[: len(frames)])
        assert len(frames) >= int(share * len(FRAMES)) - 1
        assert open_movie(path).promised != len(frames)


def test_colour_and_inverted_frames_become_grey_levels(tmp_path):
    tifffile.imwrite(tmp_path / "rgb.tif", np.repeat(BYTES[..., None], 3, -1), photometric="rgb")
    np.testing.assert_array_equal(read_all(tmp_path / "rgb.tif"), BYTES)
    page_by_page(tmp_path / "inverted.tif", 255 - BYTES, photometric="miniswhite")
    np.testing.assert_array_equal(np.add(read_all(tmp_path / "inverted.tif"), 255), BYTES)


@pytest.mark.parametrize("name", ["f{}.png", "run2_{:04}_cam1.TIF", "{}.bmp"])
def test_a_folder_is_read_in_the_order_of_its_numbers(name, tmp_path):
    frames = BYTES if name.endswith("bmp") else FRAMES
    for number, frame in enumerate(frames, start=1):
        Image.fromarray(frame).save(tmp_path / name.format(number))
    (tmp_path / f"._{name.format(1)}").write_bytes(b"left by macOS")
    (tmp_path / "notes.txt").write_text("1000 fps")
    np.testing.assert_array_equal(read_all(tmp_path), frames)


def test_missing_and_damaged_frames_keep_their_places(tmp_path):
    for number, frame in enumerate(FRAMES):
        tifffile.imwrite(tmp_path / f"{number}.tif", frame[: 10 if number == 9 else None])
    (tmp_path / "4.tif").unlink()
    (tmp_path / "7.tif").write_bytes((tmp_path / "7.tif").read_bytes()[:700])
    Image.fromarray(BYTES[0]).save(tmp_path / "preview.png")
    with pytest.warns(StudyWarning, match="preview.png"):
        frames = read_all(tmp_path)
    assert [i for i, frame in enumerate(frames) if frame is None] == [4, 7, 9]
    np.testing.assert_array_equal(frames[10:], FRAMES[10:])


def test_what_is_not_one_movie_is_refused(tmp_path):
    def refused(path, message):
        with pytest.raises(InputError, match=message):
            open_movie(path)

    refused(tmp_path / "nowhere.tif", "does not exist")
    refused(tmp_path, "holds no frames")
    (tmp_path / "movie.avi").write_bytes(b"RIFF....AVI ")
    refused(tmp_path / "movie.avi", "a video that is damaged")
    (tmp_path / "movie.cine").write_bytes(b"CI,\0" * 20)
    refused(tmp_path / "movie.cine", "not a TIFF, AVI, MP4 or WebM")
    tifffile.imwrite(tmp_path / "a.tif", FRAMES)
    refused(tmp_path, "a stack itself")
    tifffile.imwrite(tmp_path / "b.tif", FRAMES.reshape(6, 2, 20, 30), imagej=True)
    refused(tmp_path / "b.tif", "several channels")
    refused(tmp_path, "more than one series")
