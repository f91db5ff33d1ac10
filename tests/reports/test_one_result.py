"""Colouring by a variable, and the convergence plot and report of a single result."""

import numpy as np
import pytest

import moejax as mj
from moejax.runs.result import History
from tests.reports.made_up import AWKWARD, logged_run, result_of, sphere


@pytest.mark.parametrize("n_obj", [2, 3, 5])
def test_points_are_coloured_by_a_variable_on_one_scale(n_obj):
    front = result_of(sphere(9, n_obj)).front
    ax = mj.reports.plot_front({"a": front[:4], "b": front[4:]}, color_by="x1")
    drawn = [each for each in ax.collections if each.get_array() is not None]
    assert np.concatenate([each.get_array() for each in drawn]).tolist() == front.x[:, 0].tolist()
    assert {each.get_clim() for each in drawn} == {(0, 1)}
    assert ax.figure.axes[-1].get_ylabel() == "x1"


def test_a_choice_colours_by_its_labels():
    front = logged_run().front
    grid = mj.reports.plot_scatter_matrix(front, color_by=AWKWARD[1])
    labels = [tick.get_text() for tick in grid[0, 0].figure.axes[-1].get_yticklabels()]
    shown = [labels[int(place)] for place in grid[0, 0].collections[0].get_array()]
    assert shown == list(front.columns[AWKWARD[1]])
    with pytest.raises(ValueError, match="width"):
        front.plot(color_by="widht")
    with pytest.raises(TypeError, match="array has no variables"):
        mj.reports.plot_front(front.f, color_by="width")


def test_convergence_is_the_median_over_the_seeds_of_a_history(ax):
    distances = np.array([[9.0, 3], [7, 2], [8, 1]])  # of each run's one feasible member
    f = np.zeros((3, 2, 2, 2))
    f[:, :, 0, 0] = distances
    violation, steps = np.zeros((3, 2, 2)) + np.array([0, 1]), np.tile([0, 5], (3, 1))
    runs = result_of(f[:, -1], violation[:, -1])
    with pytest.raises(ValueError, match="Give history="):
        mj.reports.plot_convergence(runs, ax=ax)
    runs = runs.replace(history=History(steps, 2 + 2 * steps, f, violation, violation < 9))
    mj.reports.plot_convergence(runs, "igd", reference=[[0, 0]], ax=ax)
    assert ax.lines[0].get_xydata().tolist() == [[2, 8], [12, 2]]


def test_the_report_of_one_run_has_its_figures_and_its_designs(tmp_path):
    run = logged_run(12)
    page = mj.reports.write_report(run, tmp_path / "new").read_text("utf-8")
    assert page.count("<figure>") == 2
    assert "6 of the 6 designs" in page
    assert "<script" not in page
    assert len((tmp_path / "new/front.csv").read_text("utf-8").splitlines()) == 7
    assert (tmp_path / "new/front.html").exists()
