"""The regression gives back the couplings that made a series, or says why it cannot."""

from pathlib import Path

import numpy as np
import pytest

import sweep
from analysis.coupling_fit.outputs import PHASES, differences, theory_functions
from analysis.coupling_fit.regression import fit_couplings
from analysis.coupling_fit.series import ANGLES, make_series, read_series
from analysis.theory.reduced import ReducedModel
from sweep.console.errors import InputError, StudyWarning
from tests.analysis.synthetic import (
    as_tracked,
    jittery_series,
    rms,
    toy_model,
    wrap,
    write_columns,
)

pytestmark = pytest.mark.filterwarnings("error::sweep.console.errors.StudyWarning")

TOY = toy_model()


def fit(time, angles, **options):
    return fit_couplings(make_series(time, angles, Path("made.csv")), **options)


def arrays(run):
    return run["time"].to_numpy(), np.array([run[name] for name in ANGLES])


@pytest.fixture(scope="module")
def exact():
    return arrays(TOY.simulate(mismatch=0.3, beats=20, samples_per_beat=30))


@pytest.fixture(scope="module")
def long():
    time, angles = jittery_series(TOY, 0.3, 480)
    return time, as_tracked(angles)


def test_an_exact_series_gives_everything_back(exact):
    found = fit(*exact)
    assert max(differences(found, TOY).values()) < 0.005
    speeds = [found.omega(side).value for side in (0, 1)]
    np.testing.assert_allclose(speeds, np.array([1.15, 0.85]) * 2 * np.pi / 30, rtol=1e-3)
    assert found.mismatch().value == pytest.approx(0.3, abs=1e-3)
    assert found.r_squared.min() > 0.999


def test_the_reduced_model_of_a_real_cell_comes_back_within_ten_per_cent(coarse_friction):
    model = ReducedModel.from_table(coarse_friction)
    time, angles = jittery_series(model, 0.3, 300)
    assert max(differences(fit(time, as_tracked(angles)), model).values()) < 0.1


def test_the_full_model_gives_nu_within_ten_per_cent_and_mu_roughly(coarse_friction):
    """The reduced equations leave out translation and the flagella's interaction."""
    model = ReducedModel.from_table(coarse_friction)
    time, angles = arrays(
        sweep.simulate(coarse_friction, mismatch=0.3, beats=60, samples_per_beat=30)
    )
    apart = differences(fit(time, as_tracked(angles)), model)
    assert apart["nu"] < 0.1 and max(apart["mu_l"], apart["mu_r"]) < 0.35


def test_noise_does_not_bias_the_fit_as_it_does_least_squares(long):
    found = fit(*long)
    assert max(differences(found, TOY).values()) < 0.1
    phase, (speed, _, yaw) = found.series.angles[0], found.series.rates
    design = np.column_stack([np.ones_like(yaw), -TOY.mu(phase) * yaw])
    assert abs(np.linalg.lstsq(design, speed)[0][1] - 1) > 0.15


def test_the_errors_are_as_large_as_the_mistakes(long):
    truth = theory_functions(TOY, PHASES)
    mistakes, errors = [], []
    for frames in np.split(np.arange(len(long[0])), 8):
        found = fit(long[0][frames], long[1][:, frames], window=250)
        pairs = (
            (found.mu(0, PHASES), "mu_l"),
            (found.mu(1, PHASES), "mu_r"),
            (found.nu(PHASES), "nu"),
        )
        mistakes.append([estimate.value - truth[name] for estimate, name in pairs])
        errors.append([estimate.error for estimate, _ in pairs])
        assert found.windows == 7
    for mistake, error in zip(np.swapaxes(mistakes, 0, 1), np.swapaxes(errors, 0, 1), strict=True):
        assert 0.6 < rms(mistake) / rms(error) < 1.6


def test_wrapped_angles_lost_frames_and_rows_in_any_order(exact, tmp_path):
    time, angles = exact
    random = np.random.default_rng(0)
    angles = np.where(random.random(angles.shape) < 0.02, np.nan, wrap(angles + [[0], [0], [3.1]]))
    rows = random.permutation(np.flatnonzero(np.abs(time - 300) > 25))
    columns = dict(zip(ANGLES, angles[:, rows], strict=True))
    path = write_columns(tmp_path / "s.csv", time=time[rows] / 1000, **columns)
    with pytest.raises(InputError, match="--fps 1000"):
        read_series(path)
    assert max(differences(fit_couplings(read_series(path, 1000)), TOY).values()) < 0.02


@pytest.mark.parametrize("mismatch", [0, 0.02])
def test_locked_flagella_are_refused(mismatch):
    time, angles = jittery_series(TOY, mismatch, 30, quality=300)
    with pytest.raises(InputError, match="stay locked.*cannot be identified"):
        fit(time, as_tracked(angles))


def test_a_single_slip_is_warned_of():
    locked, slip = (jittery_series(TOY, mismatch, n, 300)[1] for mismatch, n in ((0, 40), (0.3, 4)))
    time = np.concatenate([np.arange(1200.0), 1300 + np.arange(120.0)])
    with pytest.warns(StudyWarning) as caught:
        fit(time, as_tracked(np.hstack([locked, slip])))
    assert "locked nearly throughout" in str(caught[0].message)


@pytest.mark.parametrize("k", [10, 300, 2000])
def test_a_cell_on_a_spring_is_warned_of(k, coarse_friction):
    time, angles = jittery_series(ReducedModel.from_table(coarse_friction), 0.3, 100, k=k)
    with pytest.warns(StudyWarning) as caught:
        fit(time, as_tracked(angles))
    assert "held by a spring" in str(caught[0].message)


@pytest.mark.parametrize(
    "spoil, message",
    [
        (lambda t, a: (t, a * [[1], [1], [0]]), "alpha does not rock"),
        (lambda t, a: (t, as_tracked(a * [[1], [1], [0]])), "alpha does not rock"),
        (lambda t, a: (t, a * [[1], [1], [180 / np.pi]]), "alpha \\(deg\\)"),
        (lambda t, a: (t, np.degrees(a) % 360), "phi_l \\(deg\\)"),
        (lambda t, a: (t, a / (2 * np.pi) % 1), "phi_l \\(cycles\\)"),
        (lambda t, a: (t, -a), "must grow"),
        (lambda t, a: (t[:150], a[:, :150]), "too short"),
        (lambda t, a: (t, a * np.nan), "too short"),
        (lambda t, a: (t[::5], a[:, ::5]), "frames in a beat"),
    ],
)
def test_a_series_that_cannot_be_fitted_is_refused(exact, spoil, message):
    with pytest.raises(InputError, match=f"made.csv.*{message}"):
        fit(*spoil(*exact))


def test_a_window_that_gives_no_errors_is_refused(exact):
    with pytest.raises(InputError, match="--window from"):
        fit(*exact, window=400)
