import html.parser
import re

import numpy as np
import pandas
import pytest
from matplotlib.figure import Figure

from moejax.plots import style
from moejax.reports import Html, Section, report, write_report
from moejax.reports.page import render_figure
from tests.reports.made_up import AWKWARD, MadeUpStudy, svg_in


class Page(html.parser.HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.images, self.text = set(), [], {}, ""
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        attributes = dict(attributes)
        self.tags.add(tag)
        self.links += [attributes[name] for name in ("href", "src") if name in attributes]
        if tag == "img":
            source = attributes.get("src") or attributes["style"].split("'")[1]
            self.images[attributes["alt"]] = svg_in(source)

    def handle_data(self, data):
        self.text += data


def test_a_page_with_every_figure_and_awkward_names(tmp_path):
    script, dollars = AWKWARD[0], AWKWARD[3]
    keys = [(script, 2), ("../up", 3), ("many", 7)]
    study = MadeUpStudy(keys, [script, dollars], name=script, missing=5)
    study.failed = [(script, 2, script, f"ValueError: {script}")]
    page = Page(write_report(study, tmp_path / "out"))
    written = {path.relative_to(tmp_path).as_posix() for path in tmp_path.rglob("*.*")}
    assert written == {"out/report.html", *(f"out/tables/igd.{e}" for e in ("csv", "md", "tex"))}
    assert "script" not in page.tags
    assert all(link.startswith(("#", "data:")) for link in page.links)
    kinds = ["Box plots of IGD", "Convergence of IGD", f"Front of {script}", f"Front of {dollars}"]
    expected = {f"{kind} on {name}" for kind in kinds for name, _ in keys}
    expected |= {"Critical differences by IGD", "Targets of IGD reached"}
    expected |= {f"Median attainment surfaces on {script}"}
    expected |= {f"Attainment of {script} and {dollars} on {script}"}
    assert set(page.images) == {*expected, "Scatter matrix of the fronts on ../up"}
    assert {script, dollars} <= set(page.images["Box plots of IGD on many"].itertext())
    assert "it lacks 5 runs" in page.text
    assert f"ValueError: {script}" in page.text


def test_the_median_run_is_drawn_and_a_damaged_one_is_reported(tmp_path):
    class Damaged(MadeUpStudy):
        def runs(self, problem, algorithm, **options):
            if algorithm == "b":
                raise OSError("bad block")
            return super().runs(problem, algorithm, **options)

    study = Damaged([("p", 2), ("q", 2)], ["a", "b"])
    study.frame["igd"] = [np.nan, 1, np.nan, 3, 2] * 4
    study.history = pandas.DataFrame()
    page = Page(write_report(study, tmp_path, figures=["q"]))
    assert list(page.images) == [
        "Critical differences by IGD",
        "Box plots of IGD on q",
        "Front of a on q",
        "Median attainment surfaces on q",
    ]
    assert "a, seed 3" in page.text
    assert "The front of b could not be read: bad block" in page.text


def test_a_large_study_says_what_it_leaves_out(tmp_path, monkeypatch):
    monkeypatch.setattr(report, "MOST_PROBLEMS_DRAWN", 1)
    monkeypatch.setattr(report, "MOST_PROBLEMS_IN_FULL", 1)
    monkeypatch.setattr(style, "COLORS", style.COLORS[:3])
    labels = [f"a{number}" for number in range(7)]
    study = MadeUpStudy([("p", 2), ("q", 2)], labels, seeds=1)
    page = Page(write_report(study, tmp_path))
    fronts = [name.split()[2] for name in page.images if name.startswith("Front")]
    assert fronts == ["a0", "a1", "a6"]
    assert page.text.count("Problem") == 2  # the table is in two parts
    assert sum(link.startswith("data:") for link in page.links) == 2  # folded ones are not loaded
    assert "The first 1 of 2 problems" in page.text
    assert "the control and the best, 3 in all" in page.text


def test_a_study_without_a_finished_run(tmp_path):
    study = MadeUpStudy([("p", 2)], ["a"], missing=5)
    study.frame = study.history = pandas.DataFrame()
    assert "No run has finished" in Page(write_report(study, tmp_path)).text


def test_a_callers_sections(tmp_path, ax):
    blocks = ["1 < 2", pandas.DataFrame({"<i>": ["<u>"]}), Html("<em>own</em>"), ax.figure]
    study = MadeUpStudy([("p", 2)], ["a"])
    path = write_report(study, tmp_path, figures=False, sections=[Section("Published", blocks)])
    page = Page(path)
    assert page.tags & {"i", "u", "em"} == {"em"}
    assert "1 < 2" in page.text
    assert list(page.images) == ["Published"]
    with pytest.raises(TypeError, match=r"ax\.figure"):
        write_report(study, tmp_path, sections=[Section("Wrong", [ax])])
    assert Page(path).text == page.text


def test_shortening_moves_no_point_and_changes_no_text():
    figure = Figure(figsize=(1, 1))
    ax = figure.add_axes((0, 0, 1, 1), xlim=(0, 72), ylim=(72, 0))
    points = [[1.23456, 50.98765], [33.33333, 7.77777], [70.12345, 60.55555]]
    ax.plot(*np.transpose(points), gid="line")
    ax.text(1, 1, 'x="12.34567" L 1')
    svg = svg_in(re.search("src='(.*?)'", render_figure(figure, ""))[1])
    drawn = svg.find(".//*[@id='line']")[0].get("d").removeprefix("M").split()
    assert np.array(drawn, float) == pytest.approx(np.ravel(points), abs=0.1)
    assert 'x="12.34567" L 1' in svg.itertext()
