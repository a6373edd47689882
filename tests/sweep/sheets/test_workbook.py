"""A workbook gives what the same table gives as text."""

import datetime

import numpy as np
import openpyxl
import pytest

from sweep.console.errors import InputError
from sweep.sheets.sheet import read_sheet

NAMES = ["time", "x"]
ROWS = [["Cell 3"], [], [None, "Time (s)", "x", "note"], [None, 0.5, 1 / 3, 'a\t"b"\nc']]


def write_workbook(path, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_numbers_lost_values_and_row_numbers(tmp_path):
    rows = [*ROWS, [], [None, 1, "#N/A"], [None, 2], [None, "3", "2.5"]]
    path = write_workbook(tmp_path / "b.xlsx", notes=[["by the window"]], data=rows)
    table = read_sheet(path, NAMES, allow_missing=["x"], most_rows=4)
    np.testing.assert_array_equal(table["time"], [500, 1000, 2000, 3000])
    np.testing.assert_allclose(table["x"], [1 / 3, np.nan, np.nan, 2.5], rtol=1e-15)
    assert table.lines.tolist() == [4, 6, 7, 8]
    with pytest.raises(InputError, match="limit of 3 rows"):
        read_sheet(path, NAMES, most_rows=3)


@pytest.mark.parametrize(
    "cell, message",
    [
        ("#DIV/0!", "line 5: x is '#DIV/0!'"),
        (datetime.date(2024, 5, 1), "line 5: x is '2024-05-01"),
        (True, "line 5: x is 'true'"),
        ("=1+1", "formula in C5 has no stored result"),
    ],
)
def test_a_cell_that_is_no_number_is_not_taken_for_a_lost_one(tmp_path, cell, message):
    path = write_workbook(tmp_path / "b.xlsx", data=[*ROWS, [None, 1, cell]])
    with pytest.raises(InputError, match=message):
        read_sheet(path, NAMES, allow_missing=["x"])


def test_of_two_sheets_that_fit_one_must_be_named(tmp_path):
    path = write_workbook(tmp_path / "b.xlsx", one=ROWS, two=[NAMES, [7, 8]])
    with pytest.raises(InputError, match="'one', 'two'. Name one, as in .*b.xlsx#one"):
        read_sheet(path, NAMES)
    assert read_sheet(f"{path}#Two", NAMES)["x"].tolist() == [8]
    with pytest.raises(InputError, match="no sheet 'three'"):
        read_sheet(f"{path}#three", NAMES)


def test_a_workbook_that_is_cut_short(tmp_path):
    path = write_workbook(tmp_path / "b.xlsx", data=ROWS)
    path.write_bytes(path.read_bytes()[:2000])
    with pytest.raises(InputError, match="damaged workbook"):
        read_sheet(path, NAMES)
