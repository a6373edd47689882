"""The report, from stores on disk to its files."""

import base64
import csv
import io
import subprocess
import sys
from html.parser import HTMLParser
from math import inf

import numpy as np
import pytest
from distributed import get_task_stream
from PIL import Image

import analysis
import sweep
from analysis import report
from analysis.drawing import page
from analysis.drawing.page import claim_folder, write_page
from analysis.reporting import writing
from benchmarks.made_up_landscape import FLOOR, adler_points, write_made_up
from kernels.motion.status import FAILED
from sweep import InputError, StudyWarning
from sweep.parallel.workers import local_client

AWKWARD_NAME = "=2+2 <b>$x^$"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


def rows(path):
    with open(path, encoding="utf-8") as file:
        return list(csv.DictReader(file))


def with_failures(**grid):
    points = adler_points(**grid)
    points["status"][:, grid["k"] == 100] = FAILED
    return points


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    """A full grid with failed points and no table, and a single point with a table."""
    root = tmp_path_factory.mktemp("results")
    grid = {"kbar": [1e3, 1e4, inf], "mismatch": [-0.1, 0, 0.1], "delta0": [0, 1]}
    write_made_up(root / AWKWARD_NAME, sweep.Study(landscape=grid), with_failures)
    point = {"translation": False, "k": 1e3, "mismatch": 0, "delta0": 0}
    study = sweep.Study(table={"order": 1, "psi": 0}, landscape=point)
    sweep.compute_friction(study, root / "point")
    write_made_up(root / "point", study)
    return root / AWKWARD_NAME, root / "point"


@pytest.fixture(scope="module")
def written(folders):
    """Both, compared on a dask cluster."""
    with local_client(1) as client, get_task_stream(client) as stream, pytest.warns(StudyWarning):
        analysis.write_report(folders, measured=0.4, client=client)
    return folders[0] / "report", len(stream.data)


def test_the_reductions_ran_on_the_cluster(written):
    assert written[1] > 20


def test_the_page_holds_every_figure_and_needs_no_other_file(written):
    folder, _ = written
    files = {path.name for path in folder.iterdir()} - {"index.html", "explore.html"}
    assert (
        {"lambda_map.png", "slip_rate.pdf", "clearance.png", "map.csv"} < files < {*writing.FILES}
    )
    addresses = [
        a[key] for _, a in Page(folder / "index.html").tags for key in ("src", "href") if key in a
    ]
    addresses.remove("explore.html")
    assert all(address.startswith(("data:", "#")) for address in addresses)
    embedded = {base64.b64decode(address.partition(",")[2]) for address in addresses}
    assert all((folder / name).read_bytes() in embedded for name in files)
    assert Image.open(io.BytesIO((folder / "lambda_map.png").read_bytes())).width > 1000
    assert (folder / "lambda_map.pdf").read_bytes().startswith(b"%PDF")


def test_the_page_tells_of_failed_points_and_a_missing_table(written):
    text = Page(written[0] / "index.html").text
    assert "36 of 540 points are failed" in text
    assert "the table's error and clearance are left out" in text


def test_a_folders_name_stays_text(written):
    found = Page(written[0] / "index.html")
    assert AWKWARD_NAME in found.text and "b" not in {tag for tag, _ in found.tags}
    assert {row["cell"] for row in rows(written[0] / "map.csv")} == {"'" + AWKWARD_NAME, "point"}


def test_the_sheet_holds_the_mapped_points(written, folders):
    landscape = sweep.open_landscape(folders[0]).compute()
    *grid, point = rows(written[0] / "map.csv")
    assert len(grid) == 15 * 3 and float(point["sync_strength"]) == FLOOR + 1
    for row in grid:
        at = landscape.sel(translation=False, mismatch=0, delta0=0)
        at = at.isel({axis: np.isclose(at[axis], float(row[axis])).argmax() for axis in at.dims})
        assert float(row["floquet"]) == pytest.approx(float(at.floquet))
        assert row["status"] == ("failed" if row["k"] == "100" else "in_phase")


def test_the_summary_has_the_answers(written, folders):
    summary = rows(written[0] / "summary.csv")
    found = [
        float(row["value"])
        for row in summary
        if (row["quantity"], row["translation"]) == ("k_for_measured_sync_strength", "false")
    ]
    roots = 1e3 * np.sort(np.roots([0.4 - FLOOR, -2, 0.4 - FLOOR]))
    # The softer answer lies next to the failed point, so it has only bounds.
    np.testing.assert_allclose(found, [np.nan, roots[1]], rtol=0.02)
    facts = {row["quantity"]: float(row["value"]) for row in summary if row["cell"] == "point"}
    table = sweep.open_friction(folders[1])
    assert facts["clearance"] == pytest.approx(float(table.clearance.min()))
    assert facts["interpolation_error"] == pytest.approx(table.attrs["interpolation_error"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--at", "k"], "AXIS=VALUE"),
        (["--at", "k=0", "--at", "k=1"], "twice"),
        (["--at", "translation=true"], "choose from false"),
        (["--at", "kbar=100"], "choose from inf"),
        (["--axes", "k", "speed"], "two different ones"),
        (["--measured", "nan"], "no rate"),
        (["--scheduler", "missing.json"], "no such file"),
        (["nowhere"], "there is no"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(folders, arguments, message):
    with pytest.raises(InputError, match=message):
        report.main([str(folders[1]), *arguments])
    assert not (folders[1] / "report").exists()


def test_the_command_exits_with_2_where_there_is_no_landscape(tmp_path):
    done = subprocess.run(
        [sys.executable, "-m", "analysis.report", tmp_path], capture_output=True, text=True
    )
    assert (
        done.returncode == 2 and "sweep.landscape" in done.stderr and "Traceback" not in done.stderr
    )


def test_files_of_others_are_kept_and_stale_ones_removed(tmp_path):
    (tmp_path / "map.csv").write_text("mine")
    with pytest.raises(InputError, match="would be replaced"):
        claim_folder(tmp_path, ["map.csv"])
    claim_folder(tmp_path, ["old.csv"])
    for sheet in ("old.csv", "new.csv"):
        write_page(tmp_path, page.Page(sheets={sheet: b"1"}), ["old.csv", "new.csv"])
        claim_folder(tmp_path, ["old.csv", "new.csv"])
    assert {path.name for path in tmp_path.iterdir()} == {"index.html", "map.csv", "new.csv"}
