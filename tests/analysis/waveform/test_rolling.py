"""A flagellum that rolls is called so, with both rates, and no planar one is."""

import numpy as np
import pytest

from analysis import beat
from analysis.waveform.rolling import find_roll
from sweep.console.errors import StudyWarning
from sweep.studies.beat import FittedBeat
from tests.analysis.synthetic import angles_of, write_tracks

U = np.linspace(0, 1, 49)


def jittery(frequency, time, random, quality=100):
    steps = random.normal(0, np.sqrt(2 * np.pi * frequency * time[1] / quality), len(time))
    return 2 * np.pi * frequency * time + np.cumsum(steps)


@pytest.mark.parametrize("power", [1, 0.1])
@pytest.mark.parametrize("rate", [1.2, 4, -4, 5.15, 7, -7, 14])
def test_both_rates_are_found_down_to_a_tenth_of_the_power(rate, power):
    random, time = np.random.default_rng(0), np.arange(800) / 200
    wave, turn = jittery(10.3, time, random)[:, None] - 8 * U, 2 * np.pi * rate * time[:, None]
    theta = 0.5 * (0.3 + U) * (np.cos(wave + turn) + np.sqrt(power) * np.cos(wave - turn))
    theta += random.normal(0, 0.05, theta.shape)
    theta[random.random(800) < 0.1] = np.nan
    roll = find_roll(1000 * time, theta)
    assert (roll.beat, roll.roll) == pytest.approx((10.3, abs(rate)), rel=0.04)
    assert roll.power == pytest.approx(power, rel=0.25) and not roll.could_be_an_overtone


@pytest.mark.parametrize("trouble", ["jitter", "step", "slips", "gap", "swing", "swell", "strobe"])
def test_a_planar_beat_does_not_roll(trouble):
    random, time = np.random.default_rng(0), np.arange(600) / 1000
    phase = jittery(50, time, random, 10 if trouble == "jitter" else 100)
    phase += {"step": 80 * (time - 0.3).clip(0), "slips": 0.8 * np.sin(70 * time)}.get(trouble, 0)
    theta = angles_of(FittedBeat(), 10 * U, phase)
    if trouble == "swing":
        theta += 0.4 * np.sin(90 * time)[:, None]
    if trouble == "swell":
        theta += 0.4 * np.sin(90 * time)[:, None] * (theta - theta.mean(axis=0))
    theta[{"gap": np.cos(phase) > 0.59, "strobe": slice(None, None, 3)}.get(trouble, [])] = np.nan
    assert find_roll(1000 * time, theta) is None


def test_the_command_gives_both_rates_of_a_projected_swimmer_and_no_study(tmp_path, capsys):
    time = np.arange(300)[:, None] / 120
    wave = np.exp(1j * (2 * np.pi * 10.3 * time - 9 * U[::2]))
    across = (wave.real + 0.5j * wave.imag) * np.exp(2j * np.pi * 7 * time)
    points = 0.7 * U[::2] * across.real + 12j * U[::2]
    path = write_tracks(tmp_path / "t.csv", 1000 * time[:, 0], points)
    with pytest.warns(StudyWarning, match="rolls: it beats at 10.3 Hz and rolls at 7.0 Hz"):
        beat.main([str(path), "--out", str(tmp_path), "--overwrite"])
    assert "frequency: beats at 10.3" in capsys.readouterr().out
    assert (tmp_path / "phases.csv").exists() and not (tmp_path / "study.toml").exists()
