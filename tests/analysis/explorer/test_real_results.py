"""The page of real stores: its values are theirs, and its command and its call run as shown."""

import shlex
import subprocess
from math import inf
from urllib.parse import urlencode

import numpy as np
import pytest

import sweep
from analysis import report
from analysis.explorer.page import Source, explore_html
from tests.sweep import tiny

pytestmark = tiny.coarse_on_purpose

NAME = '=it\'s "$HOME" <b>1</b>; x=2'
FOLDER = "my cells' results"
STUDY = tiny.study(
    cells=[{"name": "007", "strain": "wt"}, {"name": NAME, "period": 20, "strain": "=mutant"}],
    vary={"length": [10, 11.123456789]},
    landscape={
        "k": [{"from": 100, "to": 1e4, "points": 4, "log": True}, inf],
        "efficiency": 0.5,
        "mismatch": [0, 0.01],
    },
    ensemble={"k": 2000, "quality": [30, inf], "flow_amplitude": 0.2, "beats": 20, "runs": 3},
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("real") / FOLDER
    sweep.compute_friction(STUDY, folder)
    sweep.compute_landscape(STUDY, folder, workers=1)
    sweep.compute_ensemble(STUDY, folder, workers=1)
    return folder


def words_of(command):
    """As a real shell splits it."""
    printed = subprocess.check_output(["sh", "-c", f"printf '%s\\0' {command}"], text=True)
    assert (words := printed.split("\0")[:-1]) == shlex.split(command)
    assert words[:3] == ["python", "-m", "analysis.report"]
    return words[3:]


def run_of(call):
    names = {}
    exec(call, names)
    return names["run"]


def test_the_values_the_call_and_the_command_are_those_of_the_view(page, folder, monkeypatch):
    monkeypatch.chdir(folder.parent)
    landscape, file = sweep.open_landscape(FOLDER).load(), folder.parent / "first.html"
    file.write_bytes(explore_html([Source("cells", FOLDER, landscape)]))
    view = {"variable": "delta_final", "x": "k", "y": "delta0", "cell": NAME, "length": 11.12}
    page.open(file, urlencode(view | {"k": 464.2, "mismatch": 0.01, "delta0": 1}))
    assert not page["trouble"].is_displayed()
    plane = landscape.sel(cell=NAME).isel(length=1, mismatch=1).squeeze()
    page["save"].click()
    rows = page.saved()
    assert {row["strain"] for row in rows} == {"'=mutant"}
    for name in set(plane.data_vars) - {"status"}:
        saved = [float(row[name] or "nan") for row in rows]
        np.testing.assert_array_equal(saved, plane[name].data.ravel())

    # The run ends as the landscape's did only if the call names this cell and every key.
    run = run_of(page.text("call"))
    turns = (run["phi_l"] - run["phi_l"][0]) / (2 * np.pi)
    after_a_beat = np.interp(1, turns, run["phi_l"] - run["phi_r"])
    point = plane.isel(k=1, delta0=1)
    rate = -np.log(abs((after_a_beat - point["delta_locked"]) / (1 - point["delta_locked"])))
    assert rate.item() == pytest.approx(point["sync_strength"].item(), abs=1e-3)

    place = page.table("place")
    report.main([*words_of(page.text("command")), "--out", "again"])
    assert 'href="explore.html"' in (folder.parent / "again" / "index.html").read_text("utf-8")
    page.open(folder.parent / "again" / "explore.html")
    assert page.table("place") == place
    assert [page[axis].get_attribute("value") for axis in "xy"] == ["k", "delta0"]


def test_an_ensemble_has_its_errors_and_its_noisy_run(page, folder):
    ensemble, file = sweep.open_ensemble(folder).load(), folder.parent / "both.html"
    file.write_bytes(
        explore_html([Source("cells", folder, sweep.open_landscape(folder), ensemble)])
    )
    page.open(file, urlencode({"cell": NAME, "length": 10}))
    page.select("data", "ensemble")
    assert page.table("place")["cell"] == NAME
    page.open(file, "variable=coherence&x=quality&y=cell&quality=30&cell=007&length=10")
    point = ensemble.sel(cell="007", length=10, quality=30)
    shown = [float(number) for number in page.table("numbers")["coherence"].split("±")]
    stored = [point[name].item() for name in ("coherence", "coherence_se")]
    assert shown == pytest.approx(stored, rel=5e-3)
    assert page.text("status").startswith("done")
    run = run_of(page.text("call"))
    assert (run.attrs["quality"], run.attrs["flow_amplitude"], run.attrs["k"]) == (30, 0.2, 2000)


def test_an_ensemble_of_one_point_still_has_a_map(page, tmp_path):
    study = tiny.study(ensemble={"quality": 30, "mismatch": 0.01, "beats": 20, "runs": 3})
    sweep.compute_friction(study, tmp_path)
    ensemble = sweep.compute_ensemble(study, tmp_path, workers=1).load()
    file = tmp_path / "explore.html"
    file.write_bytes(explore_html([Source("one", tmp_path, None, ensemble)]))
    page.open(file)
    drawn = [z for row in page.traces("map")[0]["z"] for z in row if z is not None]  # no breaks
    assert drawn == [ensemble["coherence"].item()]
    assert words_of(page.text("command")) == [str(tmp_path)]
    assert run_of(page.text("call")).attrs["mismatch"] == 0.01
