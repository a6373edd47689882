"""What a file could be misread as is refused, with the flag that settles it."""

import pickle
from dataclasses import replace

import h5py
import numpy as np
import pytest

from analysis.formats.marks import drop_marks
from analysis.formats.tracks import Flags
from analysis.recordings.cell_frame import to_cell_frame
from analysis.recordings.reading import read_tracks
from sweep.console.errors import InputError, StudyWarning
from sweep.studies.beat import FittedBeat
from tests.analysis.formats.writers import write_deeplabcut_hdf5, write_sleap, write_v5, write_v73
from tests.analysis.synthetic import angles_of, midlines, write_columns

PHASE, S = 0.3 * np.arange(70), np.linspace(0, 10, 21)
Z, THETA = midlines(FittedBeat(), PHASE, S), angles_of(FittedBeat(), S, PHASE)
CAMERA = Flags(pixel_size=1, fps=500, base="first", y_axis="up", axis=0.0)
NOTHING = np.empty(0)


def read(path, flags=CAMERA):
    tracks, pose = read_tracks(path if isinstance(path, list) else [path], flags)
    to_cell_frame(tracks, pose, flags)
    return tracks.midlines


@pytest.mark.parametrize("offset", [0, 0.7 + 3.9j, 100 + 80j])
@pytest.mark.parametrize("mark", [0, -1 - 1j, 9999 + 9999j])
def test_marks_are_lost_wherever_they_are_but_a_base_at_the_origin_is_not(offset, mark):
    lost = np.random.default_rng(0).random(Z.shape) < 0.1
    lost[::2, -6:] = lost[5] = True
    lost[:, 0] &= offset != 0 or mark != 0
    points = np.where(lost, mark, Z + offset)
    assert drop_marks(points, base_last=False) == lost.sum()
    np.testing.assert_array_equal(np.isnan(points), lost)


def test_copies_that_stand_for_lost_points_and_frames():
    points = Z.copy()
    points[3, 15:], points[8:10] = points[3, 14], points[7]
    drop_marks(points, base_last=False)
    assert np.isnan(points).sum(axis=1)[2:11].tolist() == [0, 6, 0, 0, 0, 0, 21, 21, 0]


@pytest.mark.parametrize("write", [write_v5, write_v73])
def test_a_cell_array_of_recordings_says_which_are_filled(tmp_path, write):
    def cells(part, *filled):
        return [part if n in filled else NOTHING for n in range(1, 9)]

    path = write(tmp_path / "m.mat", {"X": cells(Z.real, 3, 7), "Y": cells(Z.imag, 3, 7)})
    for number in (None, 2, 9):
        with pytest.raises(InputError, match=r"--recording N.*3 \(70 × 21\), 7 \(70 × 21\)"):
            read(path, replace(CAMERA, recording=number))
    write(path, {"X": cells(Z.real, 3), "Y": cells(Z.imag, 3)})
    np.testing.assert_allclose(read(path)[""], Z, atol=1e-5)


def test_a_grid_of_cells_is_not_read_as_one_run_of_frames(tmp_path):
    grid = np.empty((70, 2), object)
    for frame, row in enumerate(Z):
        grid[frame, 0] = 0.9 * np.column_stack([row.real, row.imag])
        grid[frame, 1] = np.column_stack([row.real, row.imag])
    path = write_v5(tmp_path / "m.mat", {"flagella": grid})
    with pytest.raises(InputError, match="--recording"):
        read(path)
    np.testing.assert_allclose(read(path, replace(CAMERA, recording=2))[""], Z, atol=1e-5)


def test_two_flagella_in_three_dimensions(tmp_path):
    both = np.stack([Z + 0.7, -0.7 - Z[::-1].conj()], axis=1)
    found = read(write_v5(tmp_path / "m.mat", {"x": both.real, "y": both.imag}))
    np.testing.assert_allclose([found["right"], found["left"][::-1]], [Z + 0.7] * 2, atol=1e-5)


@pytest.mark.parametrize("left_sign", [1, -1])
def test_angles_of_two_flagella_in_either_sign_give_scipys_integral(tmp_path, left_sign):
    grid = {"time": np.tile(np.arange(70).repeat(21), 2), "s": np.tile(S, 140)}
    theta = np.concatenate([left_sign * THETA.ravel(), THETA.ravel()])
    path = write_columns(tmp_path / "a.csv", side=np.repeat([-7, -8], 1470), **grid, theta=theta)
    path.write_text(path.read_text().replace("\n-7,", "\nL,").replace("\n-8,", "\nR,"))
    np.testing.assert_allclose(list(read(path, Flags()).values()), [Z, Z], atol=0.05)


def test_angles_in_degrees_at_the_middles_of_segments(tmp_path):
    s = (S[1:] + S[:-1]) / 2
    theta = np.degrees(angles_of(FittedBeat(), s, PHASE)).ravel()
    columns = {"time": np.arange(70).repeat(20), "s": np.tile(s, 70), "theta": theta}
    with pytest.warns(StudyWarning, match="read in degrees"):
        found = read(write_columns(tmp_path / "a.csv", **columns), Flags())[""]
    np.testing.assert_allclose(found[:, 1:], midlines(FittedBeat(), PHASE, s), atol=0.06)


def test_bare_matrices_that_could_hide_a_lost_frame_are_refused(tmp_path):
    paths = [tmp_path / "X.txt", tmp_path / "Y.txt"]
    frames = np.delete(np.arange(71), 30)
    for path, part in zip(paths, (Z.real, Z.imag), strict=True):
        np.savetxt(path, np.column_stack([frames, part]))
    with pytest.raises(InputError, match="labels, in uneven steps"):
        read(paths)
    with pytest.raises(InputError, match="give the file of x and then that of y"):
        read(paths[0])
    paths[0].write_text(paths[0].read_text().replace("\n5.0", "\n\n5.0", 1))
    with pytest.raises(InputError, match="line 6 is empty"):
        read(paths)


def test_sleap_with_two_individuals(tmp_path):
    path = write_sleap(tmp_path / "s.csv", {"a": Z + 50, "b": Z})
    with pytest.raises(InputError, match=r"several individuals.*'a/\*'"):
        read(path)
    np.testing.assert_allclose(read(path, replace(CAMERA, points=["b/*"]))[""], Z, atol=1e-5)


def test_pickled_objects_are_not_loaded(tmp_path):
    path = write_deeplabcut_hdf5(tmp_path / "dlc.h5", Z, "table")
    with h5py.File(path, "r+") as file:
        file["df_with_missing/table"].attrs["values_block_0_kind"] = np.bytes_(pickle.dumps(len, 0))
    with pytest.raises(InputError, match="hold the object"):
        read(path)
    np.save(tmp_path / "t.npy", np.array([Z[0], Z[1, :5]], object))
    with pytest.raises(InputError, match="pickled objects"):
        read(tmp_path / "t.npy")


def test_arrays_past_the_limit_are_refused_unread(tmp_path):
    with h5py.File(tmp_path / "t.h5", "w") as file:
        file.create_dataset("xy", (10**9, 30, 2), float, chunks=(100, 30, 2))
    with open(tmp_path / "t.npy", "wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**9, 30, 2)}
        np.lib.format.write_array_header_1_0(file, header)
    for name in ("t.h5", "t.npy"):
        with pytest.raises(InputError, match="the limit is 50,000,000"):
            read(tmp_path / name)
