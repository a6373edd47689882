"""Lines that are no flagella are not `seen`, and a beat that leaves the plane is called so."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from analysis import track
from analysis.tracking.movies.opening import open_movie
from sweep.console.errors import InputError, StudyWarning
from tests.analysis.tracking.filming import filmed_and_tracked, run_tracker
from tests.analysis.tracking.obstacles import PLACES, staged
from tests.movies.microscope import Microscope
from tests.movies.scoring import read_results, score, stray_share
from tests.shared_data import measured

ignoring_warnings = pytest.mark.filterwarnings("ignore::sweep.console.errors.StudyWarning")


@ignoring_warnings
def test_a_compressed_video_of_a_cell_among_lines(swimmer, tmp_path, capsys):
    pytest.importorskip("av")
    from tests.movies.videos import write_video

    names = ["wall at the side", "scratch through the base", "pipette at the shoulder"]
    scene, fixtures = staged(swimmer[:24:2], names, held=True)
    frames = np.array(list(Microscope(0.2, fixtures=fixtures, bits=8, debris=0).frames(scene)))
    movie = write_video(tmp_path / "cell.mp4", frames, "libx264", rate=25, crf="14")
    with pytest.raises(InputError, match="--fps is missing.*plays at 25, but"):
        track.main([str(movie), "--pixel-size", "0.2"])

    run_tracker(movie, tmp_path, 0.2, fps=350)
    assert "plays at 25 frames a second; times are by --fps 350" in capsys.readouterr().out
    np.testing.assert_allclose(pd.read_csv(tmp_path / "pose.csv").time, scene.time, atol=1e-3)
    assert stray_share(scene, tmp_path) < 0.02
    pose, midlines = read_results(tmp_path)
    found = score(scene, pose, midlines)
    assert found.position < 0.05 and found.angle < 0.5 and found.invented == 0
    # The left flagellum passes behind the wall, and may be lost there. The right crosses the rest.
    assert np.isfinite(midlines[:, 1]).sum(axis=1).min() * 0.2 > 9


@pytest.mark.soak
@pytest.mark.filterwarnings("error::sweep.console.errors.StudyWarning")
@pytest.mark.parametrize("held", [False, True])
@pytest.mark.parametrize("name", PLACES)
def test_every_obstacle(name, held, swimmer, tmp_path):
    seed = list(PLACES).index(name)
    scene, fixtures = staged(swimmer[::4], [name], held)
    pixel, optics = (0.2, 0.1)[seed % 2], ("painted", "zernike")[(seed // 2 + held) % 2]
    microscope = Microscope(pixel, optics=optics, fixtures=fixtures, seed=seed)
    found = filmed_and_tracked(scene, microscope, tmp_path)
    stray = stray_share(scene, tmp_path)
    print(f"\n{name}, held {held}, {pixel} {optics}: {found}  stray {stray:.2%}")
    assert stray < 0.02 and found.meets_the_targets


UNSTEADY = {
    "shaking stage": {"shake": 0.05},
    "drifting stage": {"drift": 0.01},
    "flickering lamp": {"flicker": 0.1},
    "ring around the halo": {"outer_ring": 1.0},
    "rough halo": {"rough_halo": 0.25, "optics": "painted"},
}


@pytest.mark.soak
@ignoring_warnings
@pytest.mark.parametrize("name", UNSTEADY)
def test_lines_that_do_not_quite_stay(name, swimmer, tmp_path):
    scene, fixtures = staged(swimmer[::4], ["wall ahead", "scratch along the axis"], held=False)
    microscope = Microscope(0.2, fixtures=fixtures, **UNSTEADY[name])
    found = filmed_and_tracked(scene, microscope, tmp_path)
    stray = stray_share(scene, tmp_path)
    print(f"\n{name}: {found}  stray {stray:.2%}")
    assert stray < 0.02 and found.posed == 1


@pytest.mark.soak
def test_a_scratch_is_not_the_flagella_of_a_bald_cell(swimmer, tmp_path):
    scene, fixtures = staged(swimmer[::7], ["scratch through the base"], held=True)
    with pytest.raises(InputError, match="no flagella show"):
        filmed_and_tracked(scene, Microscope(0.2, fixtures=fixtures, hidden=50), tmp_path)


def frames_called(cause, caught):
    """The frames that the warnings list after this cause."""
    said = " ".join(str(one.message) for one in caught)
    listed = re.search(f"{cause}, in frames ([^.;]*)", said)
    spans = re.findall(r"(\d+)–(\d+)", listed[1]) if listed else []
    return {number for first, last in spans for number in range(int(first), int(last) + 1)}


@pytest.mark.soak
@pytest.mark.parametrize("cause", ["leave the focal plane", "blurred rim"])
def test_a_roll_and_a_loss_of_focus_are_told_apart_and_placed(cause, swimmer, tmp_path):
    scene, microscope = swimmer[::2].placed(15, 15), Microscope(0.2, debris=0)
    late = np.arange(42) >= 26
    if cause == "blurred rim":
        microscope = replace(microscope, defocus=tuple(0.5 * late))
    else:
        scene = replace(scene, roll=0.8 * late)
    with pytest.warns(StudyWarning) as caught:
        filmed_and_tracked(scene, microscope, tmp_path)
    assert set(range(29, 42)) <= frames_called(cause, caught) <= set(range(23, 42))


@pytest.mark.soak
def test_the_real_movie(tmp_path):
    """It has no ground truth, so this holds only what the pictures themselves show."""
    pytest.importorskip("av")
    path = measured("movies/swimming_by_a_wall.webm")
    with pytest.warns(StudyWarning) as caught:
        run_tracker(path, tmp_path, 0.12, fps=300)
    print(*(one.message for one in caught), sep="\n")
    # Around frame 225 the beat is seen edge on, and at 208 the rim is at its most blurred.
    assert 225 in frames_called("leave the focal plane", caught)
    assert 208 in frames_called("blurred rim", caught)
    pose, seen = read_results(tmp_path, only_seen=True)
    assert np.isfinite(pose).all() and abs(np.diff(pose[:, 2])).max() < 0.5
    assert (np.isfinite(seen[169]).sum(axis=1) >= 10).all()

    # The wall and the halo are far brighter than any flagellum.
    movie = open_movie(path)
    for number, lines in enumerate(seen):
        frame, points = movie.read(number)[::-1], lines[np.isfinite(lines)] / 0.12
        grey = frame[np.rint(points.imag).astype(int), np.rint(points.real).astype(int)]
        assert (grey < (np.median(frame) + frame.max()) / 2).all(), number
