import subprocess
import sys

import numpy as np
import pytest
from matplotlib.figure import Figure

from moejax.plots.point_sets import thin
from moejax.reports import plot_front, plot_parallel_coordinates, plot_scatter_matrix
from tests.reports.made_up import AWKWARD, result_of, sphere, texts_of


def legend_of(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def heights(line, n_obj):
    return line.get_ydata().reshape(-1, n_obj + 1)[:, :n_obj]


def test_importing_loads_nothing_heavy():
    code = (
        "import sys, moejax as mj; mj.reports.plot_front;"
        "print([name for name in ('matplotlib', 'pandas', 'scipy.stats') if name in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_a_batch_shows_each_front_and_marks_the_infeasible(ax):
    f = [[[1, 3], [2, 4], [3, 0], [0, 9]], [[5, 5], [6, 6], [7, 7], [0, 9]]]
    violation = [[0, 0, 0, np.inf], [2, 1, 3, np.inf]]
    result = result_of(f, violation, objective_names=["cost", "profit"], maximize="profit")
    assert plot_front(result, ax=ax) is ax
    feasible, infeasible = ax.lines
    assert feasible.get_xydata().tolist() == [[1, 3], [2, 4]]
    assert (infeasible.get_xydata().tolist(), infeasible.get_marker()) == ([[6, 6]], "x")
    assert legend_of(ax) == ["infeasible"]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("cost", "profit (max)")


def test_three_objectives_are_drawn_in_space():
    front = result_of(sphere(9, 3)).front
    ax = plot_front(front, reference=sphere(50, 3))
    assert np.array_equal(np.transpose(ax.lines[1].get_data_3d()), front.f)
    assert (ax.get_zlabel(), legend_of(ax)) == ("f3", ["reference"])


def test_the_third_label_stays_on_the_figure():
    figure = Figure(figsize=(13.2, 3.3), layout="constrained")
    axes = figure.subplots(1, 4, subplot_kw={"projection": "3d"})
    for ax in axes:
        plot_front(np.eye(3), ax=ax, legend=False)
    figure.draw_without_rendering()
    assert axes[0].zaxis.label.get_window_extent().x0 >= 0


def test_more_objectives_are_drawn_as_lines():
    f = sphere(9, 5)
    (line,) = plot_front([*f, [np.nan] * 5]).lines
    assert np.array_equal(heights(line, 5), f)


def test_unlike_scales_are_kept_apart(ax):
    plot_parallel_coordinates([[1, 7, 5000], [2, 7, 1000], [5, 7, 2000]], ax=ax)
    assert heights(ax.lines[0], 3).tolist() == [[0, 0.5, 1], [0.25, 0.5, 0], [1, 0.5, 0.25]]
    assert [text.get_text() for text in ax.texts] == ["1", "5", "7", "7", "1000", "5000"]


def test_chosen_objectives_and_a_second_call(ax):
    f = sphere(4, 5)
    for label in "ab":
        plot_front(f, reference=f, objectives=["f4", 0], ax=ax, label=label)
    assert all(np.array_equal(line.get_xydata(), f[:, [3, 0]]) for line in ax.lines)
    assert ax.lines[1].get_color() != ax.lines[3].get_color()
    assert legend_of(ax) == ["reference", "a", "b"]


def test_the_scatter_matrix_has_each_pair_once():
    f = sphere(6, 4)
    grid = plot_scatter_matrix({"a": f})
    for (row, column), ax in np.ndenumerate(grid):
        expected = [f[:, [column, row + 1]].tolist()] if column <= row else []
        assert [line.get_xydata().tolist() for line in ax.lines] == expected
    assert [ax.get_xlabel() for ax in grid[-1]] == ["f1", "f2", "f3"]
    assert [ax.get_ylabel() for ax in grid[:, 0]] == ["f2", "f3", "f4"]


def test_names_are_shown_as_they_are(ax):
    names = [r"$\nonsense$", r"a\$b$"]
    plot_front(dict.fromkeys(AWKWARD, sphere(3, 2)), names=names, ax=ax)
    assert {*AWKWARD, *names} <= texts_of(ax.figure)


@pytest.mark.parametrize("n_obj", [2, 3, 4])
def test_a_run_whose_evaluations_all_failed(n_obj):
    ax = plot_front(result_of(np.zeros((2, n_obj)), [np.inf] * 2))
    assert "No points" in texts_of(ax.figure)


def test_thinning_keeps_the_ends_and_a_lone_piece():
    line = np.concatenate([np.linspace(0, 0.1, 500), [0.5], np.linspace(0.9, 1, 500)])
    kept = thin(np.column_stack([line, 1 - line]), 20)
    assert len(kept) == 20
    assert {0, 0.5, 1} <= set(kept[:, 0])


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ([1, 2], {}, "a row for each point"),
        ("front.csv", {}, "must be a Result"),
        ({}, {}, "nothing to plot"),
        ({"a": [[1, 2]], "b": [[1, 2, 3]]}, {}, r"\[2, 3\] objectives"),
        ([[1, 2]], {"reference": [[1, 2, 3]]}, "reference has 3 objectives"),
        ([[1, 2]], {"names": ["a"]}, "each of 2 objectives"),
        ([[1, 2]], {"objectives": [0, 2]}, "between 0 and 1"),
        ([[1, 2]], {"refrence": None}, "Did you mean 'reference'"),
    ],
)
def test_mistakes(data, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        plot_front(data, **options)


def test_the_wrong_axes(ax):
    with pytest.raises(ValueError, match="needs flat axes"):
        plot_front([[1, 2]], ax=Figure().add_subplot(projection="3d"))
    with pytest.raises(ValueError, match=r"subplots\(2, 2\)"):
        plot_scatter_matrix([[1, 2, 3]], axes=ax)


@pytest.mark.parametrize("penalty", [1e10, -9999])
def test_a_penalty_sets_no_axis(ax, penalty):
    plot_front(np.vstack([sphere(30, 2), [0.5, penalty]]), ax=ax)
    assert -0.3 < min(ax.get_ylim()) < max(ax.get_ylim()) < 1.3
