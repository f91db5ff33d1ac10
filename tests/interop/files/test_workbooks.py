import datetime
import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import moejax as mj
from moejax.interop.files import tables
from moejax.interop.files.fronts import read_front
from moejax.interop.files.tables import read_table
from moejax.runs.start_table import read_start

ROWS = [["cost", "mass"], [1.234, 3], [2.5, 1e-7]]
VALUES = [[1.234, 3], [2.5, 1e-7]]


@pytest.fixture
def save(tmp_path):
    def save(rows=None, hidden=(), name="book.xlsx", **sheets):
        book = openpyxl.Workbook()
        for title, content in (sheets or {"data": rows}).items():
            sheet = book.create_sheet(title)
            sheet.sheet_state = "hidden" if title in hidden else "visible"
            for row in content:
                sheet.append(row)
        book.save(tmp_path / name)
        return tmp_path / name

    return save


def edit_xml(path, pattern, replacement):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in members.items():
            archive.writestr(name, re.sub(pattern, replacement, data))


@pytest.mark.parametrize("index", [True, False])
def test_a_frame_that_pandas_saved_comes_back(tmp_path, index):
    frame = pd.DataFrame({"alloy": ["#1", 'a,"b"'], "f": [0.125, np.nan], "ok": [True, False]})
    frame.to_excel(tmp_path / "frame.xlsx", index=index)
    table = read_table(tmp_path / "frame.xlsx", text_columns=True)
    assert table.names == ("alloy", "f", "ok")
    assert table.column("alloy").tolist() == ["#1", 'a,"b"']
    np.testing.assert_array_equal(table.numbers(["f", "ok"]), [[0.125, 1], [np.nan, 0]])


def test_titles_margins_units_and_notes_are_passed_over(save):
    rows = [["Trial 3, May"], [], ["cost", "dry\nmass"], ["EUR", "kg"], ROWS[1], ["# x"], ROWS[2]]
    table = read_table(save([[None, None, *row] for row in rows], name="no suffix"))
    assert table.names == ("cost", "dry mass")
    assert table.values.tolist() == VALUES
    assert table.lines.tolist() == [5, 7]


def test_error_values_and_empty_cells_are_missing(save):
    table = read_table(save([*ROWS, ["#REF!", 1], [4]]))
    np.testing.assert_array_equal(table.values[2:], [[np.nan, 1], [4, np.nan]])


def test_a_number_that_became_a_date_is_refused_with_its_row(save):
    with pytest.raises(ValueError, match=r"line 4: '2024-05-01.*'mass' is not a number"):
        read_table(save([*ROWS, [3, datetime.date(2024, 5, 1)]]))


def test_a_formula_gives_its_stored_value_or_an_error(save):
    path = save([*ROWS, [3, "=A4*2"], [4, '=""']])
    with pytest.raises(ValueError, match="line 4: the formula in column 2 has no stored value"):
        read_table(path)
    edit_xml(path, rb"(A4\*2</f>)<v ?(/>|></v>)", rb"\1<v>6</v>")
    edit_xml(path, rb'<c r="B5"', rb'<c r="B5" t="str"')
    np.testing.assert_array_equal(read_table(path).values[2:], [[3, 6], [4, np.nan]])


def test_a_wrong_stated_size_loses_no_row(save):
    path = save(ROWS)
    edit_xml(path, rb'<dimension ref="[^"]*"', b'<dimension ref="A1:A2"')
    assert read_table(path).values.tolist() == VALUES


def test_the_sheet_is_never_guessed(save):
    other = [["a", "b"], [1, 2]]
    assert read_table(save(notes=[["Read me"]], data=ROWS)).values.tolist() == VALUES
    assert read_table(save(old=other, data=ROWS, hidden=["old"])).values.tolist() == VALUES
    assert read_table(save(old=other, data=ROWS), known=["Mass"]).values.tolist() == VALUES
    with pytest.raises(ValueError, match="sheets 'old', 'data'"):
        read_table(save(old=other, data=ROWS))


def test_empty_damaged_and_huge_workbooks_are_refused(save, monkeypatch):
    with pytest.raises(ValueError, match="holds no table"):
        read_table(save([]))
    path = save(ROWS)
    edit_xml(path, rb"</sheetData>", b"")
    with pytest.raises(ValueError, match="cannot be read as a workbook"):
        read_table(path)
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(ValueError, match="damaged"):
        read_table(path)
    monkeypatch.setattr(tables, "SIZE_LIMIT", 1000)
    with pytest.raises(ValueError, match="unpacks to more than"):
        read_table(save(ROWS))


def test_fronts_and_start_points_come_from_workbooks(save):
    path = save([["#", "x1", "f1", "f2"], [1, 0.5, 1, 3], [2, 0.25, 2, 2]])
    assert read_front(path).f.tolist() == [[1, 3], [2, 2]]
    x, f, _ = read_start(mj.Problem(None, [0], [1], n_obj=2), path)
    assert (x.tolist(), f.tolist()) == ([[0.5], [0.25]], [[1, 3], [2, 2]])
