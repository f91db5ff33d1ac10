import numpy as np
import pytest

from moejax.analysis.building import build_table
from tests.reports.made_up import frame_of

LOW = np.arange(1.0, 11.0)
HIGH = LOW + 20
NONE = np.full(10, np.nan)


def words(table):
    return " ".join(table.to_text().split())


def column(table, name):
    return dict(zip(table.frame["algorithm"], table.frame[name], strict=True))


def test_the_whole_table():
    frame = frame_of({"p": {"a": LOW, "b": HIGH, "c": LOW + 10}, "q": dict.fromkeys("abc", LOW)})
    sources = {("p", 2): "true front", ("q", 2): "best of all runs"}
    assert build_table(frame, "igd", reference_sources=sources).to_text().splitlines() == [
        "IGD (lower is better): mean (standard deviation) of 10 runs",
        "",
        "Problem    M  a                        b                        c (control)",
        "---------  -  -----------------------  -----------------------  ---------------------",
        "p          2  5.5000e+0 (3.03e+0) + *  2.5500e+1 (3.03e+0) -    1.5500e+1 (3.03e+0)",
        "q          2  5.5000e+0 (3.03e+0) = *  5.5000e+0 (3.03e+0) = *  5.5000e+0 (3.03e+0) *",
        "---------  -  -----------------------  -----------------------  ---------------------",
        "+ / - / =     1 / 0 / 1                0 / 1 / 1",
        "Mean rank     1.50                     2.50                     2.00",
        "",
        "* marks the best of a row.",
        "Marks compare with the control, c: + better, - worse, = no significant difference "
        "(two-sided",
        "Wilcoxon rank-sum test at 0.05, no correction).",
        "Mean rank: Friedman rank of the means over 2 problems, 1 is best; Friedman's p = 0.37.",
        "Scored against the true front: p.",
        "Scored against the best points of all the study's runs: q.",
    ]


@pytest.mark.parametrize(("indicator", "mark", "rank"), [("igd", "+", 1), ("hv", "-", 2)])
def test_the_indicator_decides_which_way_is_better(indicator, mark, rank):
    table = build_table(frame_of({"p": {"a": LOW, "b": HIGH}}, indicator), indicator.upper())
    assert column(table, "mark") == {"a": mark, "b": ""}
    assert table.mean_ranks["a"] == rank


def test_medians_have_their_own_order():
    frame = frame_of({"p": {"a": [1, 2, 3, 4, 1000], "b": [5, 6, 7, 8, 9]}})
    assert build_table(frame, "igd").mean_ranks == {"a": 2, "b": 1}
    table = build_table(frame, "igd", summary="median")
    assert table.mean_ranks == {"a": 1, "b": 2}
    assert "3.0000e+0 (2.000e+0, 4.000e+0)" in words(table)


def test_holm_takes_back_a_narrow_win():
    frame = frame_of({"p": {"a": LOW[:4], "b": LOW[:4], "c": HIGH[:4]}})
    assert column(build_table(frame, "igd"), "mark")["a"] == "+"
    table = build_table(frame, "igd", holm=True)
    assert column(table, "mark")["a"] == "="
    assert column(table, "p_value")["a"] == pytest.approx(2 * 2 / 70)
    assert "too few runs" in words(table)


@pytest.mark.parametrize(("indicator", "lucky"), [("igd", 0.0), ("hv", 99.0)])
def test_runs_without_a_feasible_point_count_as_worst(indicator, lucky):
    samples = {"p": {"rarely": [lucky, *NONE[1:]], "never": NONE, "always": LOW}}
    table = build_table(frame_of(samples, indicator), indicator)
    assert column(table, "mark") == {"rarely": "-", "never": "-", "always": ""}
    assert column(table, "rank") == {"rarely": 2, "never": 3, "always": 1}
    assert "[1/10]" in words(table)
    assert "none [0/10]" in words(table)
    assert "no feasible point (19 in all) count as worst" in words(table)


def test_nothing_feasible_is_a_tie_but_an_undefined_indicator_is_not():
    frame = frame_of({"p": {"a": NONE, "b": NONE}})
    table = build_table(frame.assign(feasible=False), "igd")
    assert table.counts == {"a": (0, 0, 1)}
    assert "*" not in words(table)
    table = build_table(frame.assign(feasible=True), "igd")
    assert table.counts == {"a": (0, 0, 0)}
    assert "p 2 n/a n/a" in words(table)


def test_a_partial_study():
    frame = frame_of({"p": {"a": LOW}, "q": {"b": HIGH[:6], "a": LOW}})
    table = build_table(
        frame, "igd", problems=[("p", 2), ("q", 2), ("r", 2)], algorithms=["a", "b", "c"]
    )
    assert (table.control, table.mean_ranks) == ("b", {"a": 1, "b": 2})
    assert table.counts == {"a": (1, 0, 0), "c": (0, 0, 0)}
    assert "[6/6]" in words(table)
    assert "r 2 not run not run not run" in words(table)


def test_one_run_of_one_algorithm():
    table = build_table(frame_of({"p": {"a": [0.25]}}), "igd")
    assert words(table).endswith("p 2 2.5000e-1")


def test_the_commonest_reference_is_not_listed():
    frame = frame_of({name: {"a": LOW} for name in "pqrst"}).assign(spacing=1.0)
    sources = {(name, 2): "true front" for name in "pqrs"} | {("t", 2): "reference set"}
    assert words(build_table(frame, "igd", reference_sources=sources)).endswith(
        "a given reference set: t. Scored against the true front: every other problem."
    )
    assert "Scored" not in words(build_table(frame, "spacing", reference_sources=sources))


def test_a_column_of_the_users_own():
    frame = frame_of({"p": {"a": LOW, "b": HIGH}}, "profit")
    with pytest.raises(ValueError, match="higher_is_better="):
        build_table(frame, "profit")
    assert build_table(frame, "profit", higher_is_better=True).counts == {"a": (0, 1, 0)}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"indicator": "idg"}, "Did you mean 'igd'"),
        ({"indicator": "hv"}, "no hv scores, only igd"),
        ({"control": "nsga"}, "Did you mean 'nsga2'"),
        ({"summary": "medain"}, "Did you mean 'median'"),
        ({"alpha": 5}, "alpha must be"),
    ],
)
def test_mistakes(options, message):
    with pytest.raises(ValueError, match=message):
        build_table(frame_of({"p": {"nsga2": LOW}}), **{"indicator": "igd"} | options)


def test_only_the_cells_that_used_gradients_are_marked():
    frame = frame_of({name: {"a": LOW, "b": HIGH} for name in "pq"})
    assert "[G]" not in build_table(frame.assign(gradients=0), "igd").to_text()
    table = build_table(frame.assign(gradients=7 * (frame.index == 3)), "igd")
    assert table.frame["used_gradients"].tolist() == [True, False, False, False]
    assert "p 2 5.5000e+0 (3.03e+0) [G] + * 2.5500e+1 (3.03e+0) q" in words(table)
    for text in (table.to_text(), table.to_latex(), table.to_html(), table.to_markdown()):
        assert "gradients, each counted" in " ".join(text.split())
