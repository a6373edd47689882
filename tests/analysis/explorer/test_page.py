"""The page in a browser, on a landscape of twelve axes whose every value is different."""

from math import inf
from urllib.parse import parse_qsl, urlencode

import numpy as np
import pytest
from selenium.webdriver import Keys

from analysis.explorer.page import Source, explore_html
from sweep import Study
from sweep.quantities.statuses import STATUSES
from tests.analysis.explorer.browser import NARROW
from tests.analysis.explorer.made_up import random_landscape

MARKUP = "</script><img src=x onerror=alert(1)><b>&amp;"
NAMES = ["<a href='x'>w</a>", MARKUP, '=1+1,"it\'s" #7&k=0', "細胞 007"]
STRAINS = ["wt", "=cmd()", MARKUP, "a;b"]
STUDY = Study(
    cells=[{"name": n, "labels": {"<i>strain": s}} for n, s in zip(NAMES, STRAINS, strict=True)],
    vary={"length": [9, 11], "body_scale": [1.1], "viscosity": [0.85]},
    landscape={
        "k": [0, 10, 170, 1e4, inf],
        "kbar": [1e4, inf],
        "efficiency": [0.2],
        "basal_spring": [0, 3],
        "basal_lag": [0.4],
        "mismatch": [-0.1, 0, 0.013],
        "delta0": [0.01, 1.1, 3],
    },
)
LANDSCAPE = random_landscape(STUDY)
POINT = {"cell": NAMES[2], "length": 11, "translation": False, "k": 170, "kbar": inf}
POINT |= {"basal_spring": 3, "mismatch": 0.013, "delta0": 1.1}
LANDSCAPE["status"].loc[POINT] = 1
VARIABLES = [name for name in LANDSCAPE.data_vars if name != "status"]
RESULTS = [code for code, status in STATUSES.items() if status.is_result]
BELIEVED = LANDSCAPE[VARIABLES].where(LANDSCAPE["status"].isin(RESULTS))


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    path = tmp_path_factory.mktemp("page") / "explore.html"
    path.write_bytes(explore_html([Source(MARKUP, "results", LANDSCAPE)], [f"beware of {MARKUP}"]))
    return path


def link(variable="floquet", x="k", y="delta0", **changes):
    return urlencode({"variable": variable, "x": x, "y": y} | POINT | changes)


def at(data, *free, **changes):
    chosen = {axis: value for axis, value in (POINT | changes).items() if axis not in free}
    return data.sel(chosen).squeeze().transpose(*free)


def assert_shows(page, **changes):
    status, point = STATUSES[at(LANDSCAPE["status"], **changes).item()], at(BELIEVED, **changes)
    shown = page.table("numbers")
    assert set(shown) == {name for name in VARIABLES if not name.endswith("_error")}
    for name, text in shown.items():
        if not status.is_result:
            assert text == "no value"
            continue
        assert float(text.split()[0]) == pytest.approx(point[name].item(), rel=5e-4)
        if f"{name}_error" in point:
            error = point[f"{name}_error"].item()
            assert float(text.split("± ")[1].split()[0]) == pytest.approx(error, rel=5e-3)
            assert ("sign not certain" in text) == (abs(point[name].item()) < 2 * error)
    assert status.name in page.text("status") and status.remedy in page.text("status")


def numbers(values):
    return np.array(values, dtype=float)


def test_a_link_shows_its_point_and_the_curves_through_it(page, file):
    page.open(file, link())
    assert len(LANDSCAPE.dims) == 12
    assert not page["trouble"].is_displayed() and not page["thinned"].is_displayed()
    assert_shows(page)
    for plot, axis, breaks in (("along-x", "k", [1, 4]), ("along-y", "delta0", [])):
        curve, line = page.traces(plot)[0], at(BELIEVED, axis)
        for drawn, name in ((curve["y"], "floquet"), (curve["error_y"]["array"], "floquet_error")):
            np.testing.assert_array_equal(
                numbers(drawn), np.insert(line[name].data, breaks, np.nan)
            )
    np.testing.assert_allclose(
        numbers(page.traces("along-x")[0]["x"][2:5]), np.log10([10, 170, 1e4])
    )
    assert page.ticks("x") == ["0", "10", "170", "10,000", "∞"]


def test_a_link_off_the_grid_says_what_it_shows_instead(page, file):
    page.open(file, link(variable="nothing", k=900, mismatch="much", colour="red"))
    assert_shows(page, k=170, mismatch=0)  # 900 is nearer to 170 on a log scale
    for words in ("“nothing”", "no k = 900; it shows 170", "mismatch = much", "“colour”"):
        assert words in page.text("trouble")


