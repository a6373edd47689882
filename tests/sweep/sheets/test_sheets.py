"""The one reader of people's tables: the same numbers however they are saved, or a message."""

import os
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sweep.console.errors import InputError, StudyWarning
from sweep.sheets.sheet import read_sheet, read_text

NAMES = ["time", "x", "alpha"]
CLEAN = "time,x,alpha\n0.5,-1.25,3\n1.5,2.5,0.125\n"
VALUES = [[0.5, 1.5], [-1.25, 2.5], [3, 0.125]]


@pytest.fixture
def read(tmp_path):
    def read(content, required=NAMES, *optional, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_sheet(path, required, *optional, **options)

    return read


SAME = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "code page": ("Größe\n" + CLEAN.replace(",x,", ",x (µm),")).encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "semicolons, decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs, decimal commas": CLEAN.replace(",", "\t").replace(".", ","),
    "quoted decimal commas": 'time,x,alpha\n"0,5","-1,25",3\n"1,5","2,5","0,125"',
    "savetxt": "# " + CLEAN.replace(",", " "),
    "aligned": " time      x  alpha\n  0.5  -1.25      3\n  1.5    2.5  0.125\n",
    "case and order": " Alpha ,X,TIME\n3,-1.25,0.5\n0.125,2.5,1.5\n",
    "titles": "sep=,\nCell 3: time x alpha of the body,,\n\n# time, x, alpha\n" + CLEAN,
    "notes between and below": CLEAN.replace("3\n", '3\n,,\n# a "note\n  \n') + "The end\n",
    "two files joined": CLEAN.replace("3\n", "3\n\ufefftime,x,alpha\n"),
    "other columns": ',time,x,note,alpha,\n0,0.5,-1.25,"a,\nb",3,\n1,1.5,2.5,,0.125,\n',
    "t for time, beside the frame": "frame,t,x,alpha\n0,0.5,-1.25,3\n1,1.5,2.5,0.125\n",
    "rules of hashes": "#####\n" + CLEAN + "#### part 2\n####,,\n#TODO! more\n",
    "typeset": CLEAN.replace("-", "−").replace("alpha", "α").replace("3", "３"),
    "row of units": "time,x,alpha\n[s],nm,-\n0.0005,-1250,3\n0.0015,2500,0.125\n",
    "units in names": "time_s,x [mm],alpha/rad\n5e-4,-1.25e-3,3\n15e-4,2.5e-3,0.125\n",
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_gives_the_same_numbers(read, content):
    table = read(content)
    np.testing.assert_allclose([table[name] for name in NAMES], VALUES, rtol=1e-14)


REFUSED = {
    "": "is empty",
    "time,x,alpha\n": "no rows",
    "1,2,3\n4,5,6\n": "no header",
    "time,x\n1,2\n": "line 1: there is no column alpha",
    "time,x,X,alpha\n1,2,3,4\n": "two columns are named x",
    CLEAN + "2,,1\n": "line 4: x has no value",
    CLEAN + "2,1\n": "line 4: alpha has no value",
    CLEAN + "2,inf,1\n": "line 4: x is 'inf'",
    CLEAN + "2,1_0,1\n": "line 4: x is '1_0'",
    CLEAN + "Mean,1,1\n": "line 4: time is 'Mean'",
    CLEAN + "#DIV/0!,1,1\n": "line 4: time is '#DIV/0!'",
    CLEAN + "#N/A,1,1\n": "line 4: time has no value",
    CLEAN + '2,"1,1\n3,1,1\n': "line 4: .* quotation mark",
    "time,x,alpha\n0,5,1,25,3\n": "line 2: .* decimal commas",
    "time,x,alpha,\n0,5,1,3\n": "line 2: .* decimal commas",
    "time;x;alpha\n999;1,5;1\n1.000;2,5;1\n": "line 3: '1.000' has another decimal mark",
    "time x alpha\n1 2 3\n2   3\n": "line 3: a cell is missing",
    "time,x (inch),alpha\n1,2,3\n": "unit 'inch' of x",
    "time,x (px),alpha\n1,2,3\n": "x is in pixels",
    "PK\x03\x04": "workbook",
    "\0\1\2\0\0\7": "not a text file",
}


@pytest.mark.parametrize("content, message", REFUSED.items())
def test_names_the_file_and_the_cause(read, content, message):
    with pytest.raises(InputError, match=f"table.csv.*{message}"):
        read(content)


def test_a_file_that_is_not_there(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        read_sheet(tmp_path / "none.csv", NAMES)
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path)


def test_blanks_labels_lines_and_units(read):
    table = read(
        "Title\ntime (frames);side;alpha (deg)\n\n1; L ;180\n2;R;\n3;R;#N/A\n",
        ["time", "alpha"],
        ["side", "x"],
        text=["side"],
        allow_missing=["alpha"],
        uncalibrated=["time"],
    )
    np.testing.assert_allclose(table["alpha"], [np.pi, np.nan, np.nan])
    assert [table.labels["side"][code] for code in table["side"]] == ["L", "R", "R"]
    assert "x" not in table
    assert table.lines.tolist() == [4, 5, 6]
    assert table.units == {"time": "frames", "alpha": "rad"}


def test_read_text_decodes_and_normalises(tmp_path):
    for encoding in ("utf-8", "utf-8-sig", "utf-16", "cp1252"):
        (tmp_path / "text").write_bytes("µm €\r\nb\rc\n".encode(encoding))
        assert read_text(tmp_path / "text") == "µm €\nb\nc\n"


def test_memory_is_that_of_the_numbers(tmp_path):
    rows = 30_000
    (tmp_path / "long.csv").write_text("time,x,alpha\n" + "1.234567,2.345678,3.456789\n" * rows)
    tracemalloc.start()
    table = read_sheet(tmp_path / "long.csv", NAMES)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(table) == rows and peak < 2 * rows * (3 * 8 + 4)


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(
    rows=st.lists(st.tuples(*[st.floats(allow_nan=False, allow_infinity=False)] * 3), min_size=1),
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " ."]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_any_numbers_come_back_exactly(tmp_path_factory, rows, marks, encoding, end):
    lines = [marks[0].join(map(str, row)).replace(".", marks[1]) for row in [NAMES, *rows]]
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_bytes(end.join(lines).encode(encoding))
    table = read_sheet(path, NAMES)
    assert list(zip(*(table[name] for name in NAMES), strict=True)) == rows


@pytest.mark.parametrize("separator", ",;\t ")
@pytest.mark.parametrize("error", ["#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#¿NOMBRE?", "#ЗНАЧ!"])
def test_an_error_value_that_opens_a_row_is_no_comment(read, error, separator):
    second = "1" if separator == " " else "R"
    content = f"time,side,x,alpha\n0,R,1,2\n{error},{second},1,2\n".replace(",", separator)
    with pytest.raises(InputError, match="line 3: time is '#.*formula"):
        read(content, allow_missing=["x"])


def test_a_row_whose_time_is_not_available_is_lost_but_a_blank_time_is_refused(read):
    with pytest.warns(StudyWarning, match="line 4: the time is lost"):
        assert len(read(CLEAN + "#N/A,1,1\n", allow_missing=["x"])) == 2
    with pytest.raises(InputError, match="line 4: time has no value"):
        read(CLEAN + ",1,1\n", allow_missing=["x"])


@pytest.mark.parametrize("name", ["frame", "Frame number", "T [frames]"])
def test_frame_numbers_are_not_taken_for_ms(read, name):
    table = read(CLEAN.replace("time", name), uncalibrated=["time"])
    assert table.units == {"time": "frames"}


@pytest.mark.parametrize("encoding, end", [("utf-8", "\n"), ("utf-16", "\r\n"), ("utf-8", "\r")])
def test_too_many_rows_are_refused_before_any_is_read(read, encoding, end):
    content = ("Title\n\n" + CLEAN + ",,\n\n").replace("\n", end)
    assert len(read(content.encode(encoding), most_rows=2)) == 2
    with pytest.raises(InputError, match="over the limit of 2 rows"):
        read((content + "not,a,number").encode(encoding), most_rows=2)


def test_too_many_bytes_and_an_endless_line_are_refused(tmp_path):
    with open(path := tmp_path / "table.csv", "wb") as file:
        file.write(b"1" * 10_000_001)
    with pytest.raises(InputError, match="line 1 is over the limit"):
        read_sheet(path, NAMES)
    os.truncate(path, 1_000_000_001)
    with pytest.raises(InputError, match="the limit for a table"):
        read_sheet(path, NAMES)
