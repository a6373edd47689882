"""Frames that are lost at the same part of every beat."""

import re
from pathlib import Path

import numpy as np
import pytest

import sweep
from analysis import beat
from analysis.formats.tracks import Tracks
from analysis.waveform.extraction import extract
from sweep.console.errors import StudyWarning
from sweep.physics.dynamics import Dynamics
from sweep.studies.beat import FittedBeat
from tests.analysis import synthetic
from tests.analysis.synthetic import midlines, record, write_tracks

pytestmark = pytest.mark.filterwarnings("ignore::sweep.console.errors.StudyWarning")


def in_gap(phase, centre, share=0.3):
    return np.cos(phase - centre) > np.cos(share * np.pi)


@pytest.mark.parametrize("centre, fps", [(0, 1000), (1.5, 400), (3, 1000), (4.5, 6000)])
@pytest.mark.parametrize("rows", ["blank", "left out"])
def test_the_period_and_the_frequency_hold_with_30_per_cent_lost(centre, fps, rows):
    made = record(frames=fps // 4, points=15, fps=fps, quality=1e6)
    lost = in_gap(made.phase, centre)
    time, points = made.time, np.where(lost[:, None], np.nan, made.points)
    if rows == "left out":
        time, points = time[~lost], points[~lost]
    result = extract(Tracks(Path("made.csv"), time, {"": points}, {}))
    assert result.period == pytest.approx(29.3, rel=0.005)
    assert result.flagella[""].frequency == pytest.approx(1000 / result.period, rel=0.001)
    assert [gap.width / (2 * np.pi) for gap in result.gaps] == pytest.approx([0.32], abs=0.04)


@pytest.mark.parametrize("with_pose", [True, False])
def test_two_slipping_flagella_that_each_have_a_gap(with_pose):
    time, angles = synthetic.jittery_series(synthetic.toy_model(), 0.3, 30, quality=1e6)
    flagella = {}
    for side, phase in zip(("left", "right"), angles[:2], strict=True):
        points = midlines(FittedBeat(), phase, np.linspace(0, 10, 15))
        flagella[side] = np.where(in_gap(phase, 4.5)[:, None], np.nan, points)
    result = extract(Tracks(Path("made.csv"), time, flagella, {}), angles[2] if with_pose else None)
    assert result.period == pytest.approx(30, rel=0.005)


def test_a_whole_recording_that_is_in_step_with_the_camera_has_no_gap():
    made = record(frames=80, points=15, period=8, quality=1e9)
    assert not extract(Tracks(Path("made.csv"), made.time, {"": made.points}, {})).gaps


def free_floquet(study):
    study = study.replace(cell={"body_spheres": 96}, table={"order": 1, "psi": 0, "phases": 16})
    dynamics = Dynamics.of(sweep.compute_friction(study))
    return dynamics.points(True, 0, np.inf, 0, 0.01, 2)["floquet"].item()


@pytest.mark.parametrize(
    "centre", [4.5, *(pytest.param(centre, marks=pytest.mark.soak) for centre in range(6))]
)
def test_the_warning_covers_the_true_error_of_lambda(tmp_path, no_figure, centre):
    made = record(quality=1e4, tips_lost=0)
    points = np.where(in_gap(made.phase, centre)[:, None], np.nan, made.points)
    path = write_tracks(tmp_path / "t.csv", made.time, points)
    with pytest.warns(StudyWarning, match="no frame shows 3.% of the cycle") as said:
        beat.main([str(path), "--body", "3.3", "4", "--out", str(tmp_path)])
    (bound,) = re.findall(r"±(\d\.\d+)", " ".join(str(one.message) for one in said))
    truth = free_floquet(sweep.Study())
    error = free_floquet(sweep.load_study(tmp_path / "study.toml")) - truth
    assert abs(error) < float(bound) < max(10 * abs(error), 0.2)
