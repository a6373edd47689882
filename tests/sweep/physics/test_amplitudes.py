"""The table over the amplitudes of both flagella."""

import numpy as np
import pytest

import sweep
from kernels.coordinates import AMPLITUDE_L, AMPLITUDE_R, L, R
from sweep.physics.accuracy import gamma_error
from sweep.physics.cell import bead_centres, midline, motions
from tests.general_solver import general_gamma
from tests.sweep.commands import assert_same_dataset, call, module, plain

STUDY = """
cell = { body = [1.6, 2.0], base = [0.5, 2.4], body_spheres = 56, beads = 7, length = 5, kappa = 2 }
table = { order = 1, phases = 14, amplitude = [0.9, 1, 1.05] }
"""


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    path = tmp_path_factory.mktemp("amplitudes") / "study.toml"
    path.write_text(STUDY)
    return path


@pytest.fixture(scope="module")
def table(file):
    return sweep.compute_friction(file)


def test_an_amplitude_scales_the_swing_about_the_mean_shape():
    cell = sweep.Study().cell
    tangents = np.diff(midline(cell, 2.0, points=2001, amplitude=0.7), axis=0)
    s = (np.arange(2000) + 0.5) / 200
    mean = 1.07 + 1.46 * s / 10
    expected = mean + 0.7 * (cell.beat.angle(s, 2.0)[0] - mean)
    np.testing.assert_allclose(np.unwrap(np.arctan2(*tangents.T)), expected, atol=1e-5)


@pytest.mark.parametrize(("q", "argument"), [(L, 0), (R, 1), (AMPLITUDE_L, 3), (AMPLITUDE_R, 4)])
def test_beads_move_as_their_centres_do(q, argument):
    cell = sweep.Study(cell={"reverse": True}).cell
    at, step = np.array([0.4, 2.2, 0.0, 0.85, 1.1]), 1e-6 * np.eye(5)[argument]
    moved = (bead_centres(cell, *at + step) - bead_centres(cell, *at - step)) / 2e-6
    velocities = motions(cell, *at).reshape(-1, 6, 8)[1:, :, q]
    np.testing.assert_allclose(velocities[:, :3], moved, atol=1e-7)
    side, (phi, amplitude) = "LR"[argument in (1, 4)], ((0, 3), (1, 4))[argument in (1, 4)]
    tips = (
        np.diff(midline(cell, x[phi], 0, side, 20_001, x[amplitude])[-2:], axis=0)[0]
        for x in (at + 100 * step, at - 100 * step)
    )
    spin = np.subtract(*(np.arctan2(y, x) for x, y in tips)) / 2e-4
    assert velocities[13 if side == "L" else 27, 5] == pytest.approx(spin, abs=1e-3)


def test_entries_equal_the_general_solver(file, table):
    assert table.gamma.dims == ("phi_l", "phi_r", "psi", "amplitude_l", "amplitude_r", "i", "j")
    assert list(table.i.values[6:]) == ["amplitude_l", "amplitude_r"]
    for index in (1, 12, 0, 0, 2), (12, 1, 0, 2, 1), (3, 2, 0, 1, 1), (2, 3, 0, 2, 2):
        gamma = table.gamma[index]
        at = (float(gamma[name]) for name in table.gamma.dims[:5])
        assert gamma_error(gamma.values, general_gamma(sweep.load_study(file), *at)) < 1e-6
    assert table.attrs["interpolation_error"] < 0.01
    assert table.attrs["solver_error"] < 1e-6


def test_at_the_recorded_amplitude_it_is_the_plain_table(file, table):
    (file.parent / "plain.toml").write_text(STUDY.replace("amplitude = [0.9, 1, 1.05]", "psi = 0"))
    expected = sweep.compute_friction(file.parent / "plain.toml").gamma.values
    found = table.gamma.sel(amplitude_l=1, amplitude_r=1).values
    assert gamma_error(found[..., :6, :6], expected) < 1e-6


def test_ranks_give_the_same_table_and_it_resumes(file, table, tmp_path):
    call(module("precompute", file, "--out", tmp_path, ranks=3))
    assert_same_dataset(sweep.open_friction(tmp_path), table)
    for chunk in "c.0.2.0.2.0", "c.1.1.0.1.1":
        (tmp_path / "friction.zarr/clearance" / chunk).unlink()
    sweep.compute_friction(file, tmp_path)
    assert_same_dataset(sweep.open_friction(tmp_path), table)
    assert plain(tmp_path, "friction").amplitude_r.values.tolist() == [0.9, 1, 1.05]


def test_an_isolated_pair_keeps_the_amplitudes_of_the_intact_cell(file, table):
    text = STUDY.replace("body =", "body = false, intact_body =")
    (file.parent / "pair.toml").write_text(text)
    pair = sweep.compute_friction(file.parent / "pair.toml")
    assert pair.gamma_intact.dims == ("phi_l", "phi_r", "amplitude_l", "amplitude_r", "i", "j")
    without_kappa = table.gamma.values[:, :, 0] - np.diag([0, 0, 0, 2, 2, 0, 0, 0])
    assert gamma_error(pair.gamma_intact.values, without_kappa) < 1e-10
    study, gamma = sweep.load_study(file.parent / "pair.toml"), pair.gamma.values[3, 9, 0, 2, 0]
    at = *study.table.phi[[3, 9]], 0.0, 1.05, 0.9
    assert gamma_error(gamma, general_gamma(study, *at)) < 1e-6
