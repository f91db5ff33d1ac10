"""Tables as programs, spreadsheets and people write them."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from moejax.interop.files.tables import SIZE_LIMIT, read_table, write_table

VALUES = [[0.5, 1234.5], [-0.25, 2.0], [1e-7, 3.0]]
ROWS = "0.5,1234.5\n-0.25,2\n1e-07,3\n"
CLEAN = "cost,mass\n" + ROWS
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def saved_by_numpy(**options):
    text = io.StringIO()
    np.savetxt(text, VALUES, **options)
    return text.getvalue()


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, **options)

    return read


WITH_HEADER = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "padded": CLEAN.replace(",", " , "),
    "bars": CLEAN.replace(",", "|"),
    "windows": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "decimal commas": GERMAN,
    "decimal commas and tabs": GERMAN.replace(";", "\t"),
    "declared delimiter": "sep=;\n" + GERMAN,
    "thousands": CLEAN.replace("1234.5", '"1,234.5"'),
    "german thousands": GERMAN.replace("1234,5", "1.234,5"),
    "title": "Results of run 7, final\n\n" + CLEAN,
    "spreadsheet title": "Results,\n,\n" + CLEAN + ",\n,\n",
    "comments": "# a run\n" + CLEAN.replace("-0.25", "% a remark\n\n-0.25"),
    "empty last column": CLEAN.replace("\n", ",\n"),
    "joined files": CLEAN.replace("1e-07", "cost,mass\n1e-07"),
    "typeset minus": CLEAN.replace("-", "−"),
    "fortran": CLEAN.replace("1e-07", "1.0D-07"),
    "numpy": saved_by_numpy(header="cost mass"),
    "pandas": pd.DataFrame(VALUES, columns=["cost", "mass"]).to_csv(),
    "r": '"cost" "mass"\n"1" 0.5 1234.5\n"2" -0.25 2\n"3" 1e-07 3\n',
    **{name: CLEAN.encode(name) for name in ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"]},
    "code page": ("Größe\n" + GERMAN).encode("cp1252"),
}
WITHOUT_HEADER = {
    "clean": ROWS,
    "numpy": saved_by_numpy(),
    "title": "The final front\n" + ROWS,
    "title and spaces": "The final front\n" + ROWS.replace(",", " "),
    "decimal commas": GERMAN.partition("\n")[2],
    "decimal commas and spaces": GERMAN.partition("\n")[2].replace(";", " "),
    "trailing tabs": ROWS.replace(",", "\t").replace("\n", "\t\n"),
    "mark": ROWS.encode("utf-8-sig"),
}


@pytest.mark.parametrize("form", WITH_HEADER)
def test_forms_with_a_header(read, form):
    table = read(WITH_HEADER[form])
    assert (table.names, table.values.tolist()) == (("cost", "mass"), VALUES)


@pytest.mark.parametrize("form", WITHOUT_HEADER)
def test_forms_without_a_header(read, form):
    table = read(WITHOUT_HEADER[form])
    assert (table.names, table.values.tolist()) == (None, VALUES)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1,2", [[1, 2]]),
        ("0.5\n2\n", [[0.5], [2]]),
        ("nan,1\n2,inf\n", [[np.nan, 1], [2, np.inf]]),
        ("nan,nan\n2,3\n4,5\n", [[np.nan, np.nan], [2, 3], [4, 5]]),
        ("a,b\n#N/A,1\n,TRUE\n", [[np.nan, 1], [np.nan, 1]]),
        ("a,b\nnan,nan\n", [[np.nan, np.nan]]),
        ("a,b\n", np.zeros((0, 2))),
    ],
)
def test_small_tables_and_missing_values(read, text, values):
    np.testing.assert_array_equal(read(text).values, np.array(values, float), strict=True)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "holds no table"),
        ("# nothing\n", "only comments"),
        (CLEAN + "4\n", "line 5: 1 value, but the header on line 1 has 2"),
        (ROWS + "4,5,6\n", "line 4: 3 values, but the other rows have 2"),
        (CLEAN.replace("-0.25", "O.25"), "line 3: 'O.25' in column 'cost' is not a number"),
        (ROWS.replace("0.5,", "0.5x,"), "line 1: '0.5x'"),
        (CLEAN.replace(".", ",").replace("1e-07,3\n", "0,1,3,5\n"), "line 2 has 4|line 2: 4"),
        (GERMAN + "0.5;1\n", "line 5: '0.5' has another decimal mark"),
        ("a;b\n1.234;2\n", "line 2: in '1.234', '.' may mark decimals or thousands"),
        (CLEAN.replace("-0.25", '"-0.25'), "line 3: a quotation mark is not closed"),
        ("a,a\n1,2\n", "2 columns are named 'a'"),
        (b"PK\x03\x04abc", "a spreadsheet"),
        (b"\x01\x02\x00\x00\x00\xff", "binary data"),
        (b"\xef\xbb\xbfa,b\n1,\xff\n", "line 2: the file starts as UTF-8"),
    ],
)
def test_refusals_name_the_line_and_the_cause(read, content, message):
    with pytest.raises(ValueError, match=message) as raised:
        read(content)
    assert "table.csv" in str(raised.value)


def test_paths_that_cannot_be_read(tmp_path):
    with open(tmp_path / "large.csv", "wb") as file:
        file.truncate(SIZE_LIMIT + 1)
    with pytest.raises(ValueError, match="limit of 128 MiB"):
        read_table(tmp_path / "large.csv")
    with pytest.raises(FileNotFoundError, match="There is no file"):
        read_table(tmp_path / "absent.csv")
    with pytest.raises(IsADirectoryError, match="is a folder"):
        read_table(tmp_path)


def test_columns_by_name_and_columns_of_text(read):
    table = read("# parts\nMetal,cost\nsteel,1.5\n\ntin,2\n", text_columns=True)
    assert table.column("metal").tolist() == ["steel", "tin"]
    assert table.numbers(["cost"]).tolist() == [[1.5], [2]]
    assert table.lines.tolist() == [3, 5]
    with pytest.raises(ValueError, match="line 3: 'steel'"):
        table.numbers([0, 1])
    with pytest.raises(ValueError, match="Did you mean 'cost'"):
        table.column("costs")


@pytest.mark.parametrize("failed", ["nan,nan", ",", "inf,NA"])
def test_a_first_row_of_labels_and_failures_is_not_the_header(read, failed):
    table = read(f"metal,shape,a,b\ntin,round,{failed}\niron,flat,1,2\n", text_columns=True)
    assert (table.names, len(table)) == (("metal", "shape", "a", "b"), 2)


LABELS = st.text("ab1.,;|\t\"'=#- é\n", min_size=1, max_size=5)


@example(rows=[(";", 0.0, False)], name="\n#")
@given(st.lists(st.tuples(LABELS, st.floats(), st.booleans()), min_size=1, max_size=4), LABELS)
def test_what_is_written_is_read_back(tmp_path, rows, name):
    labels, numbers, flags = map(list, zip(*rows, strict=True))
    write_table(tmp_path / "t.csv", {"label": labels, name: numbers, "flag": flags})
    table = read_table(tmp_path / "t.csv", text_columns=True)
    assert table.names == ("label", name, "flag")
    assert table.column(0).tolist() == labels
    np.testing.assert_array_equal(table.numbers([1, 2]), np.column_stack([numbers, flags]))


def test_pandas_reads_what_is_written_and_no_label_is_a_formula(tmp_path):
    cost = np.float32([0.1, np.nan])
    write_table(tmp_path / "t.csv", {"seed": [0, 1], "cost": cost, "metal": ["a,b", "=1+1"]})
    frame = pd.read_csv(tmp_path / "t.csv")
    assert frame["seed"].tolist() == [0, 1]
    assert frame["metal"].tolist() == ["a,b", "'=1+1"]
    np.testing.assert_array_equal(frame["cost"].astype(np.float32), cost)


@pytest.mark.parametrize("columns", [{"a": [1], "b": [1, 2]}, {"a": [[1, 2]]}, {}])
def test_a_refused_table_leaves_the_old_file(tmp_path, columns):
    (tmp_path / "t.csv").write_text("old")
    with pytest.raises(ValueError, match=r"one length|one value a row"):
        write_table(tmp_path / "t.csv", columns)
    assert (tmp_path / "t.csv").read_text() == "old"


def test_a_stray_byte_does_not_turn_utf8_into_another_encoding(tmp_path):
    (tmp_path / "table.csv").write_bytes("Größe,µ\n1,2\n".encode() + b"# \xff\n")
    with pytest.raises(ValueError, match=r"line 3.*UTF-8"):
        read_table(tmp_path / "table.csv")
