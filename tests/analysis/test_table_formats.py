"""Each format is read back by another program, which must find the names as they were given."""

import csv
import io
import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest
from markdown_it import MarkdownIt

from moejax.analysis.building import build_table
from moejax.interop.files.escaping import as_latex
from moejax.interop.files.tables import read_table
from tests.reports.made_up import AWKWARD, frame_of

NAMES = [*AWKWARD, "[1] a--b", "*", '@x;"y",&amp; `z`', "a\\"]
TABLE_TAGS = {"table", "thead", "tbody", "tr", "th", "td"}


def table_of(problems, algorithms):
    row = {name: np.arange(5) / 3 + 2 * place for place, name in enumerate(algorithms)}
    sources = {(name, 2): "reference set" for name in problems[:3]}
    frame = frame_of(dict.fromkeys(problems, row))
    return build_table(frame, "igd", control=algorithms[0], reference_sources=sources)


@pytest.fixture(scope="module")
def table():
    return table_of(NAMES, NAMES)


def assert_names_are_text(markup, other_tags):
    page = ElementTree.fromstring(f"<div>{markup.replace('&minus;', '-')}</div>")
    assert {element.tag for element in page.iter()} == TABLE_TAGS | other_tags | {"div", "ul", "li"}
    header, *rows = [["".join(cell.itertext()) for cell in row] for row in page.iter("tr")]
    assert header[2:] == [f"{NAMES[0]} (control)", *NAMES[1:]]
    assert [row[0] for row in rows] == [*NAMES, "+ / - / =", "Mean rank"]
    assert rows[0][3] == "2.6667e+0 (5.27e-1) -"
    assert any(", ".join(NAMES[:3]) in note.text for note in page.iter("li"))


def test_html(table):
    assert_names_are_text(table.to_html(), {"caption", "tfoot", "b", "span"})


def test_markdown(table):
    markup = MarkdownIt().enable(["table", "strikethrough"]).render(table.to_markdown())
    assert_names_are_text(markup, {"p", "strong"})


def test_csv(table, tmp_path):
    text = table.to_csv(tmp_path / "igd.csv")
    cells = [cell for row in csv.reader(io.StringIO(text)) for cell in row]
    assert not [cell for cell in cells if cell.startswith(tuple("=+-@"))]
    read = read_table(tmp_path / "igd.csv", text_columns=True)
    assert list(read.column("algorithm")) == NAMES * len(NAMES)
    assert list(read.column("mark")[:2]) == ["", "worse"]
    assert np.array_equal(read.column("mean"), table.frame["mean"])


def test_text_cannot_steer_the_terminal():
    text = table_of(["a\x1b[2Jb\nc"], ["x\r", "y\u202e"]).to_text()
    assert all(line.isprintable() for line in text.split("\n"))
    assert "a [2Jb c" in text


def test_wide_text_continues_below(table):
    text = table.to_text(width=90)
    assert max(map(len, text.splitlines())) <= 90
    assert text.count("(5.27e-1)") == len(NAMES) ** 2


def test_latex_escapes():
    assert as_latex(r"\a{b}_50% ε--é") == r"\textbackslash{}a\{b\}\_50\% $\varepsilon$-{}-é"
    assert as_latex("中") == r"\unicodetext{中}{(U+4E2D)}"


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles_and_fits_the_page(tmp_path):
    latin = "".join(map(chr, range(0xA0, 0x180)))
    problems = [*NAMES, *(latin[start : start + 6] for start in range(0, len(latin), 6))]
    text = table_of(problems, NAMES).to_latex(tmp_path / "igd.tex")
    assert text.count(r"\begin{table}") == 4
    assert text.count("(5.27e-1)") == len(problems) * len(NAMES)
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs,graphicx}"
        r"\begin{document}\input{igd}\end{document}"
    )
    command = ["pdflatex", "-draftmode", "-interaction=nonstopmode", "-halt-on-error", "paper"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=120)
    assert done.returncode == 0, done.stdout[-800:]
    assert b"Overfull" not in done.stdout
    assert b"too large" not in done.stdout
