"""The shape analysis against closed forms, SciPy, and recordings whose beat is known."""

from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import least_squares

from analysis.formats.tracks import Tracks
from analysis.waveform.extraction import extract
from analysis.waveform.midlines import ARC_NODES, gauge, midline_of, tangent_angles
from analysis.waveform.modes import fit_weights, kernel_components, kernel_pca
from analysis.waveform.result import beat_grid
from analysis.waveform.uniform import make_uniform
from sweep.console.errors import InputError, StudyWarning
from sweep.studies.beat import FittedBeat
from tests.analysis import synthetic
from tests.analysis.synthetic import angles_of, beat_errors, midlines, record, rms, wrap

pytestmark = pytest.mark.filterwarnings("error")

BEAT = FittedBeat()
S = np.linspace(0, BEAT.length, ARC_NODES)
CYCLE = angles_of(BEAT, S, np.linspace(0, 2 * np.pi, 40, endpoint=False))
RECORDING = record(frames=240, quality=100)


def analyse(time, points, **options):
    return extract(Tracks(Path("made.csv"), time, {"": points}, {}), **options)


def noisy(points):
    return points + np.random.default_rng(1).normal(0, 0.05, (*points.shape, 2)) @ [1, 1j]


def shapes_at(phase):
    return noisy(midlines(BEAT, phase, np.linspace(0, BEAT.length, 30)))


def assert_recovered(time, true_phase, points, most_lost=0.0):
    result = analyse(time, points)
    phase = result.flagella[""].phase
    assert max(beat_errors(BEAT, true_phase, phase, beat_grid(result))) < 0.06
    assert result.space.length == pytest.approx(BEAT.length, rel=0.015)
    assert np.isnan(phase).mean() <= most_lost
    return result


@pytest.mark.parametrize("count, noise", [(8, 0), (30, 0.05), (200, 0.05)])
def test_a_circle_gives_its_arc_length_and_angle(count, noise):
    """The polygon through these points is 1% too short, 2% too long and 80% too long."""
    s = np.linspace(0, 10, count)
    arc = np.tile(3 - 3 * np.cos(s / 3) + 3j * np.sin(s / 3), (100, 1))
    points = arc + (noisy(arc) - arc) * noise / 0.05
    known = gauge(points)
    assert known.length == pytest.approx(10, rel=0.005)
    assert rms(np.nanmean(tangent_angles(points, known, 10), axis=0) - S / 3) < 0.02


def test_kernel_pca_is_that_of_the_papers_gram_matrix():
    centring = np.eye(40) - 1 / 40
    gram = centring @ np.cos(CYCLE[:, None] - CYCLE).mean(axis=2) @ centring
    values, vectors = np.linalg.eigh(gram)
    found_values, found_vectors = kernel_components(CYCLE + 2 * np.pi * np.arange(40)[:, None])
    np.testing.assert_allclose(found_values, values[::-1], atol=1e-10)
    np.testing.assert_allclose(
        np.abs(found_vectors[:, :3].T @ vectors[:, :-4:-1]), np.eye(3), 0, 1e-8
    )
    space = kernel_pca(CYCLE, 10)
    np.testing.assert_allclose(space.modes @ space.modes.T / ARC_NODES, np.eye(3), atol=1e-12)
    np.testing.assert_allclose(space.shares, values[:-4:-1] / np.trace(gram))


@pytest.mark.parametrize("tracked", [slice(None), slice(35), slice(6, 42)])
def test_the_fit_of_mode_weights_finds_scipys_least_squares_in_x_and_y(tracked):
    space = kernel_pca(CYCLE, 10)
    theta = np.full((4, ARC_NODES), np.nan)
    theta[:, tracked] = CYCLE[::10, tracked]
    for truth, beta, misfit in zip(CYCLE[::10], *fit_weights(theta, space), strict=True):

        def distance(beta, truth=truth):
            apart = (midline_of(space.angles(beta), 10) - midline_of(truth, 10))[tracked]
            return (apart - apart.mean()).view(float)

        best = least_squares(distance, np.zeros(3))
        assert misfit == pytest.approx(rms(distance(beta).view(complex)), abs=1e-4)
        assert misfit == pytest.approx(rms(best.fun.view(complex)), abs=0.02)
        np.testing.assert_allclose(beta[:2], best.x[:2], atol=0.06)


def test_a_warped_phase_is_made_uniform():
    time = np.arange(100.0)
    phase = 0.23 * time
    (uniform,), period = make_uniform(time, [wrap(phase + 0.3 * np.sin(phase + 1))], 6)
    assert np.std(np.unwrap(uniform) - phase) < 1e-3
    assert period == pytest.approx(2 * np.pi / 0.23, rel=1e-4)


def test_the_phase_is_zero_where_straightest_and_perpendicular_and_is_unwrapped():
    result = assert_recovered(RECORDING.time, RECORDING.phase, RECORDING.points)
    grid = np.linspace(-1, 1, 201)
    origin = grid[((angles_of(BEAT, S, grid) - np.pi / 2) ** 2).sum(axis=1).argmin()]
    assert rms(result.flagella[""].phase - (RECORDING.phase - origin)) < 0.06
    assert result.period == pytest.approx(239 * 2 * np.pi / np.ptp(RECORDING.phase), rel=0.005)