def test_the_keyboard_alone_changes_the_view_and_the_link_follows(page, file):
    page.open(file, link())
    page.run("document.querySelector('summary').focus()")
    strokes = {
        "y": ["mis"],
        "at-cell": [Keys.DOWN],
        "at-basal_spring": [Keys.LEFT],
        "map": [Keys.RIGHT, Keys.DOWN],
    }
    for _ in range(30):
        page.driver.switch_to.active_element.send_keys(Keys.TAB)
        if (focused := page.run("return document.activeElement.id")) == "save":
            break
        if focused in strokes:
            page.press(*strokes.pop(focused))
    assert (focused, strokes) == ("save", {})
    moved = {"cell": NAMES[3], "basal_spring": 0, "k": 1e4, "mismatch": 0}
    assert_shows(page, **moved)
    page.press(Keys.ENTER)
    assert {(row["cell"], row["delta0"]) for row in page.saved()} == {(NAMES[3], "1.1")}
    address = page["link"].get_attribute("href")
    page.until(lambda: page.driver.current_url == address)
    assert dict(parse_qsl(address.partition("#")[2]))["y"] == "mismatch"
    page.open(file, link())
    page.open(file, address.partition("#")[2])
    assert_shows(page, **moved)


def test_the_map_follows_its_axes_and_no_point_is_blank(page, file):
    page.open(file, link("slip_rate"))
    page.select("y", "cell")
    page.select("x", "mismatch")
    page["at-k"].send_keys(Keys.END)
    page.settle()
    heat, *marks = page.traces("map")
    expected = at(BELIEVED["slip_rate"], "cell", "mismatch", k=inf)
    np.testing.assert_array_equal(numbers(heat["z"]), expected)
    assert heat["zmax"] == -heat["zmin"] == abs(expected).max()
    drawn = np.full(expected.shape, "in_phase", dtype=object)
    for mark in (mark for mark in marks if "fillpattern" in mark):
        for n in range(0, len(mark["x"]), 5):
            rows = slice(heat["y"].index(mark["y"][n]), heat["y"].index(mark["y"][n + 2]))
            drawn[rows, heat["x"].index(mark["x"][n])] = mark["name"]
    codes = at(LANDSCAPE["status"], "cell", "mismatch", k=inf).data
    assert drawn.tolist() == [[STATUSES[code].name for code in row] for row in codes]
    assert expected.isnull().any()
    page.select("variable", "status")
    assert page.traces("map")[0]["z"] == codes.tolist()


def test_pointing_reads_a_point_and_a_click_chooses_it(page, file):
    page.open(file, link(x="mismatch"))
    codes = at(LANDSCAPE["status"], "mismatch", "delta0")
    blank = codes.where(~codes.isin(RESULTS)).argmax(...)
    target = {axis: codes[axis][index].item() for axis, index in blank.items()}
    page.point_at(target["mismatch"], target["delta0"]).perform()
    page.until(lambda: page.text("which") == "Under the pointer")
    assert_shows(page, **target)
    page.point_at(-0.1, 3).click().perform()
    page.until(lambda: "mismatch=-0.1&delta0=3" in page.driver.current_url)
    assert_shows(page, mismatch=-0.1, delta0=3)


def test_the_csv_holds_the_slice_exactly_and_text_stays_text(page, file):
    page.open(file, link(x="cell", y="k"))
    page["save"].click()
    rows = page.saved()
    assert [row["cell"] for row in rows[::5]] == [*NAMES[:2], "'" + NAMES[2], NAMES[3]]
    assert [row["<i>strain"] for row in rows[::5]] == ["wt", "'=cmd()", MARKUP, "a;b"]
    assert [row["k"] for row in rows[:5]] == ["0.0", "10.0", "170.0", "10000.0", "inf"]
    assert {(row["translation"], row["mismatch"]) for row in rows} == {("false", "0.013")}
    for name in VARIABLES:
        saved = [float(row[name] or "nan") for row in rows]
        np.testing.assert_array_equal(saved, at(BELIEVED[name], "cell", "k").data.ravel())
    codes = at(LANDSCAPE["status"], "cell", "k").data.ravel()
    assert [row["status"] for row in rows] == [STATUSES[code].name for code in codes]


def test_names_stay_text_in_the_page(page, file):
    page.open(file, link(y="cell", cell=MARKUP))
    assert page.driver.title == f"Explore: {MARKUP}"
    assert f"beware of {MARKUP}" in page.driver.find_element("tag name", "details").text
    assert (page.table("place")["cell"], page.table("place")["<i>strain"]) == (MARKUP, "=cmd()")
    ticks = page.ticks("y")
    assert (ticks[0], ticks[3]) == (NAMES[0], NAMES[3])
    assert page.driver.find_elements("css selector", "img, i, svg a") == []


def test_nothing_is_wider_than_a_narrow_window(page, file):
    page.open(file, link(y="cell", cell=MARKUP))
    page.resize(NARROW)
    widest = "return Math.max(...[...document.querySelectorAll('main *:not(svg *)')].map({}))"
    page.until(lambda: page.run(widest.format("e => e.getBoundingClientRect().right")) <= NARROW)
    assert page.run("return document.documentElement.scrollWidth") <= NARROW
    assert page["map"].find_element("css selector", ".nsewdrag").rect["width"] > NARROW / 3
