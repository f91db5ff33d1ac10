"""What holds of every result, whatever the bounds, the units and the order of the names."""

import importlib
import tempfile
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import moejax as mj
from moejax.core.values import as_evaluation

NSGA2 = mj.algorithms.nsga2(8)
NUMBERS = st.floats(-1e10, 1e10)
WIDTHS = st.floats(1e-2, 1e4)
FEWER = settings(max_examples=settings().max_examples // 3)


def test_examples_do_not_depend_on_the_modules_that_are_loaded(monkeypatch):
    drawn = []

    @settings(settings.get_profile("seeded"), max_examples=200)
    @given(NUMBERS)
    def draw(number):
        drawn.append(number)

    draw()
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "some_constants.py").write_text(f"A = {[n + 0.125 for n in range(500)]}")
        monkeypatch.syspath_prepend(folder)
        importlib.import_module("some_constants")
        draw()
    assert drawn[:200] == drawn[200:]


@FEWER
@given(NUMBERS, WIDTHS, NUMBERS, st.integers(0, 99))
def test_a_black_box_reports_its_own_values_at_points_inside_its_bounds(low, width, cost, seed):
    seen = []

    def model(x):
        seen.append(x[0])
        return [cost + (x[0] - low) / width, low - x[0] + x[1]], [x[1] - 0.7]

    box = mj.BlackBox(model, [low, 0.1], [low + width, 0.9], n_obj=2, n_constraints=1)
    result = mj.minimize(box, NSGA2, generations=5, seed=seed)
    assert low <= min(seen) < max(seen) <= low + width
    assert set(result.x[:, 0]) <= set(seen)
    assert [model(x) for x in result.x] == list(
        zip(result.f.tolist(), result.g.tolist(), strict=True)
    )


def scaled(x, scale):
    return [x[0] * scale, x[1] - x[0]]


@FEWER
@given(st.floats(-100, 100), st.floats(1, 10), st.integers(0, 99))
def test_a_traced_problem_reports_its_own_values_at_points_inside_its_bounds(low, width, seed):
    problem = mj.Problem(scaled, [low, 0.7], [low + width, 1.1], data=width)
    corners = [[low, 0.7], [low + width, 0.7]]
    result = mj.minimize(problem, NSGA2, generations=5, seed=seed, initial=corners)
    x = result.x.astype(float)
    assert (x >= [[low, 0.7]]).all()
    assert (x <= [[low + width, 1.1]]).all()
    np.testing.assert_allclose(result.f.T, scaled(x.T, width), rtol=1e-5, atol=1e-5)


@given(st.floats(1e-9, 1e9), st.floats(1.1, 1e9), st.sampled_from([np.float32, np.float64]))
def test_a_logarithmic_variable_stays_inside_its_bounds(low, ratio, dtype):
    problem = mj.Problem(None, variables={"rate": mj.Real(low, low * ratio, log=True)}, n_obj=2)
    rates = problem.decode(problem.space.bounds.astype(dtype))["rate"].tolist()
    assert low <= rates[0] < rates[1] <= low * ratio


@FEWER
@given(st.permutations(["size", "count", "metal"]), st.permutations(["cost", "gain", "mass"]))
def test_the_order_of_named_variables_and_objectives_changes_no_meaning(variables, objectives):
    kinds = {"size": mj.Real(0, 1), "count": mj.Integer(1, 4), "metal": mj.Categorical([0, 1])}

    def model(v):
        values = {"cost": v["size"], "gain": 2 * v["count"], "mass": 3 * v["metal"]}
        return {name: values[name] for name in reversed(objectives)}

    declared = {"variables": {name: kinds[name] for name in variables}, "maximize": "gain"}
    for kind in (mj.Problem, mj.BlackBox):
        problem = kind(model, objective_names=objectives, **declared)
        x = problem.encode({"size": 0.5, "count": 3, "metal": 1})
        f = problem.objectives_at(x, None) if problem.traceable else problem.evaluate(x)[0]
        minimized = dict(zip(objectives, problem.description.flip(np.asarray(f)), strict=True))
        assert minimized == {"cost": 0.5, "gain": -6, "mass": 3}