def test_lost_points_bases_and_frames():
    random = np.random.default_rng(0)
    points = np.where(random.random((240, 30)) < 0.2, np.nan, RECORDING.points)
    points[random.random(240) < 0.3, :4] = np.nan
    kept = (random.random(240) > 0.2) & (np.abs(RECORDING.time - 100) > 20)
    result = assert_recovered(RECORDING.time[kept], RECORDING.phase[kept], points[kept], 0.02)
    assert np.nanstd(result.flagella[""].phase - RECORDING.phase[kept]) < 0.06  # no turn is lost


def test_spacing_that_differs_in_every_frame():
    chosen = np.sort(np.random.default_rng(0).integers(0, 400, (240, 25)), axis=1)
    chosen[:, [0, -1]] = 0, 399
    fine = midlines(BEAT, RECORDING.phase, np.linspace(0, BEAT.length, 400))
    points = noisy(np.take_along_axis(fine, chosen, axis=1))
    assert_recovered(RECORDING.time, RECORDING.phase, points, 0.03)


def test_stray_points_are_ignored_and_mistracked_frames_are_lost():
    points = RECORDING.points.copy()
    points[np.random.default_rng(0).random(points.shape) < 0.02] += 15 - 9j
    points[::23] = points[::23, ::-1]
    result = assert_recovered(RECORDING.time, RECORDING.phase, points, 0.08)
    assert np.isnan(result.flagella[""].phase[::23]).all()


def test_a_tip_that_is_hidden_in_the_same_part_of_every_beat():
    points = RECORDING.points.copy()
    points[np.cos(RECORDING.phase - 2) > 0.5, 22:] = np.nan
    with pytest.warns(StudyWarning, match="tip is extrapolated"):
        assert_recovered(RECORDING.time, RECORDING.phase, points)
    assert analyse(RECORDING.time, points, length=7).space.length == 7


@pytest.mark.parametrize("share", [0.3, 0.7])
@pytest.mark.parametrize("fault", ["far away", "at the base", "retraced"])
def test_a_midline_counts_only_up_to_a_jump_or_a_fold(fault, share):
    points = record(frames=240, quality=100, tips_lost=0).points
    spoilt = np.random.default_rng(0).random(240) < share
    tails = {"far away": 500 + 300j, "at the base": points[:, :1], "retraced": points[:, 20:12:-1]}
    points[:, 22:] = np.where(
        spoilt[:, None], noisy(tails[fault] + 0 * points[:, 22:]), points[:, 22:]
    )
    with pytest.warns(StudyWarning, match="jump or double back"):
        assert_recovered(RECORDING.time, RECORDING.phase, points, 0.02)


def test_a_pause_is_left_out():
    time = np.arange(400.0)
    phase = 0.21 * (time - np.clip(time - 150, 0, 100))
    with pytest.warns(StudyWarning, match="stops beating, first near 1[345]"):
        result = assert_recovered(time, phase, shapes_at(phase), 0.35)
    assert result.period == pytest.approx(2 * np.pi / 0.21, rel=0.01)


def test_a_swimmer_with_no_pose():
    turning = np.exp(0.02j * RECORDING.time)[:, None]
    result = analyse(RECORDING.time, RECORDING.points * turning, own_axis=True)
    assert np.std(result.flagella[""].phase - RECORDING.phase) < 0.1


@pytest.mark.parametrize("with_pose", [True, False])
def test_two_slipping_flagella_get_the_phase_and_period_of_beating_in_step(with_pose):
    """Rocking makes this cell beat 13% faster, and unevenly; the model's phase knows neither."""
    time, angles = synthetic.jittery_series(synthetic.toy_model(), 0.3, 40, quality=1e3)
    flagella = {"left": shapes_at(angles[0]), "right": shapes_at(angles[1])}
    result = extract(Tracks(Path("made.csv"), time, flagella, {}), angles[2] if with_pose else None)
    for found, truth in zip(result.flagella.values(), angles[:2], strict=True):
        assert np.std(found.phase - truth) < 0.03
    assert result.period == pytest.approx(30, rel=0.01)


@pytest.mark.parametrize(
    "phase, message",
    [
        (np.random.default_rng(0).permutation(RECORDING.phase), "not periodic"),
        (np.cumsum(np.random.default_rng(0).normal(0, 0.4, 400)), "not periodic"),
        (np.zeros(200), "not periodic"),
        (0.2 * np.arange(45), "too short"),
        (0.9 * np.arange(8), "too short"),
        (1.7 * np.arange(100), "only 3.7 frames in a beat"),
    ],
    ids=["shuffled", "random walk", "still", "1.4 beats", "8 frames", "undersampled"],
)
def test_what_is_no_beat_is_refused(phase, message):
    with pytest.raises(InputError, match=f"made.csv.*{message}"):
        analyse(np.arange(len(phase), dtype=float), shapes_at(phase))


@pytest.mark.parametrize(
    "points, message",
    [
        (RECORDING.points[:100], "recording is short"),
        (RECORDING.points[::-1], "tip to base"),
        (RECORDING.points[::4], "only 7.. frames"),
        (record(frames=200, points=5, tips_lost=0).points, "5 points"),
    ],
    ids=["short", "reversed", "coarse in time", "few points"],
)
def test_what_is_doubtful_is_warned_of(points, message):
    with pytest.warns(StudyWarning, match=message):
        analyse(np.arange(len(points), dtype=float), points)
