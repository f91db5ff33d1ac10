"""Whatever carries labels is matched by them, or refused."""

import jax
import numpy as np
import pandas
import pytest

import moejax as mj
from moejax.core.values import as_evaluation
from moejax.runs.warm_start import starts_for

NSGA2 = mj.algorithms.nsga2(8)
SIDES = {"width": mj.Real(0, 1), "height": mj.Real(0, 1)}


def box(function=lambda v: {"cost": v["width"], "mass": v["height"]}, **settings):
    named = {"variables": SIDES, "objective_names": ["cost", "mass"]}
    return mj.BlackBox(function, **(named | settings))


def test_a_black_box_returns_series_frames_and_dicts_in_any_order():
    def swapping(v):
        f, g = {"a": v["width"], "b": v["height"]}, {"low": -1, "high": 1}
        return [dict(sorted(part.items(), reverse=v["width"] > 0.2)) for part in (f, g)]

    x = [[0.125, 0.5], [0.25, 0.75]]
    series = box(lambda v: pandas.Series({"mass": v["height"], "cost": v["width"]}))
    frame = box(lambda v: pandas.DataFrame({"mass": v["height"], "cost": v["width"]}), batched=True)
    assert series.evaluate(x)[0].tolist() == frame.evaluate(x)[0].tolist() == x
    f, g = box(swapping, objective_names=None, n_obj=2, n_constraints=2).evaluate(x)
    assert (f.tolist(), g.tolist()) == (x, [[1, -1]] * 2)


def test_points_and_values_come_as_frames_series_and_dicts():
    problem, expected = box(), [[0.25, 0.5], [0.75, 1.0]]
    x = pandas.DataFrame({"height": [0.5, 1], "note": ["a", "b"], "width": [0.25, 0.75]})
    f = pandas.DataFrame({"mass": [4, 2], "cost": [3, 1]}, index=[1, 0])
    for given in (x, x.drop(columns="note").to_dict("records"), [x.iloc[0], x.iloc[1]]):
        assert starts_for(problem, given, False, 1)[0].tolist() == expected
    told = jax.tree.leaves(as_evaluation(problem, x, f))
    assert (told[0].tolist(), told[1].tolist()) == (expected, [[1, 2], [3, 4]])
    with pytest.raises(ValueError, match="lack the variable 'width'"):
        problem.evaluate(x.rename(columns={"width": "breadth"}))


def test_an_earlier_result_keeps_its_designs_when_the_variables_are_edited():
    def problem(**variables):
        return box(lambda v: [v["width"], -v["width"]], variables=variables)

    side = mj.Real(0.1, 1)
    earlier = mj.minimize(problem(width=side, height=side), NSGA2, generations=0).front
    edited = problem(height=mj.Real(0.01, 2, log=True), width=side)
    start = edited.decode(starts_for(edited, earlier, False, 1)[0])
    for name, values in earlier.variables.items():
        np.testing.assert_allclose(start[name], values, rtol=1e-6)
    with pytest.raises(ValueError, match="no variable 'depth'"):
        starts_for(problem(width=side, depth=side), earlier, False, 1)


def test_a_front_takes_series_slices_and_masks():
    front = mj.minimize(box(lambda v: [v["width"], -v["width"]]), NSGA2, generations=0).front
    weights = {"mass": 9.0, "cost": 1.0}
    assert front.by_weights(pandas.Series(weights)).index == front.by_weights([1, 9]).index
    assert front[:2].f.tolist() == front[[0, 1]].f.tolist() == front.f[:2].tolist()
    assert len(front[front.f[:, 0] > front.f[2, 0]]) == len(front) - 3
    with pytest.raises(TypeError, match=r"front\.columns"):
        front["cost"]


def test_dicts_reach_the_function_in_the_order_in_which_they_were_written():
    problem = mj.Problem(
        lambda v, data: [*v.values(), *data.values()],
        {"w": 0, "h": 0},
        {"h": 9, "w": 9},
        variable_names=["width", "height"],
        data={"z": 3, "a": 4},
    )
    point = pandas.Series({"width": 1, "height": 2})
    assert problem.evaluate(point)[0].tolist() == [1, 2, 3, 4]
    assert problem.with_data({"a": 6, "z": 5}).evaluate(point)[0].tolist() == [1, 2, 5, 6]


def test_series_of_bounds_and_of_data_are_aligned():
    lower, upper = pandas.Series({"a": 0, "b": 10}), pandas.Series({"b": 11, "a": 1})
    problem = mj.Problem(None, lower, upper, n_obj=2, data=[lower, upper])
    assert problem.upper.tolist() == problem.data[1].tolist() == [1, 11]
    assert problem.with_data([upper, lower]).data[0].tolist() == [1, 11]


def test_positions_are_refused_for_a_dict_that_jax_has_sorted():
    def objectives(x):
        return {"profit": x[0], "emissions": 2 * x[0]}

    def maximized(function, maximize):
        problem = mj.Problem(function, [0], [1], maximize=maximize)
        return dict(zip(problem.objective_names, problem.maximize, strict=True))

    wanted = {"profit": True, "emissions": False}
    assert maximized(objectives, [True, False]) == maximized(jax.jit(objectives), wanted) == wanted
    assert maximized(jax.jit(lambda x: {"a": x[0], "b": x[0]}), [True, False])["a"]
    for function in (jax.jit(objectives), lambda x: jax.jit(objectives)(x)):
        with pytest.raises(ValueError, match="Give maximize= by name"):
            maximized(function, [True, False])


def test_a_problem_does_not_take_constraints_for_objectives():
    def grouped(x):
        return [x[0], x[1]], [0.2 - x[0]]

    with pytest.raises(ValueError, match="constraints="):
        mj.Problem(grouped, [0, 0], [1, 1])
    with pytest.warns(RuntimeWarning, match="constraints="):
        mj.Problem(lambda x: (x, 0.2 - x[0]), [0, 0], [1, 1])
    assert mj.Problem(grouped, [0, 0], [1, 1], n_obj=3).n_obj == 3
    assert mj.Problem(lambda x: [x, x[0]], [0, 0], [1, 1]).n_obj == 3
