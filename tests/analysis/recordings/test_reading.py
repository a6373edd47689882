"""Every format of tracks gives the same midlines, and asks for what it cannot know."""

import re
import warnings
from dataclasses import replace

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from analysis.formats.pose import read_pose
from analysis.formats.tracks import Flags
from analysis.recordings.cell_frame import to_cell_frame
from analysis.recordings.reading import read_tracks
from sweep.console.errors import InputError, StudyWarning
from sweep.studies.beat import FittedBeat
from tests.analysis.formats.writers import write_deeplabcut, write_spermq, write_v73
from tests.analysis.synthetic import record, swimmer, write_columns, write_tracks

TRUTH = record(frames=45, points=12, fps=500)
PIXEL = 0.2
# The same cell as a camera has it: pointing left, far from the origin, in pixels with y down.
IMAGE = ((TRUTH.points * 1j + 30 - 20j) / PIXEL).conj()
CAMERA = Flags(pixel_size=PIXEL, fps=500, base="first", y_axis="down", axis=np.pi / 2)
MIRRORED = -TRUTH.points.conj()
MATRICES = replace(CAMERA, x="XX", y="YY")


def in_cell_frame(path, flags):
    tracks, pose = read_tracks([path], flags)
    return tracks, to_cell_frame(tracks, pose, flags)


def assert_is_truth(path, flags):
    tracks, _ = in_cell_frame(path, flags)
    np.testing.assert_allclose(tracks.time, TRUTH.time)
    for points in tracks.midlines.values():
        expected = TRUTH.points - TRUTH.points[0, 0]
        np.testing.assert_allclose(points - points[0, 0], expected, atol=1e-3)


@pytest.mark.parametrize(
    "time, header, fps",
    [
        (TRUTH.time, "time,point,x,y", None),
        (TRUTH.time, "time,point,x,y", 500),
        (TRUTH.time / 1000, "time,point,x,y", 500),
        (TRUTH.time / 1000, "Time (s),Point,X (µm),Y (µm)", None),
        (np.arange(45), "time,point,x,y", 500),
    ],
)
def test_table_with_time_in_ms_seconds_or_frames(tmp_path, time, header, fps):
    assert_is_truth(write_tracks(tmp_path / "t.csv", time, TRUTH.points, header), Flags(fps=fps))


def test_table_in_any_order_with_lost_rows_left_out_and_points_counted_from_one(tmp_path):
    frame, point = np.nonzero(np.isfinite(TRUTH.points))
    order = np.random.default_rng(0).permutation(len(frame))
    frame, point = frame[order], point[order]
    z = TRUTH.points[frame, point]
    columns = {"y": z.imag, "x": z.real, "point": point + 1, "time": TRUTH.time[frame]}
    assert_is_truth(write_columns(tmp_path / "t.csv", **columns), Flags())


def test_table_from_a_camera_with_the_tip_first(tmp_path):
    path = write_tracks(tmp_path / "t.csv", TRUTH.time, IMAGE[:, ::-1])
    assert_is_truth(path, replace(CAMERA, base="last"))
    with pytest.raises(InputError, match="ends are swapped. Give --base last"):
        in_cell_frame(path, CAMERA)


def test_a_left_flagellum_is_mirrored(tmp_path):
    path = write_tracks(tmp_path / "t.csv", TRUTH.time, -TRUTH.points.conj())
    assert_is_truth(path, Flags())
    assert in_cell_frame(path, Flags())[1] == pytest.approx((0.7, 3.9), abs=0.03)


