"""What cannot be tracked is said so or marked as lost, and the rest is kept."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import tifffile

from sweep.console.errors import InputError, StudyWarning
from tests.analysis.tracking.filming import run_tracker
from tests.movies.microscope import Microscope
from tests.movies.scoring import read_results, score

COARSE = Microscope(0.2)


def absent(scene, frames):
    pose = scene.pose.copy()
    pose[frames] = np.nan
    return replace(scene, pose=pose)


@pytest.mark.parametrize(
    "microscope", [COARSE, replace(COARSE, optics="painted", snr=50, debris=30, uneven=0.8)]
)
def test_no_cell(microscope, swimmer, tmp_path):
    movie = microscope.record(tmp_path / "empty.tif", absent(swimmer[:3], slice(None)))
    with pytest.raises(InputError, match="no cell found in .*empty.tif.*--pixel-size"):
        run_tracker(movie, tmp_path / "out", 0.2)
    assert not (tmp_path / "out").exists()


def test_no_flagella_are_made_out_of_noise(swimmer, tmp_path):
    movie = replace(COARSE, hidden=50).record(tmp_path / "bald.tif", swimmer[:3].placed(15, 15))
    with pytest.raises(InputError, match="no flagella show"):
        run_tracker(movie, tmp_path, 0.2)


def test_a_second_cell_ends_the_run_and_a_crop_mends_it(swimmer, tmp_path):
    scene = swimmer[:5].placed(15, 16)
    other = replace(absent(swimmer[:5].placed(42, 22, 1), slice(3)), body=(2.6, 3.6))
    movie = replace(COARSE, field=(54, 36), debris=0).record(tmp_path / "two.tif", scene, other)
    with pytest.raises(InputError, match="two cells in frame 3, at pixels .* 3 tracked frames"):
        run_tracker(movie, tmp_path / "all", 0.2)
    assert score(scene[:3], *read_results(tmp_path / "all")).meets_the_targets

    with pytest.raises(InputError, match="two cells in frame 4.*--crop"):
        run_tracker(movie, tmp_path / "none", 0.2, "--frames", 4, 4)
    assert not (tmp_path / "none").exists()

    run_tracker(movie, tmp_path / "one", 0.2, "--crop", 7, 20, 140, 141, "--frames", 3, 4)
    assert score(scene[3:], *read_results(tmp_path / "one")).meets_the_targets
    assert list(pd.read_csv(tmp_path / "one" / "pose.csv").time) == [3, 4]


def test_a_movie_cut_short_under_dask_with_lost_frames(swimmer, tmp_path):
    """As a user runs it. The cell is away over a chunk's end, and its tips leave the picture."""
    scene = swimmer.placed(8.5, 13)
    movie = tmp_path / "cut.tif"
    frames = np.array(list(COARSE.frames(absent(scene, slice(38, 43)))))
    tifffile.imwrite(movie, frames, imagej=True)
    movie.write_bytes(movie.read_bytes()[: int(81.5 * frames[0].nbytes)])
    command = [sys.executable, "-m", "analysis.track", movie, "--out", tmp_path]
    options = ["--pixel-size", "0.2", "--fps", "700", "--workers", "2"]
    done = subprocess.run(command + options, capture_output=True, text=True)
    assert done.returncode == 2 and "Traceback" not in done.stderr
    assert "cut short: frame 80 is the last that can be read, of the 84" in done.stderr
    assert "5 of 81 frames show no cell" in done.stderr and "81 of 81 frames" in done.stderr

    pose, midlines = read_results(tmp_path)
    assert list(np.flatnonzero(np.isnan(pose[:, 0]))) == [38, 39, 40, 41, 42]
    assert np.isnan(midlines[38:43]).all()
    found = score(scene[:81], pose, midlines)
    assert found.position < 0.05 and found.angle < 0.5 and found.invented == 0
    assert scene.midlines[..., 0].min() < -1 and np.nanmin(midlines.real) > 0
    tracks = pd.read_csv(tmp_path / "tracks.csv")
    assert (tracks.x.isna() == (tracks.status == "lost")).all()


