"""Users' text comes out of a table whole, and goes into one as text."""

import csv
import io
import math

import numpy as np
import pytest

from sweep.console.errors import InputError
from sweep.sheets.text_table import read_text_table
from sweep.sheets.writing import csv_bytes
from tests.sweep.sheets.test_workbook import write_workbook

TEXTS = ["野生型 1", "#12", "50%", 'say "a", b; c', "two\n# lines", "007", "x" * 30_000, "NA"]


def read(path, content=None, most_rows=100):
    if content is not None:
        path.write_text(content, encoding="utf-8")
    units = {"period": "ms", "viscosity": "pN·ms/µm²"}
    return read_text_table(path, ["name"], list(units), most_rows=most_rows, units=units)


@pytest.mark.parametrize("form", [",", ";", "\t", "workbook"])
def test_text_is_kept_whole_in_a_table_with_no_numbers(tmp_path, form):
    rows = [["My cells"], ["Name", "Strain"], *([text, text] for text in TEXTS), ["# end"]]
    if form == "workbook":
        path = write_workbook(tmp_path / "cells.xlsx", cells=rows)
    else:
        with open(path := tmp_path / "cells.csv", "w", encoding="utf-16", newline="") as file:
            csv.writer(file, delimiter=form).writerows(rows)
    table = read(path)
    assert table.names == ["name", "Strain"]
    assert [row.cells for row in table.rows] == [{"name": text, "Strain": text} for text in TEXTS]
    assert [row.line for row in table.rows[:5]] == [3, 4, 5, 6, 7]


@pytest.mark.parametrize(
    "content",
    [
        "name,period\na.1,20.5\nb\nc,inf\n",
        "name;Period (s)\na.1;0,0205\nb;#N/A\nc;inf\n",
        "name\tperiod\n\t[ms]\na.1\t20,5\nb\t\nc\tinf\n",
    ],
)
def test_numbers_follow_the_files_convention(tmp_path, content):
    table = read(tmp_path / "cells.csv", content)
    values = [table.number(row, "period") for row in table.rows]
    assert values == [pytest.approx(20.5), None, math.inf]


@pytest.mark.parametrize(
    "content, message",
    [
        ("name;period\na;1,5\nb;2.5\n", "line 3: '2.5' has another decimal mark"),
        ('name,period\na,"1,000"\n', "could be 1 or 1000"),
        ("name;period\na;1.000\n", "could be 1 or 1000"),
        ("name,period\na,20,5\n", "line 2: the row has more cells"),
        ("name,period\n#REF!,20\n", "line 2: name is '#REF!'"),
        ("name,period\na,long\n", "line 2: period is 'long'"),
        ("name,period (min)\na,1\n", "unit 'min' of period"),
        ("name,period,kind,kind\na,1,b,c\n", "two columns are named kind"),
        ("name,period\n" + "a,1\n" * 101, "limit of 100 rows"),
        ("name,period\n", "no rows"),
    ],
)
def test_what_could_be_misread_is_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        table = read(tmp_path / "cells.csv", content)
        for row in table.rows:
            table.number(row, "period")


def test_a_code_fence_is_no_row(tmp_path):
    table = read(tmp_path / "cells.csv", "```csv\nname,beat\na,a.csv\nmean,mean.csv\n```\n")
    assert [row.cells["name"] for row in table.rows] == ["a", "mean"]


def test_written_text_is_no_formula_and_numbers_stay_numbers():
    formulas = ["=1+1", "+a", "-1", "@x", " =b", "\t=c"]
    others = ["a;=1", "a\r=1", *TEXTS]
    written = csv_bytes(["=name", "λ"], [[text, -0.25] for text in formulas + others])
    assert written.startswith(b"\xef\xbb\xbf") and b'"a;=1",-0.25' in written
    rows = list(csv.reader(io.StringIO(written.decode("utf-8-sig"), newline="")))
    assert [row[0] for row in rows] == [f"'{text}" for text in ["=name", *formulas]] + others
    values = [np.float32(0.1), np.int64(-3), math.inf, math.nan, None, np.True_]
    assert csv_bytes(["a"], [values]) == b"a\n0.1,-3,inf,,,true\n"
