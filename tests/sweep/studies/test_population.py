import json
import re
from math import inf

import numpy as np
import pytest

import sweep
from tests.sweep.tiny import write_beat

S = np.array([3.0, 10.0])


@pytest.fixture
def load(tmp_path):
    write_beat(tmp_path / "a.csv")

    def study_from(text, table=None, encoding="utf-8"):
        if table is not None:
            (tmp_path / "cells.csv").write_bytes(table.encode(encoding))
            text = f'cells = "cells.csv"\n{text}'
        (tmp_path / "study.toml").write_text(text, encoding="utf-8")
        return sweep.load_study(tmp_path / "study.toml")

    return study_from


SECTIONS = """
[cell]
viscosity = 0.85
[[cells]]
name = "wild type, the first of a long series"
beat = "a.csv"
body = [3.1, 4.2]
base = [0.8, 4.1]
period = 20.5
strain = "CC-125"
[[cells]]
name = "=変異体/2"
reverse = true
strain = "ptx1"
"""
CLEAN = """name,beat,body_short,body_long,base_x,base_y,period,reverse,strain
"wild type, the first of a long series",a.csv,3.1,4.2,0.8,4.1,20.5,,CC-125
=変異体/2,,,,,,,true,ptx1
"""
EUROPEAN = (
    "Name;Beat;Body short;body_long;base_x;base_y;period (s);reverse;strain;\r\n"
    "wild type, the first of a long series;a.csv;3,1;4,2;0,8;4,1;0,0205;;CC-125;\r\n"
    ";;;;;;;;;\r\n=変異体/2;;;;;;;TRUE;ptx1;\r\n"
)


@pytest.mark.parametrize("table, encoding", [(CLEAN, "utf-8"), (EUROPEAN, "utf-16")])
@pytest.mark.filterwarnings("ignore:.*no beat is given")
def test_a_table_of_cells_is_the_same_as_sections(load, table, encoding):
    expected, found = load(SECTIONS), load("[cell]\nviscosity = 0.85", table, encoding)
    assert found.population.axes == expected.population.axes
    assert found.population.labels == {"strain": ("CC-125", "ptx1")}
    assert found == expected
    first, second = (member.cell for member in found.members)
    assert (first.body, first.period, first.viscosity) == ((3.1, 4.2), 20.5, 0.85)
    assert (second.body, second.reverse, second.viscosity) == ((3.3, 4.0), True, 0.85)


def test_a_table_needs_no_numbers_and_says_which_it_does_not_use(load):
    assert load("", "cell,beat\nx,a.csv\n007,a.csv").population.axes == {"cell": ("x", "007")}
    with pytest.warns(sweep.StudyWarning, match="numbers under speed are not used"):
        assert load("", "name,speed\nx,3").population.labels == {}


def test_a_cell_takes_what_its_own_study_gives_and_the_rest_from_this_one(load, tmp_path):
    (tmp_path / "wt").mkdir()
    write_beat(tmp_path / "wt/beat.csv", 0.9)
    own = (
        '[cell]\nbeat = "beat.csv"\nperiod = 18\nmeasured = ["beat", "period"]\n[table]\norder = 1'
    )
    (tmp_path / "wt/study.toml").write_text(own)
    study = load(
        "[cell]\nviscosity = 2", "name,study,period\na,wt/study.toml,\nb,wt\\study.toml,19"
    )
    a, b = (member.cell for member in study.members)
    assert (a.period, a.viscosity, a.measured) == (18, 2, ("beat", "period"))
    assert (b.period, b.measured, study.table.order) == (19, ("beat",), 3)
    assert a.beat.to_dict() == sweep.load_study(tmp_path / "wt/study.toml").cell.beat.to_dict()


@pytest.mark.filterwarnings("ignore:.*no beat is given")
def test_every_bad_cell_is_named_with_its_row_in_one_message(load):
    table = (
        "name,beat,period,base_y\nok,a.csv,,\nlost,no.csv,,\nfast,,0.02,\nok,,,\n,,20,\nin,,,2\n"
    )
    with pytest.raises(sweep.InputError, match="5 cells are bad") as refusal:
        load("", table)
    lines = str(refusal.value).splitlines()[1:]
    causes = [
        "'lost'.*no.csv",
        "'fast'.*period",
        "'ok'.*line 2 has this",
        "no name",
        "'in'.*inside",
    ]
    for number, (line, cause) in enumerate(zip(lines, causes, strict=True), 3):
        assert re.search(f"line {number}, .*{cause}", line)