@pytest.mark.soak
def test_workers_do_not_change_the_result(swimmer, tmp_path):
    movie = COARSE.record(tmp_path / "movie.tif", swimmer.placed(15, 15))
    for workers in (1, 2):
        run_tracker(movie, tmp_path / str(workers), 0.2, "--workers", workers)
    for name in ("pose.csv", "tracks.csv"):
        assert (tmp_path / "1" / name).read_text() == (tmp_path / "2" / name).read_text()


@pytest.mark.soak
def test_a_round_body_is_refused(swimmer, tmp_path):
    scene = replace(swimmer[:21], body=(4.0, 4.0)).placed(15, 15)
    with pytest.raises(InputError, match="too round"):
        run_tracker(COARSE.record(tmp_path / "round.tif", scene), tmp_path, 0.2)


@pytest.mark.soak
def test_the_wrong_choice_of_flagella_gets_a_warning(swimmer, tmp_path):
    movie = COARSE.record(tmp_path / "dark.tif", swimmer[:18:3].placed(15, 15))
    with (
        pytest.warns(StudyWarning, match="look dark; check --flagella"),
        pytest.raises(InputError, match="no flagella show"),  # their bright side lobes are none
    ):
        run_tracker(movie, tmp_path, 0.2, "--flagella", "bright")


@pytest.mark.soak
def test_a_missing_frame_keeps_its_time(swimmer, tmp_path):
    scene = swimmer[:8].placed(15, 15)
    for number, frame in enumerate(COARSE.frames(absent(scene, 6))):
        if number != 2:
            tifffile.imwrite(tmp_path / f"frame{number + 7}.tif", frame)
    with pytest.raises(InputError, match="frame 2 is missing"), pytest.warns(StudyWarning):
        run_tracker(tmp_path, tmp_path / "out", 0.2)
    found = score(scene, *read_results(tmp_path / "out"))
    assert found.posed == 6 / 8 and found.position < 0.05


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--pixel-size", 200], "µm at the specimen"),
        (["--pixel-size", "nan"], "--pixel-size nan"),
        (["--pixel-size", 0.02], "cannot hold a cell"),
        (["--fps", 0], "no frame rate"),
        (["--crop", 50, 0, 60, 60], "not within the 100 × 80 pixels"),
        (["--frames", 2, 9], "frames 0 to 1"),
        (["--workers", 0], "too few"),
        ([], "no cell found"),
    ],
)
def test_bad_options(options, message, tmp_path):
    tifffile.imwrite(tmp_path / "black.tif", np.zeros((2, 80, 100), np.uint8))
    with pytest.raises(InputError, match=message):
        run_tracker(tmp_path / "black.tif", tmp_path, 0.2, *options)


def test_earlier_results_are_not_lost(tmp_path):
    tifffile.imwrite(tmp_path / "black.tif", np.zeros((2, 80, 100), np.uint8))
    (tmp_path / "pose.csv").write_text("corrected by hand")
    for options, message in (([], "--overwrite"), (["--overwrite"], "no cell")):
        with pytest.raises(InputError, match=message):
            run_tracker(tmp_path / "black.tif", tmp_path, 0.2, *options)
    assert (tmp_path / "pose.csv").read_text() == "corrected by hand"


def test_without_the_extra_there_is_one_message():
    script = (
        "import runpy, sys; sys.modules['skimage'] = None;"
        "runpy.run_module('analysis.track', run_name='__main__')"
    )
    options = ["movie.tif", "--pixel-size", "0.1", "--fps", "1000"]
    done = subprocess.run([sys.executable, "-c", script, *options], capture_output=True, text=True)
    assert done.returncode == 2 and done.stderr.count("\n") == 1
    assert "scikit-image" in done.stderr and "[tracking]" in done.stderr
