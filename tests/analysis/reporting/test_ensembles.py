"""The report of an ensemble, with and without a landscape."""

import shutil
from math import inf

import numpy as np
import pytest
from scipy import special

import analysis
import sweep
from benchmarks.made_up_landscape import write_made_up
from sweep import InputError
from tests.analysis.reporting.pages import Caught, legend
from tests.sweep import tiny

pytestmark = tiny.coarse_on_purpose

KEYS = {"k": 2000, "quality": [5, 50, inf], "beats": 60, "runs": 2}
KEYS |= {"flow_amplitude": [0, 1.5], "flow_frequency": [0.7, 1]}


@pytest.fixture(scope="module")
def folder(tmp_path_factory, client):
    folder, study = (
        tmp_path_factory.mktemp("noise"),
        tiny.study(table={"phases": 12}, ensemble=KEYS),
    )
    sweep.compute_friction(study, folder)
    sweep.compute_ensemble(study, folder, client=client)
    return folder


@pytest.fixture(scope="module")
def page(folder):
    return Caught(folder)


def test_an_ensemble_alone_gives_a_page(folder):
    files = {path.name for path in analysis.write_report(folder).parent.iterdir()}
    assert {"noise.png", "entrainment.pdf", "sample.png", "ensemble.csv", "explore.html"} < files
    assert "lambda_map.png" not in files


def test_the_points_are_the_stores_and_the_lines_are_adlers(page, folder):
    quiet = sweep.open_ensemble(folder).sel(flow_amplitude=0, flow_frequency=1).compute()
    axes = page.figure("noise").axes[0]
    points, formula = (
        axes.lines[0].get_xydata(),
        max(axes.lines, key=lambda line: len(line.get_xdata())),
    )
    np.testing.assert_allclose(points[np.isfinite(points[:, 0]), 1], quiet.coherence)
    run = sweep.simulate(
        sweep.open_friction(folder), translation=False, k=2000, delta0=1e-3, beats=6
    )
    turns = 2 * np.pi * np.array([3, 4]) + float(run.phi_l[0])
    rate = -np.diff(np.log(np.abs(np.interp(turns, run.phi_l, run.phi_l - run.phi_r))))
    f = float(quiet.frequency_l.sel(quality=inf))
    a = f * rate / (2 * np.pi * f**2 / 10 ** formula.get_xdata())  # κ/D
    np.testing.assert_allclose(formula.get_ydata(), special.i1(a) / special.i0(a), rtol=0.02)
    assert f"the coherence is {float(quiet.coherence.sel(quality=50)):.3g} ± " in page.answers


def test_adler_is_not_drawn_for_a_shaken_cell(folder):
    shaken = Caught(folder, at={"flow_amplitude": "1.5"})
    assert not any("Adler" in text for text in legend(shaken.figure("noise")))


def test_the_tongue_and_the_sheet_hold_the_stores_values(page, folder):
    ensemble = sweep.open_ensemble(folder).compute()
    drawn = page.figure("entrainment").axes[0].collections[0].get_array()
    np.testing.assert_allclose(drawn, ensemble.entrainment.sel(quality=inf))
    rows = page.rows("ensemble.csv")
    assert {(row["k"], row["status"]) for row in rows} == {("2000", "done")}
    np.testing.assert_allclose(
        [float(row["coherence_se"]) for row in rows],
        ensemble.coherence_se.values.ravel(),
        rtol=1e-9,
    )
    assert "follows the flow at 23.3 to 33.3 Hz" in page.answers
    assert "quality = 5" in page.figure("sample").axes[0].get_title()


def test_each_choice_goes_to_the_store_that_has_it(folder, tmp_path):
    shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    write_made_up(tmp_path, tiny.study(table={"phases": 12}))
    both = Caught(
        tmp_path, axes=["quality", "flow_amplitude"], at={"k": "inf", "flow_frequency": 0.7}
    )
    assert "flow_frequency = 0.7" in both.figure("coherence_map").axes[0].get_title()
    assert (
        "Clamped" in both.answers and "In the ensemble at no translation, k = 2,000" in both.answers
    )
    with pytest.raises(InputError, match="choose from 5, 50, inf"):
        Caught(tmp_path, at={"quality": 1})
    shutil.rmtree(tmp_path / "landscape.zarr")
    write_made_up(tmp_path, tiny.study({"period": 20}))
    other = Caught(tmp_path)
    assert "the ensemble is left out" in other.notices[0] and "noise" not in other.sketches
