"""The report of many cells."""

from math import inf

import numpy as np
import pytest

import analysis
import sweep
from analysis import report
from benchmarks.made_up_landscape import FLOOR, write_made_up
from sweep import InputError
from tests.analysis.reporting.pages import Caught, legend, line
from tests.analysis.reporting.test_report import Page
from tests.sweep import tiny

pytestmark = tiny.coarse_on_purpose

# The last digit n of a name makes its λ 1 + n/10 times the first's.
STRAINS = {"wt 0": "wt", "wt-1": "wt", "wt/../5": "wt", "=<b>$x^$2": "_変異", "細胞4": "_変異"}
BACKWARD = ("wt-1", "細胞4")
GRID = {"translation": [False, True], "k": [0, 100, 1000, 1e4, inf], "delta0": [0, 3]}


def run(folder, **more):
    study = tiny.study(table={"phases": 16}, landscape=GRID, **more)
    sweep.compute_friction(study, folder)
    write_made_up(folder, study)
    return folder


@pytest.fixture(scope="module")
def cells(tmp_path_factory):
    listed = [
        {"name": name, "labels": {"strain": strain}, "reverse": name in BACKWARD}
        for name, strain in STRAINS.items()
    ]
    return run(tmp_path_factory.mktemp("cells"), cells=listed, vary={"length": [9, 10]})


@pytest.fixture(scope="module")
def page(cells):
    return Caught(cells, at={"length": "10"})


def test_the_page_is_written_and_names_stay_text(cells):
    found = Page(analysis.write_report(cells))
    assert all(name in found.text for name in STRAINS)
    assert "b" not in {tag for tag, _ in found.tags}
    assert {"lambda_length.pdf", "explore.html"} < {
        path.name for path in (cells / "report").iterdir()
    }


def test_like_warnings_are_one_notice_and_the_table_has_each_cells(page):
    (notice,) = [notice for notice in page.notices if "backward" in notice]
    assert (
        notice.startswith("2 cells (wt-1; 細胞4): the beat runs backward") and "reverse" in notice
    )
    (listing,) = [one for one in page.listings if one.caption.startswith("Every cell")]
    assert len(listing.rows) == 10 and listing.header[:4] == ["no.", "cell", "length", "strain"]
    assert {row[1] for row in listing.rows if "backward" in row[-1]} == set(BACKWARD)


def test_the_sheet_has_a_row_for_each_member(page):
    rows = page.rows("population.csv")
    assert [row["cell"] for row in rows[::2]] == [
        "'" * name.startswith("=") + name for name in STRAINS
    ]
    for row in rows:
        factor = (1 + int(row["cell"][-1]) / 10) * float(row["length"]) / 10
        found = [float(row[f"{case}_sync_strength"]) for case in ("free", "clamped", "greatest")]
        assert found == pytest.approx(factor * np.array([FLOOR / 2, FLOOR, FLOOR + 1]))
        assert (row["best_k"], row["free_status"]) == ("1000", "in_phase")
        above = factor * (FLOOR + 2 / 10.1) > 0.3  # at k = 1e4
        assert row["k_for_measured_sync_strength_at_most"] == ("inf" if above else "10000")
        assert ("backward" in row["warnings"]) == (row["cell"] in BACKWARD)


def test_each_group_has_its_median(page):
    assert "in 5 of 5 cells" in page.answers and "by strain: wt 0.011, _変異 0.013" in page.answers
    assert "So small a rate can change sign" in page.answers
    axes = page.figure("lambda_cells").axes[0]
    assert line(axes, "wt (3)")[2, 1] == pytest.approx(1.1 * (FLOOR + 1))
    assert line(axes, "group 2 (2)")[2, 1] == pytest.approx(1.3 * (FLOOR + 1))
    assert "Group 2 of strain is _変異." in page.sketches["lambda_cells"].caption
    clamped = page.figure("lambda_length").axes[1]
    np.testing.assert_allclose(line(clamped, "wt (3)"), [[9, 0.99 * FLOOR], [10, 1.1 * FLOOR]])


def test_a_cells_own_page_has_its_own_warnings_and_folder(cells):
    good, backward = (Caught(cells, cells=name, at={"length": 10}) for name in ("wt/../5", "細胞4"))
    assert good.folder == cells / "report" / "3-wt_5,length=10"
    assert backward.folder.name == "5-細胞4,length=10"
    assert not any("backward" in notice for notice in good.notices)
    assert backward.notices[0].startswith("the beat runs backward")
    assert "Clamped, the flagella fall into step: λ = 0.015" in good.answers
    assert {"cell", "basins", "clearance"} < set(good.sketches)
    both = Caught(cells, cells=["wt 0", "wt-1"])
    assert both.folder.name == "compared" and len(both.figure("lambda_k").axes) == 2


def test_varied_keys_alone_give_curves_a_map_and_single_pages(tmp_path):
    run(tmp_path, vary={"period": [20, 30], "viscosity": [1, 2, 4]})
    page = Caught(tmp_path, axes=["viscosity", "period"])
    assert len(page.rows("population.csv")) == len(page.rows("map.csv")) == 6
    assert {"T = 20", "T = 30"} <= set(legend(page.figure("lambda_viscosity")))
    assert "T = 30" in legend(page.figure("lambda_cells"))
    assert "--at period=30 --at viscosity=1" in page.answers and "(0.053 Hz)" in page.answers
    one = Caught(tmp_path, at={"period": 20, "viscosity": 2})
    assert one.folder.name == "period=20,viscosity=2" and "(0.08 Hz)" in one.answers
    with pytest.raises(InputError, match="lists no cells"):
        Caught(tmp_path, cells="wt")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--cell", "WT-1"], "choose from wt 0, wt-1"),
        (["--cell", "wt-1", "--cell", "wt-1"], "twice"),
        (["--cell", "wt-1", "--at", "cell=wt 0"], "not both"),
        (["--cell", "wt-1", "--cell", "wt 0", "--axes", "k", "length"], "a report of its own"),
        (["--at", "strain=wt"], "no axis"),
    ],
)
def test_a_bad_choice_of_cells_is_refused(cells, tmp_path, arguments, message):
    with pytest.raises(InputError, match=message):
        report.main([str(cells), "--out", str(tmp_path / "out"), *arguments])
    assert not any(tmp_path.iterdir())
