"""The fit on Adler's own equation, seen through tracking noise of 0.07 rad."""

import numpy as np
import pytest
from scipy import signal

from analysis.adler_fit import formulas
from analysis.adler_fit.checks import doubts
from tests.analysis.adler_fit.recordings import PERIOD, fitted, recording

NAMES = ("sync_strength", "mismatch", "quality")
CASES = {
    "locked": ((0.3, 0.0, 100.0), {}),
    "wiggling, with lost frames": ((0.3, 0.02, 25.0), {"wiggle": 0.3, "lost": 0.1}),
    "slipping all the time": ((0.2, 0.06, 50.0), {"wiggle": 0.2}),
    "quieter than its tracking": ((0.3, 0.01, 2000.0), {}),
    "strongly coupled": ((1.1, -0.02, 100.0), {}),
    "in anti-phase": ((-0.3, 0.01, 100.0), {"start": 3.0}),
    "one frame in a beat": ((0.3, 0.01, 100.0), {"frames": 1.0}),
}


@pytest.mark.parametrize("case", CASES)
def test_ten_thousand_beats_give_the_parameters(case):
    truth, options = CASES[case]
    fit = fitted(*recording(*truth, **options, seed=1))
    strength, mismatch, quality = fit.parameters
    assert (strength, quality) == pytest.approx(truth[::2], rel=0.15)
    assert mismatch == pytest.approx(truth[1], abs=0.003)
    locked = fit.estimates["delta_locked"].value
    assert locked == pytest.approx(formulas.locked_delta(*truth[:2]), abs=0.06, nan_ok=True)
    for name, rate in zip(("forward", "backward"), formulas.slip_rates(*truth), strict=True):
        slips = fit.estimates[f"slips_{name}"]
        assert slips.value == pytest.approx(rate, abs=3 * slips.error)
    assert doubts(fit) == []


def scores(case, seeds, beats):
    """(seeds, 3) each: the fits' relative errors, and those in standard errors; and the doubts."""
    truth, options = CASES[case]
    fits = [fitted(*recording(*truth, **options, beats=beats, seed=seed)) for seed in range(seeds)]
    misses = np.array([fit.parameters for fit in fits]) - truth
    errors = np.array([[fit.estimates[name].error for name in NAMES] for fit in fits])
    unlike = sum("Adler-like" in " ".join(doubts(fit)) for fit in fits)
    return misses[:, ::2] / truth[::2], misses / errors, unlike


def test_the_errors_are_the_scatter():
    _, z, doubted = scores("wiggling, with lost frames", seeds=60, beats=1500)
    assert np.mean(np.abs(z) < 2) >= 0.9
    assert z.std(axis=0) == pytest.approx(1, abs=0.3)
    assert doubted <= 1


@pytest.mark.soak
@pytest.mark.parametrize("case", CASES)
def test_nine_fits_in_ten_lie_within_two_errors(case):
    relative, z, doubted = scores(case, seeds=200, beats=10_000)
    assert np.mean(np.abs(z) < 2, axis=0).min() >= 0.9
    assert np.mean(np.abs(relative) < 0.15, axis=0).min() >= 0.95
    assert np.abs(relative.mean(axis=0)).max() < 0.03
    assert doubted <= 2


def test_wrapping_wiggle_gaps_and_stray_frames_change_little():
    clean = fitted(*recording(0.3, 0.02, 25.0, beats=3000, frames=20.4, tracking=0))
    time, phases = recording(0.3, 0.02, 25.0, beats=3000, frames=20.4, wiggle=0.4, lost=0.05)
    phases[0, 100::997] += 3.0
    for start in range(0, len(time), 6000):
        phases[:, start + 50 : start + 120] = np.nan
    rough = fitted(time, np.mod(phases, 2 * np.pi))
    for name in (*NAMES, "slips_forward", "coherence"):
        one, other = clean.estimates[name], rough.estimates[name]
        assert other.value == pytest.approx(one.value, abs=0.7 * one.error), name
    assert rough.series.period == pytest.approx(PERIOD, rel=0.01)


def test_tracking_noise_is_measured():
    assert fitted(*recording(beats=1000)).tracking_noise == pytest.approx(0.099, rel=0.06)


def with_slow_noise():
    time, phases = recording(beats=4000)
    white = np.random.default_rng(1).normal(0, 0.06, len(time))
    phases[0] += signal.lfilter([1], [1, -0.997], white)
    return time, phases


def with_offset():
    time, phases = recording(quality=25.0, beats=6000)
    return time, phases + [[1.0], [0.0]]


def with_jumps():
    time, phases = recording(quality=1000.0, beats=2000)
    phases[0] += 1.5 * signal.lfilter([1], [1, -0.97], np.arange(len(time)) % 1000 == 999)
    return time, phases


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: recording(beats=100), "too short"),
        (lambda: recording(0.0, beats=2000), "too short"),
        (lambda: recording(0.1, 0, 25.0, beats=4000, second=0.3), "not a sine"),
        (with_offset, "different points of the beat"),
        (with_slow_noise, "more than one rate"),
        (lambda: recording(0.1, lambda t: 0.1 + 0.05 * np.sin(t / 30), beats=3000), "a memory"),
        (lambda: (lambda t, p: (t, p / (2 * np.pi)))(*recording(beats=1000)), "count cycles"),
        (with_jumps, "jumps in"),
        (lambda: recording(0.3, lambda t: 0.03 * (t > 1000), beats=2000), "two halves"),
        (lambda: recording(1.0, frames=1.0, beats=2000), "between frames"),
        (lambda: recording(0.1, 0.05, np.inf, beats=300, tracking=0.0), "no noise"),
    ],
)
def test_what_cannot_be_believed_is_said(make, words):
    assert words in " ".join(doubts(fitted(*make())))
