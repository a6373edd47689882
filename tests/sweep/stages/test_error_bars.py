"""Error bars, `phases = "auto"` and the range that runs need, through the stages."""

import re
import tomllib
from math import inf

import numpy as np
import pytest

import sweep
from kernels.motion.status import LEFT_TABLE
from sweep.physics.error_bars import WEIGHTS, companions
from sweep.studies.study import study_of
from tests.sweep import tiny
from tests.sweep.commands import call, fingerprints, module

pytestmark = tiny.coarse_on_purpose

# Its flagella pass so near the body that 24 phases do not do.
GRAZING = {"beat": tiny.sampled_beat(1.3)}


def test_a_bar_is_the_spread_of_the_companions_and_changes_no_value(tmp_path, client):
    plain = tiny.run(tiny.study(), tmp_path / "plain", client)
    study = tiny.study(landscape={"errors": True})
    found = tiny.run(study, tmp_path / "bars", client)
    tiny.assert_close(found, plain)
    squares = 0
    for change, (cell, table) in companions(study.cell, study.table).items():
        other = sweep.Study.of(cell, table, landscape=tiny.LANDSCAPE)
        squares += (WEIGHTS[change] * (tiny.run(other, tmp_path / change, client) - plain)) ** 2
    for rate in "sync_strength", "floquet":
        assert (found[f"{rate}_error"] > 0).all()
        np.testing.assert_allclose(found[f"{rate}_error"], squares[rate] ** 0.5, rtol=1e-4)


def test_companions_are_added_to_a_finished_table_and_resume(tmp_path, client):
    sweep.compute_friction(tiny.study(), tmp_path)
    study, table = tiny.study(landscape={"errors": True}), fingerprints(tmp_path / "friction.zarr")
    with pytest.raises(sweep.InputError, match="3 of the 3 tables.*sweep.precompute"):
        sweep.compute_landscape(study, tmp_path, client=client)
    done = call(module("precompute", tiny.saved(study, tmp_path), "--out", tmp_path, ranks=2))
    assert "all were there already; 3 more table(s)" in done.stdout
    first, *others = (before := fingerprints(tmp_path / "tables"))
    first.unlink()
    sweep.compute_friction(study, tmp_path)
    now = fingerprints(tmp_path / "tables")
    assert set(now) == set(before) and all(now[file] == before[file] for file in others)
    assert fingerprints(tmp_path / "friction.zarr") == table


def test_each_of_many_cells_has_the_bars_of_its_single_run(tmp_path, client):
    keys = {"landscape": {"errors": True}}
    many = tiny.run(tiny.study(vary={"viscosity": [1, 3]}, **keys), tmp_path / "many", client)
    alone = tiny.run(tiny.study({"viscosity": 3}, **keys), tmp_path / "one", client)
    tiny.assert_close(many.sel(viscosity=3), alone)


def test_auto_takes_the_fewest_phases_that_bring_the_error_under_one_per_cent(tmp_path):
    study = tiny.study(GRAZING, {"phases": "auto"})
    table = sweep.compute_friction(study, tmp_path)
    phases = table.sizes["phi_l"]
    assert table.attrs["interpolation_error"] < 0.01 and "off by" not in table.attrs["warnings"]
    assert study_of(table).table.phases == table.attrs["phases"] == phases > 24
    fewer = sweep.compute_friction(tiny.study(GRAZING, {"phases": phases - 24}))
    assert fewer.attrs["interpolation_error"] > 0.01
    tiny.assert_close(table, sweep.compute_friction(tiny.study(GRAZING, {"phases": phases})))
    (tmp_path / "friction.zarr/gamma/c.1.1.0.0.0").unlink()
    tiny.assert_close(sweep.compute_friction(study, tmp_path), table)

    cells = [{"name": "easy"}, {"name": "grazing", **GRAZING}]
    both = sweep.compute_friction(tiny.study(table={"phases": "auto"}, cells=cells))
    assert both.phases.values.tolist() == [24, phases]
    easy = sweep.compute_friction(tiny.study(table={"phases": "auto"}))
    tiny.assert_close(*(sweep.simulate(t, beats=1) for t in (both.sel(cell="easy"), easy)), 1e-8)


@pytest.mark.soak
def test_auto_stops_at_its_limit_and_says_so():
    table = sweep.compute_friction(tiny.study({"beat": tiny.sampled_beat(2.1)}, {"phases": "auto"}))
    assert table.sizes["phi_l"] == 96 and table.attrs["interpolation_error"] > 0.01
    assert table.attrs["warnings"].count("off by") == 1 and "auto" in table.attrs["warnings"]


@pytest.mark.parametrize(
    "table, landscape",
    [
        ({"psi": [-0.02, 0, 0.02]}, {"kbar": [1000, 3000], "k": inf}),
        ({"amplitude": [0.99, 1, 1.01]}, {"amplitude_time": [0, 9], "efficiency": 0.2}),
    ],
    ids=["psi", "amplitude"],
)
def test_the_range_in_the_message_holds_the_runs_that_left_the_table(
    tmp_path, client, table, landscape
):
    narrow = tiny.run(tiny.study(table=table, landscape=landscape), tmp_path / "narrow", client)
    left = int((narrow.status == LEFT_TABLE).sum())
    with pytest.warns(
        sweep.StudyWarning, match=f"^{left} points have the status left_table"
    ) as said:
        sweep.open_landscape(tmp_path / "narrow")
    advised = tomllib.loads(re.search(r"\[table\] (.*})", str(said[0].message))[1])
    (grid,) = advised.values()
    grid["points"] = 5
    wide = tiny.run(tiny.study(table=advised, landscape=landscape), tmp_path / "wide", client)
    assert left and not (wide.status == LEFT_TABLE).any() and not wide.attrs["warnings"]
