"""The command `analysis.adler`."""

import numpy as np
import pandas as pd
import pytest

from analysis import adler
from analysis.adler_fit.series import read_difference
from sweep.console.errors import InputError, StudyWarning
from tests.analysis.adler_fit.recordings import PERIOD, recording


def saved(folder, time, phases, header="time,phi_l,phi_r"):
    path = folder / "phases.csv"
    table = pd.DataFrame(np.column_stack([time, *phases]), columns=header.split(","))
    table.to_csv(path, index=False, float_format="%.6f")
    return path


def test_the_command_writes_one_row_and_a_figure(tmp_path, capsys):
    path = saved(tmp_path, *recording(0.3, 0.02, 25.0, beats=150, lost=0.02))
    with pytest.warns(StudyWarning, match="too short"):
        adler.main([str(path), "--out", str(tmp_path)])
    (row,) = pd.read_csv(tmp_path / "adler.csv").to_dict("records")
    for name, truth in {"sync_strength": 0.3, "mismatch": 0.02, "quality": 25.0}.items():
        assert row[name] == pytest.approx(truth, abs=3 * row[f"{name}_se"])
    assert {"delta_locked_se", "slips_forward_se", "slips_backward_se"} < set(row)
    assert row["warnings"] == 1
    assert (tmp_path / "adler.png").read_bytes().startswith(b"\x89PNG")
    assert f"sync_strength: {row['sync_strength']:.4g} ±" in capsys.readouterr().out
    with pytest.raises(InputError, match="--overwrite"):
        adler.main([str(path), "--out", str(tmp_path)])


def test_units_and_order_do_not_matter(tmp_path):
    time, phases = recording(beats=60)
    plain = read_difference(saved(tmp_path, time, phases))
    frames, degrees = np.arange(len(time)), np.degrees(phases) % 360
    path = saved(tmp_path, frames[::-1], degrees[:, ::-1], "time (frames),phi_l (deg),phi_r (deg)")
    other = read_difference(path, fps=1000 / time[1])
    assert other.period == pytest.approx(PERIOD, rel=0.01)
    assert other.delta == pytest.approx(plain.delta, abs=1e-4)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda t, p: (t, np.degrees(p)), r"phi_l \(deg\)"),
        (lambda t, p: (t, np.degrees(p) % 360), r"phi_l \(deg\)"),
        (lambda t, p: (t, p / (2 * np.pi) % 1), r"phi_l \(cycles\)"),
        (lambda t, p: (t / 1000, p), "seconds"),
        (lambda t, p: (t, -p), "must grow"),
        (lambda t, p: (t, p * [[1], [0.5]]), "times as fast"),
        (lambda t, p: (t, p[[0, 0]]), "never changes"),
        (lambda t, p: (t[:200], p[:, :200]), "too short"),
        (lambda t, p: (t, p * [[1], [np.nan]]), "0 frames with both phases"),
    ],
)
def test_a_series_that_cannot_be_fitted_is_refused(tmp_path, change, words):
    path = saved(tmp_path, *change(*recording(beats=60)))
    with pytest.raises(InputError, match=words):
        adler.main([str(path), "--out", str(tmp_path / "out")])
    assert not (tmp_path / "out").exists()
