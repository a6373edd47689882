"""One recording gives one study, in whatever format it comes."""

import tomllib

import numpy as np
import pytest

from analysis import beat
from sweep.studies.beat import FittedBeat
from tests.analysis.formats.writers import every_format, every_format_of_angles
from tests.analysis.synthetic import angles_of, read_columns, record, rms

pytestmark = pytest.mark.filterwarnings("error::sweep.console.errors.StudyWarning")


@pytest.mark.parametrize(
    "seed", [0, 1, *(pytest.param(seed, marks=pytest.mark.soak) for seed in range(2, 20))]
)
def test_every_format_gives_the_same_study(tmp_path, no_figure, seed):
    random = np.random.default_rng(seed)
    cell = FittedBeat(length=random.uniform(9, 13))
    period, fps = random.uniform(15, 30), int(random.integers(800, 1000))
    base, points = complex(*random.uniform([0.6, 3.9], [1, 4.1])), int(random.integers(12, 16))
    made = record(
        cell, int(5.5 * period * fps / 1000), points, fps, period, 0, 1e4, 0.1, base, seed
    )
    pixel, mark = round(random.uniform(0.1, 0.3), 3), [0, np.nan, -1, -999][seed % 4]

    def study(arguments):
        out = ["--body", "3.3", "4", "--out", str(tmp_path / "out"), "--overwrite"]
        beat.main([*map(str, arguments), *out])
        keys = tomllib.loads((tmp_path / "out/study.toml").read_text(encoding="utf-8"))["cell"]
        return keys, read_columns(tmp_path / "out/beat.csv")

    formats = every_format(tmp_path, made.points, fps, pixel, mark)
    first, shapes = study(next(formats)[1])
    assert first["period"] == pytest.approx(period, rel=0.01)
    assert first["base"] == pytest.approx([base.real, base.imag], abs=0.002)
    assert shapes["s"].max() == pytest.approx(cell.length, rel=0.005)
    for name, arguments in formats:
        keys, found = study(arguments)
        assert keys["measured"] == first["measured"], name
        assert keys["period"] == pytest.approx(first["period"], rel=1e-4), name
        assert keys["base"] == pytest.approx(first["base"], abs=0.002), name
        assert rms(found["theta"] - shapes["theta"]) < 1e-3, name
        assert rms(found["s"] - shapes["s"]) < 1e-3, name

    # Angles say nothing of the base, and sample the same flagellum in another way.
    theta = angles_of(cell, np.linspace(0, cell.length, 2 * points - 1), made.phase)
    theta[np.isnan(made.points).repeat(2, axis=1)[:, 1:]] = np.nan
    for name, arguments in every_format_of_angles(tmp_path, theta, cell.length, fps):
        keys, found = study(arguments)
        assert "base" in keys["assumed"], name
        assert keys["period"] == pytest.approx(first["period"], rel=1e-3), name
        assert rms(found["theta"] - shapes["theta"]) < 0.02, name
        assert rms(found["s"] - shapes["s"]) < 0.03, name
