"""A video gives each frame under its own number, in any order of reading, or gives none."""

import pickle
from fractions import Fraction

import numpy as np
import pytest

from analysis.tracking.movies.opening import open_movie
from sweep.console.errors import InputError, StudyWarning
from tests.movies.videos import write_video

av = pytest.importorskip("av")

COUNT = 30
ROWS, COLUMNS = np.indices((48, 64))
# A spot that moves by two pixels a frame, so that no frame passes for its neighbour.
FRAMES = np.array(
    [60 + 150 * np.exp(-((COLUMNS - 2 * i) ** 2 + (ROWS - 12) ** 2) / 18) for i in range(COUNT)]
).astype(np.uint8)
KINDS = {
    "raw.avi": {"codec": "rawvideo", "pixels": "gray"},
    "colour.avi": {"codec": "rawvideo", "pixels": "bgr24"},
    "jpeg.avi": {"codec": "mjpeg", "pixels": "yuvj420p"},
    "xvid.avi": {"codec": "mpeg4", "bf": "2"},
    "h264.avi": {"codec": "libx264"},
    "h264.mp4": {"codec": "libx264"},
    "open.mp4": {"codec": "libx264", "x264-params": "open-gop=1:b-adapt=0:scenecut=0"},
    "ntsc.mov": {"codec": "mpeg4", "bf": "2", "rate": Fraction(30000, 1001)},
    "vp8.webm": {"codec": "libvpx", "rate": 15},
    "vp9.webm": {"codec": "libvpx-vp9", "rate": 700},
    "fast.mkv": {"codec": "ffv1", "pixels": "gray", "rate": 2000},
}


def shown(frame):
    """Which of FRAMES this is."""
    return None if frame is None else abs(FRAMES - frame.astype(float)).sum(axis=(1, 2)).argmin()


def all_shown(movie):
    return [shown(movie.read(i)) for i in range(len(movie))]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", KINDS)
def test_frames_in_order_and_out_of_it(name, tmp_path):
    movie = open_movie(write_video(tmp_path / name, FRAMES, **KINDS[name]))
    assert all_shown(movie) == list(range(COUNT)) and movie.promised == COUNT
    assert movie.playback_rate == pytest.approx(float(KINDS[name].get("rate", 25)), rel=0.01)
    for i in np.random.default_rng(0).permutation(COUNT):
        assert shown(pickle.loads(pickle.dumps(movie[i : i + 1])).read(0)) == i


def test_lossless_videos_keep_their_grey_levels_under_any_name(tmp_path):
    deep = FRAMES.astype(np.uint16) * 251
    for frames, pixels in ((FRAMES, "gray"), (deep, "gray16le")):
        path = write_video(tmp_path / "a.avi", frames, "ffv1", pixels)
        movie = open_movie(path.rename(tmp_path / f"12:30 µ %d {pixels}.tif"))
        np.testing.assert_array_equal([movie.read(i) for i in range(COUNT)], frames)


@pytest.mark.parametrize("name", ["raw.avi", "h264.mp4", "vp8.webm"])
def test_dropped_frames_keep_their_places(name, tmp_path):
    kept = [i for i in range(COUNT) if i not in (7, 19, 20)]
    movie = open_movie(write_video(tmp_path / name, FRAMES[kept], stamps=kept, **KINDS[name]))
    assert all_shown(movie) == [i if i in kept else None for i in range(COUNT)]


def test_uneven_time_stamps_get_a_warning(tmp_path):
    stamps = np.cumsum(np.random.default_rng(0).integers(20, 60, COUNT))
    path = write_video(tmp_path / "screen.webm", FRAMES, "libvpx", rate=1000, stamps=stamps)
    with pytest.warns(StudyWarning, match="time stamps are uneven"):
        assert all_shown(open_movie(path)) == list(range(COUNT))


@pytest.mark.parametrize("name", ["raw.avi", "jpeg.avi", "xvid.avi", "h264.mp4", "vp8.webm"])
def test_a_video_cut_anywhere_is_refused_or_shows_the_loss(name, tmp_path):
    whole = write_video(tmp_path / name, FRAMES, **KINDS[name]).read_bytes()
    for share in np.linspace(0.1, 0.9, 9):
        path = tmp_path / f"{share:.1f}{name}"
        path.write_bytes(whole[: int(share * len(whole))])
        try:
            movie = open_movie(path)
        except InputError as error:
            assert "cut short" in str(error) and (name != "raw.avi")
            continue
        found = all_shown(movie)
        assert all(one in (i, None) for i, one in enumerate(found))
        assert found == list(range(COUNT)) or movie.promised > len(found) or None in found


def test_damage_is_not_passed_on_to_the_frames_that_build_on_it(tmp_path):
    path = write_video(tmp_path / "a.avi", FRAMES, "mpeg4")
    with av.open(str(path)) as container:
        packet = list(container.demux())[10]
    content = bytearray(path.read_bytes())
    content[packet.pos + 8 : packet.pos + packet.size] = bytes(packet.size - 8)
    path.write_bytes(content)
    assert all_shown(open_movie(path)) == [None if 10 <= i < 16 else i for i in range(COUNT)]


def test_a_file_of_sound_is_refused(tmp_path):
    with av.open(str(tmp_path / "sound.avi"), "w") as container:
        stream = container.add_stream("pcm_s16le", 8000, layout="mono")
        silence = av.AudioFrame.from_ndarray(np.zeros((1, 800), np.int16), "s16", "mono")
        silence.sample_rate = 8000
        container.mux(stream.encode(silence))
    with pytest.raises(InputError, match="holds no video"):
        open_movie(tmp_path / "sound.avi")