@pytest.mark.parametrize(
    "time, points, flags, message",
    [
        (TRUTH.time / 1000, TRUTH.points, Flags(), "seconds, give --fps 500"),
        (TRUTH.time, TRUTH.points, Flags(fps=300), "Correct --fps"),
        (TRUTH.time, TRUTH.points / PIXEL, Flags(), "Give --pixel-size"),
        (TRUTH.time, TRUTH.points.conj(), Flags(), "give --y-axis down"),
        (TRUTH.time, TRUTH.points + 50, Flags(), "give --axis or --pose"),
        (TRUTH.time, TRUTH.points + TRUTH.time[:, None] / 4, Flags(), "base moves.*--pose"),
        (TRUTH.time, {"L": TRUTH.points}, Flags(), "left flagellum beats on the cell's right"),
        (TRUTH.time, dict.fromkeys("123", TRUTH.points), Flags(), "flagellum is '3'"),
        (TRUTH.time, dict.fromkeys("12", TRUTH.points), Flags(), "both beat on the cell's right"),
        (TRUTH.time, TRUTH.points + 50, Flags(axis=0.0, origin="centre"), "Leave out --origin"),
        (TRUTH.time // 4, TRUTH.points, Flags(), "line 14: point 0 at time 0 is there twice"),
        (TRUTH.time, TRUTH.points[:, :3], Flags(), "at least 4"),
        (TRUTH.time, TRUTH.points * np.nan, Flags(), "no row has both x and y"),
        (TRUTH.time, TRUTH.points, Flags(x="XX"), "--x is for"),
    ],
)
def test_table_that_cannot_be_meant_as_it_reads(tmp_path, time, points, flags, message):
    with pytest.raises(InputError, match=message):
        in_cell_frame(write_tracks(tmp_path / "t.csv", time, points), flags)


def test_a_table_past_the_size_limit_is_refused(tmp_path):
    (tmp_path / "t.csv").write_text("time,point,x,y\n0,0,1,1\n1,1e12,2,2\n")
    with pytest.raises(InputError, match="the limit is"):
        read_tracks([tmp_path / "t.csv"], Flags())


@pytest.fixture
def swimming(tmp_path):
    time = np.arange(60.0)
    angles = np.array([0.21 * time, 0.18 * time, 2.5 + 0.03 * time])
    centre, flagella = swimmer(FittedBeat(), time, angles, 12, np.random.default_rng(0))

    def read(alpha=angles[2], times=time, flip=1, rows=slice(None), y_axis=None):
        mirror = np.conj if flip < 0 else np.asarray
        path = write_tracks(tmp_path / "t.csv", time, {s: mirror(z) for s, z in flagella.items()})
        pose = {"time": times, "x": centre.real, "y": flip * centre.imag, "alpha": alpha}
        pose_path = write_columns(tmp_path / "p.csv", **{k: v[rows] for k, v in pose.items()})
        return in_cell_frame(path, Flags(pose=pose_path, y_axis=y_axis))

    return read, time, angles[2]


def test_a_pose_brings_both_flagella_to_the_cell_frame(swimming):
    read, time, alpha = swimming
    tracks, base = read(np.where(time == 5, np.nan, alpha - 2 * np.pi), rows=time != 9)
    assert base == pytest.approx((0.7, 3.9), abs=0.03)
    for points in tracks.midlines.values():
        assert np.flatnonzero(np.isnan(points).all(axis=1)).tolist() == [5, 9]
        assert np.nanmax(np.abs(points[:, 0] - (0.7 + 3.9j))) < 0.25
    assert read(flip=-1, y_axis="down")[1] == pytest.approx(base, abs=0.01)


def test_a_pose_in_another_convention_is_refused(swimming):
    read, time, alpha = swimming
    for wrong in (np.degrees(alpha), -alpha, alpha + np.pi / 2, alpha + np.pi):
        with pytest.raises(InputError, match="alpha in rad, counter-clockwise"):
            read(wrong)
    with pytest.raises(InputError, match="--y-axis"):
        read(flip=-1)
    with pytest.raises(InputError, match="--y-axis"):
        read(np.pi - alpha, flip=-1)
    for later in (1, 500):
        with pytest.raises(InputError, match="the same times"):
            read(times=time + later)


@pytest.mark.parametrize("frames_in", ["rows", "columns"])
def test_matrices_in_each_container(tmp_path, frames_in):
    points = IMAGE if frames_in == "rows" else IMAGE.T
    matrices = {"XX": points.real, "YY": points.imag}
    savemat(tmp_path / "v5.mat", matrices, do_compression=True)
    write_v73(tmp_path / "v73.mat", matrices)
    with h5py.File(tmp_path / "plain.h5", "w") as file:
        file.update(matrices)
    for name in ("v5.mat", "v73.mat", "plain.h5"):
        assert_is_truth(tmp_path / name, MATRICES)
        assert_is_truth(tmp_path / name, replace(MATRICES, frames_in=frames_in))


def test_matrices_in_structs_and_cells_and_padded_with_zeros(tmp_path):
    padded = np.nan_to_num(IMAGE)
    savemat(tmp_path / "struct.mat", {"run": {"XX": padded.real, "YY": padded.imag}})
    assert_is_truth(tmp_path / "struct.mat", replace(MATRICES, x="run.XX", y="run.YY"))
    rows = [row[np.isfinite(row)] for row in IMAGE]
    cells = {"XX": [row.real for row in rows], "YY": [row.imag for row in rows]}
    savemat(tmp_path / "cells.mat", {name: np.array(cell, object) for name, cell in cells.items()})
    assert_is_truth(tmp_path / "cells.mat", MATRICES)
    assert_is_truth(write_v73(tmp_path / "cells73.mat", cells), MATRICES)


def test_tip_first_with_a_lost_base_or_with_frames_of_differing_counts(tmp_path):
    rows = [row[np.isfinite(row)][::-1] for row in IMAGE]
    cells = {"XX": [row.real for row in rows], "YY": [row.imag for row in rows]}
    assert_is_truth(write_v73(tmp_path / "cells.mat", cells), replace(MATRICES, base="last"))
    points = TRUTH.points.copy()
    points[::4, :2] = np.nan
    path = write_tracks(tmp_path / "t.csv", TRUTH.time, points[:, ::-1])
    tracks, _ = read_tracks([path], Flags(base="last"))
    np.testing.assert_allclose(tracks.midlines[""], points, atol=1e-3)


def test_a_base_that_is_held_at_the_origin_is_not_padding(tmp_path):
    points = (TRUTH.points - TRUTH.points[:, :1])[:, ::-1]
    savemat(tmp_path / "m.mat", {"XX": points.real, "YY": points.imag})
    tracks, _ = read_tracks([tmp_path / "m.mat"], replace(MATRICES, base="last"))
    assert (tracks.midlines[""][:, 0] == 0).all()


def test_matrices_ask_for_all_that_is_unknown_at_once(tmp_path):
    path = tmp_path / "m.mat"
    savemat(path, {"XX": IMAGE.real, "YY": IMAGE.imag, "ZZ": np.ones((3, 4)), "scale": 0.2})
    with pytest.raises(InputError) as error:
        read_tracks([path], Flags())
    for part in ("--x", "--pixel-size", "--fps", "--base", "--y-axis", "--axis", "scale = 0.2"):
        assert part in str(error.value)
    for name, message in {
        "Y": "no matrix 'Y'.*45 × 12",
        "ZZ": "one shape",
        "scale": "not a",
    }.items():
        with pytest.raises(InputError, match=message):
            read_tracks([path], replace(MATRICES, y=name))
    path.write_bytes(path.read_bytes()[:900])
    with pytest.raises(InputError, match="damaged or cut short"):
        read_tracks([path], MATRICES)


def test_matrices_that_do_not_show_which_way_time_runs(tmp_path):
    x, y = np.meshgrid(np.arange(1.0, 20), np.arange(1.0, 30))
    savemat(tmp_path / "m.mat", {"XX": x, "YY": y})
    with pytest.raises(InputError, match="--frames-in"):
        read_tracks([tmp_path / "m.mat"], MATRICES)


def test_spermq(tmp_path):
    x_path, y_path = write_spermq(tmp_path, IMAGE * PIXEL)
    flags = Flags(fps=500, axis=np.pi / 2)
    assert_is_truth(x_path, flags)
    assert_is_truth(y_path, flags)
    pairs = [read_tracks(paths, flags)[0].midlines[""] for paths in ([x_path], [y_path, x_path])]
    np.testing.assert_array_equal(*pairs)
    with pytest.raises(InputError, match="--fps"):
        read_tracks([x_path], Flags())
    with pytest.raises(InputError, match="in µm already"):
        read_tracks([x_path], replace(flags, pixel_size=0.2))
    y_path.unlink()
    with pytest.raises(InputError, match="the other is not beside it"):
        read_tracks([x_path], flags)


def test_deeplabcut(tmp_path):
    flags = replace(CAMERA, y_axis=None)
    right = {f"r{i}": column for i, column in enumerate(IMAGE.T)}
    assert_is_truth(write_deeplabcut(tmp_path / "one.csv", right), flags)

    mirrored = ((-TRUTH.points.conj() * 1j + 30 - 20j) / PIXEL).conj()
    parts = {"eye": IMAGE[:, 0] + 9} | right | {f"l{i}": c for i, c in enumerate(mirrored.T)}
    path = write_deeplabcut(tmp_path / "two.csv", parts)
    assert_is_truth(path, replace(flags, points=["l*", ",".join(right)]))
    with pytest.raises(InputError, match="no body part 'tail'.*eye, r0"):
        read_tracks([path], replace(flags, points=["tail"]))

    path = write_deeplabcut(tmp_path / "many.csv", parts, ["a"] * 13 + ["b"] * 12)
    assert_is_truth(path, replace(flags, points=["a/r*"]))
    with pytest.raises(InputError, match="several individuals"):
        read_tracks([path], flags)


def test_deeplabcut_points_that_are_not_one_chain_are_refused(tmp_path):
    both = np.hstack([IMAGE, ((-TRUTH.points.conj() * 1j + 30 - 20j) / PIXEL).conj()])
    path = write_deeplabcut(tmp_path / "two.csv", {f"p{i}": c for i, c in enumerate(both.T)})
    with pytest.raises(InputError, match="p11 and p12.*--points"):
        read_tracks([path], CAMERA)


def test_points_that_are_never_seen_at_the_base_are_reported(tmp_path):
    points = np.where(np.arange(12) < 2, np.nan, TRUTH.points)
    with pytest.warns(StudyWarning, match="2 points at the base are lost"):
        read_tracks([write_tracks(tmp_path / "t.csv", TRUTH.time, points)], Flags())


@pytest.mark.parametrize("names", [("1", "2"), ("2", "1"), ("cis", "Trans"), ("L", "other")])
def test_the_flagella_are_told_apart_by_where_they_beat(tmp_path, names):
    flagella = {names[1]: TRUTH.points[::-1], names[0]: MIRRORED}
    path = write_tracks(tmp_path / "t.csv", TRUTH.time, flagella)
    path.write_text(path.read_text().replace("time", "t").replace("flagellum", "side"))
    tracks, _ = in_cell_frame(path, Flags())
    assert list(tracks.midlines) == ["left", "right"]
    np.testing.assert_allclose(tracks.midlines["left"], TRUTH.points, atol=1e-3)
    assert f"flagellum {names[1].lower()} beats on the cell's right" in tracks.notes


@pytest.mark.parametrize("mirror", [False, True])
@pytest.mark.parametrize("given", [0, 90, 180, -90])
@pytest.mark.parametrize("name, true", [("up", 0), ("left", 90)])
def test_a_wrong_axis_is_told_the_right_one(tmp_path, mirror, given, name, true):
    points = (MIRRORED if mirror else TRUTH.points) * np.exp(1j * np.radians(true)) + 40
    path = write_tracks(tmp_path / "t.csv", TRUTH.time, points)
    with warnings.catch_warnings(record=True, action="always") as caught:
        in_cell_frame(path, Flags(axis=np.radians(given)))
    advice = [re.search("Give --axis (\\w+)", str(one.message))[1] for one in caught]
    assert advice == ([] if given == true else [name])


def test_two_flagella_under_a_wrong_axis_are_refused_with_the_right_one(tmp_path):
    path = write_tracks(tmp_path / "t.csv", TRUTH.time, {"L": MIRRORED, "R": TRUTH.points})
    with pytest.raises(InputError, match="axis seems wrong.*90°.*Give --axis up"):
        in_cell_frame(path, Flags(axis=np.pi / 2))


def test_an_origin_that_may_be_the_centre_is_asked_about(tmp_path):
    path = write_tracks(tmp_path / "t.csv", TRUTH.time, TRUTH.points)
    with pytest.warns(StudyWarning, match="give --origin centre"):
        assert in_cell_frame(path, Flags(axis=0.0))[1] is None
    with warnings.catch_warnings(action="error"):
        assert in_cell_frame(path, Flags(origin="other"))[1] is None


def test_a_pose_that_is_written_as_zeros_is_lost(tmp_path):
    time = np.arange(20.0)
    x = np.where((time > 4) & (time < 9), 0, 30 + 0.1 * time)
    path = write_columns(tmp_path / "p.csv", time=time, x=x, y=x, alpha=0 * x)
    assert np.flatnonzero(np.isnan(read_pose(path).alpha)).tolist() == [5, 6, 7, 8]
    for x in (0 * time, 0.1 * time):
        write_columns(path, time=time, x=x, y=x, alpha=0 * x)
        assert np.isfinite(read_pose(path).alpha).all()