@pytest.mark.parametrize(
    "text, table, cause",
    [
        ("", "name,peroid\nx,20", "did you mean 'period'"),
        ('[[cells]]\nname = "x"\nbaet = "a.csv"', None, "did you mean 'beat'"),
        ("[vary]\nlenght = [8]", None, "did you mean 'length'"),
        ("[vary]\nk = [8]", None, r"belongs to \[landscape\]"),
        ("[vary]\nbody = [8]", None, "only a number"),
        ("[vary]\nbeads = [8.5]", None, "whole number"),
        ("[vary]\nbody_scale = [0.1, 1]", None, "body_scale = 0.1"),
        ("[vary]\nchamber = [10, inf]\n[landscape]\nflow = 1", None, "chamber = 10: .*flow"),
        ('[cell]\ncells = "cells.csv"', None, "above the first section"),
        ("cells = []", None, r"\[\[cells\]\]"),
        ("[landscape]\namplitude_time = 5", None, "amplitude_time.*amplitude has no range"),
        ("[table]\npsi = [-0.1, 0.1]\namplitude = [0.9, 1, 1.1]", None, "psi and amplitude"),
        ("[table]\namplitude = [1, 1.1, 1.2]", None, "both sides of 1"),
        ("[landscape]\nflow = 1\ntranslation = true", None, "flow and translation"),
        ("[ensemble]\nflow_amplitude = 1\ntranslation = true", None, "flow_amplitude and transl"),
        ("[table]\npsi = 0\n[ensemble]\nkbar = 1e4", None, r"\[ensemble\] kbar"),
        ("[table]\nphases = 'many'", None, "'auto'"),
    ],
)
def test_a_bad_study_of_the_later_keys_names_its_cause(load, text, table, cause):
    with pytest.raises(sweep.InputError, match=f"(?s)study.toml.*{cause}"):
        load(text, table)


@pytest.mark.parametrize(
    "text, table, cause",
    [
        ("k = " + "[" * 50_000 + "]" * 50_000, None, "over 50 deep"),
        ("k = " + "{a=" * 50_000 + "1" + "}" * 50_000, None, "over 50 deep"),
        ("a." * 50_000 + "a = 1", None, "over 50 deep"),
        ("[" + "a." * 50_000 + "a]", None, "over 50 deep"),
        ("", "name\n" + "x\n" * 10_001, "10,000"),
        (
            "[vary]\nlength = {from=5, to=9, points=101}\nperiod = {from=5, to=9, points=100}",
            None,
            "10,100 cells",
        ),
    ],
    ids=range(6),
)
def test_a_study_past_a_limit_is_refused_in_one_line(load, text, table, cause):
    with pytest.raises(sweep.InputError, match=cause) as refusal:
        load(text, table)
    assert "\n" not in str(refusal.value)


def test_varied_keys_are_axes_and_members_are_the_cells_that_one_would_write():
    study = sweep.Study(vary={"body_scale": [1.1, 1], "length": [10, 12]})
    assert study.population.axes == {"body_scale": (1, 1.1), "length": (10, 12)}
    assert study.alone(study.members[0]) == sweep.Study()
    cell = {"body": [3.63, 4.4], "base": [0.77, 4.29], "length": 12}
    assert study.alone(study.members[3]) == sweep.Study(cell)


def test_a_stretched_beat_has_the_same_angles_at_the_same_fractions(load):
    for text in "[cell]\n", '[cell]\nbeat = "a.csv"\n':
        own, long = load(text).cell.beat, load(text + "length = 15").cell.beat
        assert long.length == 15
        assert long.angle(1.5 * S, 1.0)[0] == pytest.approx(own.angle(S, 1.0)[0])


def test_only_a_key_that_changes_the_solve_changes_the_name_of_the_table():
    def names(**vary):
        study = sweep.Study(vary=vary)
        return len(set(study.table_names))

    assert names(viscosity=[1, 2], period=[20, 30], kappa=[0, 5]) == 1
    assert names(length=[9, 10], chamber=[20, inf], beads=[12, 14]) == 8


def test_a_population_survives_strict_json(load):
    study = load(SECTIONS + '[[cells]]\nname = "pair"\nbody = false\n[vary]\nchamber = [20, inf]')
    stored = sweep.Study.from_dict(json.loads(json.dumps(study.to_dict(), allow_nan=False)))
    assert stored == study
    assert stored.population.identities == study.population.identities
    assert [member.cell.kappa for member in stored.members[::2]] == [0, 0, 10]


def test_a_study_without_the_later_keys_is_stored_without_them():
    stored = sweep.Study().to_dict()
    assert [len(keys) for keys in stored.values()] == [11, 4, 7]
    assert sweep.Study(landscape={"flow": 0, "efficiency": 1}).to_dict() == stored
    assert list(sweep.Study(landscape={"efficiency": [1]}).landscape.axes())[3] == "efficiency"


def test_summary_rows_are_no_cells_and_a_forgotten_beat_is_named(load):
    table = "name,beat,period\nmean,a.csv,19\nforgotten,,21\nMean,,20\nSD:,,1\n"
    with pytest.warns(sweep.StudyWarning) as caught:
        assert load("", table).population.axes == {"cell": ("mean", "forgotten")}
    sd, mean, blank = (str(warning.message) for warning in caught)
    assert "line 5: 'SD:' is taken for a summary" in sd and "line 4: 'Mean'" in mean
    assert "line 3: no beat is given" in blank


def test_a_shrunk_axis_is_told_by_what_it_leaves_out():
    fewer, more = (sweep.Study(landscape={"k": k}) for k in ([0, 9], [0, 9, 200]))
    assert fewer.differences(more) == ["[landscape] k: leaves out 200.0"]


def test_names_and_labels_that_look_the_same_are_the_same(load):
    cells = load("", "name,strain\nwt\xa01,CC\xa0e\u0301\nwt 2,CC \xe9").to_dict()["cells"]
    assert [cell["name"] for cell in cells] == ["wt 1", "wt 2"]
    assert cells[0]["labels"] == cells[1]["labels"] == {"strain": "CC \xe9"}
