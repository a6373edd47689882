"""analysis.beat and analysis.couplings as a user runs them."""

import subprocess
import sys
import tomllib
import warnings
from types import SimpleNamespace

import numpy as np
import pytest

import sweep
from analysis import beat, couplings
from analysis.coupling_fit.outputs import theory_functions
from analysis.waveform.outputs import warn_of_jitter
from analysis.waveform.study import cell_keys, study_toml
from sweep.console.errors import InputError, StudyWarning
from sweep.studies.beat import FittedBeat
from tests.analysis import synthetic
from tests.analysis.synthetic import angles_of, read_columns, rms

pytestmark = pytest.mark.filterwarnings("ignore:the beat's pace")


@pytest.fixture(scope="module")
def swimmer(tmp_path_factory):
    """A folder with the tracks and pose of a swimming cell, and the results from them."""
    folder = tmp_path_factory.mktemp("swimmer")
    time, angles = synthetic.jittery_series(synthetic.toy_model(), 0.3, 45, quality=300)
    random = np.random.default_rng(0)
    tracks, pose = synthetic.write_swimmer(folder, FittedBeat(), time, angles, 20, random)
    pose.write_text(pose.read_text().replace("\n7,", "\n#7,"))
    beat.main([str(tracks), "--pose", str(pose), "--body", "3.3", "4", "--out", str(folder)])
    return folder, angles


def test_the_study_describes_the_cell_that_was_tracked(swimmer):
    cell = sweep.load_study(swimmer[0] / "study.toml").cell
    assert cell.body == (3.3, 4) and cell.base == pytest.approx((0.7, 3.9), abs=0.02)
    assert cell.measured == ("beat", "period", "body", "base") and cell.assumed == ("viscosity",)
    assert tomllib.loads((swimmer[0] / "study.toml").read_text())["table"] == {"phases": "auto"}
    assert cell.period == pytest.approx(30, rel=0.01)
    assert cell.beat.length == pytest.approx(10, rel=0.01)
    s, phases = np.linspace(0, 10, 30), np.linspace(0, 2 * np.pi, 20)
    assert rms(angles_of(cell.beat, s, phases) - angles_of(FittedBeat(), s, phases)) < 0.1
    assert (swimmer[0] / "beat.png").read_bytes().startswith(b"\x89PNG")


def test_the_phases_are_a_series_with_lost_frames_blank(swimmer):
    folder, angles = swimmer
    phases = read_columns(folder / "phases.csv")
    assert phases.dtype.names == ("time", "phi_l", "phi_r", "alpha")
    assert "\n7.000000,,,\n" in (folder / "phases.csv").read_text()
    for name, truth in zip(phases.dtype.names[1:], angles, strict=True):
        assert rms(phases[name] - truth) < 0.1


def test_the_couplings_come_back_from_tracks_and_are_set_against_a_table(swimmer, capsys):
    folder = swimmer[0]
    study = sweep.load_study(folder / "study.toml")
    sweep.compute_friction(study.replace(table={"order": 1, "psi": 0, "phases": 24}), out=folder)
    couplings.main([str(folder / "phases.csv"), "--theory", str(folder), "--out", str(folder)])
    assert "rms difference from theory" in capsys.readouterr().out
    found = read_columns(folder / "couplings.csv")
    for name, truth in theory_functions(synthetic.toy_model(), found["phase"]).items():
        assert rms(found[name] - truth) < 0.15 * rms(truth)
        assert 0 < rms(found[f"{name}_se"]) < 0.12 * rms(truth)
    scalars = read_columns(folder / "couplings_fit.csv")
    assert scalars["mismatch"] == pytest.approx(0.3, abs=0.02) and scalars["r2_yaw"] > 0.9
    assert (folder / "couplings.pdf").read_bytes().startswith(b"%PDF")


def test_jitter_that_leaves_lambda_uncertain_is_warned_of():
    def check(frames):
        made = synthetic.record(frames=frames, points=4, quality=30)
        flagella = {"": SimpleNamespace(phase=made.phase)}
        warn_of_jitter(SimpleNamespace(time=made.time, flagella=flagella, period=29.3))

    with pytest.warns(StudyWarning, match="uncertain by roughly ±0.0[678]"):
        check(1000)
    with warnings.catch_warnings(action="error"):
        check(4000)


def test_no_file_is_replaced_unasked_and_no_input_ever(tmp_path):
    (mine := tmp_path / "beat.csv").write_text("mine")
    with pytest.raises(InputError, match="already has beat.csv.*--overwrite"):
        beat.main(["tracks.csv", "--out", str(tmp_path)])
    with pytest.raises(InputError, match="is an input"):
        beat.main([str(mine), "--out", str(tmp_path), "--overwrite"])
    with pytest.raises(InputError, match="not a folder"):
        couplings.main(["series.csv", "--out", str(mine / "below")])
    assert mine.read_text() == "mine"


@pytest.mark.parametrize("command", ["beat", "couplings"])
def test_bad_input_is_one_message_and_status_two(command, tmp_path):
    (tmp_path / "bad.csv").write_text("time,x\n1,2\n")
    arguments = [f"analysis.{command}", tmp_path / "bad.csv", "--out", tmp_path / "out"]
    done = subprocess.run([sys.executable, "-m", *arguments], capture_output=True, text=True)
    assert done.returncode == 2 and done.stderr.count("\n") == 1
    assert "bad.csv, line 1: there is no column" in done.stderr
    assert not (tmp_path / "out").exists()


def test_help_needs_no_numerics():
    code = "import sys, analysis.beat, analysis.couplings; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize("body", [None, (3.3, 4), (1, 1), (6, 9)])
@pytest.mark.parametrize("base", [None, (0.7, 3.9), (-0.2, 1.1), (2, 7), (0.3, 3.2)])
def test_any_body_and_base_give_a_study_that_loads(body, base):
    result = SimpleNamespace(period=20.0, space=SimpleNamespace(length=10.0))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        keys = tomllib.loads(study_toml(cell_keys(result, body, base)))["cell"]
    del keys["beat"]
    cell = sweep.Study(cell=keys).cell
    assert body is None or cell.body == body
    assert ("body" in cell.measured) == (body is not None) != ("body" in cell.assumed)
    assert base is not None or "base" in cell.assumed
    moved = base is not None and cell.base != pytest.approx(base)
    assert bool(caught) == (body is None or moved)
