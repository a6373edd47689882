"""The six measured cells as one study: their error bars, and `phases = "auto"`."""

import csv
from math import inf

import pytest

import sweep
from tests.shared_data import measured
from tests.sweep import tiny

pytestmark = [pytest.mark.soak, tiny.coarse_on_purpose]

LANDSCAPE = {
    "k": [0, 100, 316, 2000, 1e4, inf],
    "kbar": [1e4, 1e5, inf],
    "mismatch": [0, 0.002, 0.05],
    "delta0": [0.01, 1.5],
    "beats": 1,
}


def measured_cells():
    file = measured("cells/cells.csv")
    halves = ("body_short", "body_long", "base_x", "base_y")
    return [
        {"name": row["cell"], "beat": file.with_name(f"{row['cell']}.csv")}
        | {name: float(row[name]) for name in halves}
        for row in csv.DictReader(file.read_text().splitlines())
    ]


def studies():
    cells = measured_cells()
    return {
        "bars": sweep.Study(landscape=LANDSCAPE | {"errors": True}, cells=cells),
        "fine": sweep.Study({"body_spheres": 400}, {"phases": 96}, LANDSCAPE, cells=cells),
    }


def test_most_rates_lie_within_two_bars_of_a_much_finer_computation(tmp_path, client):
    found, fine = (tiny.run(study, tmp_path / name, client) for name, study in studies().items())
    for rate in "sync_strength", "floquet":
        within = abs(found[rate] - fine[rate]) <= 2 * found[f"{rate}_error"]
        assert within.sum() >= 0.85 * found[rate].count() > 500


def test_the_bars_of_the_built_in_cell_are_not_idle(tmp_path, client):
    landscape = tiny.run(sweep.Study(landscape={"errors": True}), tmp_path, client)
    assert 0 < landscape.sync_strength_error.median() < 0.01
    assert 0 < landscape.floquet_error.median() < 0.01


def test_auto_brings_each_under_one_per_cent_or_says_why_not():
    tables = sweep.compute_friction(sweep.Study(table={"phases": "auto"}, cells=measured_cells()))
    for error, said in zip(tables.interpolation_error.values, tables.warnings.values, strict=True):
        assert (error > 0.01) == ("off by" in said)
    assert 24 == tables.phases.min() < tables.phases.max()