def test_ask_and_tell_keep_every_digit_through_a_file(tmp_path):
    problem = mj.Problem(None, [2460000.1, 0], [2460000.9, 1], n_obj=2)
    state = NSGA2.start(problem, jax.random.key(0))
    for _ in range(3):
        x, state = NSGA2.ask(problem, state)
        mj.save(tmp_path / "state", state)
        f = np.column_stack([1e9 + x[:, 0] / 10, -x[:, 0]])
        state = NSGA2.tell(problem, mj.load(tmp_path / "state"), x, f)
    front = mj.Front.of(problem, state)
    assert len(np.unique(front.f[:, 0])) >= 6
    assert front.f[:, 0].tolist() == (1e9 + front.x[:, 0] / 10).tolist()
    assert jax.eval_shape(lambda: NSGA2.ask(problem, state))[0].dtype == np.float32


def test_a_warm_start_keeps_every_digit_through_a_file(tmp_path):
    box = mj.BlackBox(lambda x: [1e9 + x[0], -x[0]], [0, 0], [1, 1], n_obj=2)
    front = mj.minimize(box, NSGA2, generations=0).front
    front.to_csv(tmp_path / "front.csv")
    again = mj.minimize(box, NSGA2, generations=0, initial=tmp_path / "front.csv").front
    assert (again.x.tolist(), again.f.tolist()) == (front.x.tolist(), front.f.tolist())


def test_tell_warns_if_a_float32_run_cannot_tell_values_apart():
    problem = mj.Problem(scaled, [0, 0], [1, 1], data=1.0)
    f = np.column_stack([1e9 + np.arange(8), np.ones(8)])
    with pytest.warns(RuntimeWarning, match="cannot tell the values of f1 apart"):
        as_evaluation(problem, np.zeros((8, 2)), f)


def test_a_black_box_gets_its_data_and_the_users_precision():
    seen = set()

    def note(x, data):
        seen.add((data["budget"].item(), data["date"].item(), jnp.zeros(()).dtype.name))
        return x

    data = {"budget": 5_000_000_000, "date": 2460000.123456}
    box = mj.BlackBox(note, [0, 0], [1, 1], n_obj=2, data=data, repair=note)
    mj.minimize(box, NSGA2, generations=1)
    assert seen == {(5_000_000_000, 2460000.123456, "float32")}


@pytest.mark.parametrize("kind", [mj.Problem, mj.BlackBox])
def test_a_repair_and_the_box_both_hold(kind):
    def repaired(repair):
        problem = kind(lambda x: x[:2], [0.05] * 5, [0.65] * 5, n_obj=2, repair=repair)
        problem.refresh()
        x = problem.repair(jnp.asarray(np.random.default_rng(0).uniform(0.05, 0.65, (50, 5))))
        assert 0.05 <= float(x.min()) < float(x.max()) <= 0.65
        return np.asarray(x)

    np.testing.assert_allclose(repaired(lambda x: x / x.sum()).sum(axis=1), 1, atol=1e-5)
    assert set(repaired(lambda x: (4 * x).round() / 4).flat) == {0.25, 0.5}
    with pytest.warns(RuntimeWarning, match="outside the bounds"):
        repaired(lambda x: x + np.eye(5)[0])


@pytest.mark.parametrize(("kind", "share"), [("traced", 0.95), ("told", 0.75)])
def test_an_equality_leaves_the_whole_front(kind, share):
    """On the unit sphere the front is a quarter of a circle, and all of it is π/4 of the square."""

    def residual(x):
        return (x**2).sum(axis=-1, keepdims=True) - 1

    algorithm = mj.algorithms.nsga2()
    if kind == "traced":
        problem = mj.Problem(lambda x: -x[:2], [0] * 4, [1] * 4, equalities=residual)
        front = mj.minimize(problem, algorithm, generations=60).front
    else:
        problem = mj.Problem(None, [0] * 4, [1] * 4, n_obj=2, n_equalities=1)
        state = algorithm.start(problem, jax.random.key(0))
        for _ in range(250):
            x, state = algorithm.ask(problem, state)
            state = algorithm.tell(problem, state, x, -x[:, :2], h=residual(x))
            members = state.population
            assert (members.feasible == (abs(residual(members.x))[:, 0] <= 1e-4)).all()
        front = mj.Front.of(problem, state)
    assert abs(residual(front.x.astype(float))).max() <= 1e-4
    assert mj.indicators.hypervolume(front.f, [0, 0]) > share * np.pi / 4
