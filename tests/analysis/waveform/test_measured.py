"""Real recordings, and the round trip from the measured beats."""

import csv
import warnings
from pathlib import Path

import numpy as np
import pytest

import sweep
from analysis import beat
from analysis.formats.tracks import Flags, Tracks
from analysis.recordings.reading import read_tracks
from analysis.waveform.extraction import extract
from analysis.waveform.result import beat_grid
from sweep.console.errors import StudyWarning
from sweep.physics.dynamics import Dynamics
from sweep.studies.beat_file import read_beat
from tests.analysis.synthetic import beat_errors, read_columns, record
from tests.shared_data import measured

pytestmark = pytest.mark.filterwarnings("ignore::sweep.console.errors.StudyWarning")

CELLS = ["0602_044503", "0602_060024", "0602_082003", "0602_090639", "0624_032602", "0624_063620"]
FLAGS = "--x XX --y YY --pixel-size 0.2 --fps 606 --base first --y-axis up --axis up"


def free_lambda(study, order=1):
    friction = sweep.compute_friction(study.replace(table={"order": order, "psi": 0, "phases": 24}))
    return Dynamics.of(friction).points(True, 0, np.inf, 0, 0.01, 2)["sync_strength"].item()


def round_trip(name, order, **recording):
    """The errors of θ and of the phase, and λ before and after."""
    with open(measured("cells/cells.csv")) as file:
        row = next(row for row in csv.DictReader(file) if row["cell"] == name)
    path = measured(f"cells/{name}.csv")
    made = record(read_beat(path), **recording)
    result = extract(Tracks(Path(name), made.time, {"": made.points}, {}))
    assert result.roll is None
    grid = beat_grid(result)
    errors = beat_errors(read_beat(path), made.phase, result.flagella[""].phase, grid)
    cell = {
        "body": [float(row["body_short"]), float(row["body_long"])],
        "base": [float(row["base_x"]), float(row["base_y"])],
    }
    found = dict(zip(("phase", "s", "theta"), (part.tolist() for part in grid), strict=True))
    studies = (sweep.Study(cell=cell | {"beat": one}) for one in (str(path), found))
    return *errors, *(free_lambda(study, order) for study in studies)


@pytest.mark.parametrize("name", CELLS[::4])  # all six are in the soak test below
def test_round_trip(name):
    theta_error, phase_error, before, after = round_trip(name, 1, frames=2500, quality=100)
    assert theta_error < 0.1 and phase_error < 0.1
    assert after == pytest.approx(before, rel=0.15)


@pytest.mark.soak
@pytest.mark.parametrize("name", CELLS)
def test_round_trip_at_full_order_with_strong_jitter(name):
    theta_error, phase_error, before, after = round_trip(name, 3, frames=10_000, quality=30)
    assert theta_error < 0.1 and phase_error < 0.1
    assert after == pytest.approx(before, rel=0.15)


def test_a_real_chlamydomonas_flagellum_gives_a_cell_that_synchronizes(tmp_path):
    beat.main([str(measured("tracks/chlamydomonas.mat")), *FLAGS.split(), "--out", str(tmp_path)])
    study = sweep.load_study(tmp_path / "study.toml")
    assert 1000 / study.cell.period == pytest.approx(49.7, rel=0.02)
    assert study.cell.beat.length == pytest.approx(13.2, rel=0.03)
    assert (np.diff(read_columns(tmp_path / "phases.csv")["phase"]) > 0).all()
    assert free_lambda(study) > 0


def test_a_real_sperm_gives_the_frequency_at_which_its_shapes_repeat():
    flags = Flags(fps=500, axis="flagellum")
    tracks, _ = read_tracks([measured("tracks/sperm_coordX.txt")], flags)
    # Independently: the lag at which the raw midlines, about their centres, are most alike.
    raw = tracks.midlines[""][:, 8:60]
    raw = raw - raw.mean(axis=1, keepdims=True)
    lag = min(range(8, 80), key=lambda lag: np.mean(np.abs(raw[lag:] - raw[:-lag])))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", StudyWarning)
        result = extract(tracks, own_axis=True)
    assert result.period == pytest.approx(2 * lag, rel=0.03)
    assert any("rolls" in str(warning.message) for warning in caught)
    assert result.roll[:2] == pytest.approx((2000 / result.period, 1000 / result.period), rel=0.03)
    phase = result.flagella[""].phase
    assert np.isnan(phase).mean() < 0.05
    assert np.nanstd(phase - 2 * np.pi * result.time / result.period) < 0.3
