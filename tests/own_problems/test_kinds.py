"""Ordinal and Simplex variables, and the warnings about indices and the order of columns."""

import warnings

import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.optimize import brentq

import moejax as mj
from moejax.core.layout import Layout
from moejax.operators import simplex

NSGA2 = mj.algorithms.nsga2(12)
SIZES = [0.1, 0.25, 1.6, 10]
VARIABLES = {"size": mj.Ordinal(SIZES), "mix": mj.Simplex(4), "blend": mj.Simplex(3)}
SPACE = mj.Problem(None, variables=VARIABLES, n_obj=2).space


def model(v):
    return [v["size"] + v["mix"][0] - v["blend"][2], 1 / v["size"] - v["mix"][1]]


def assert_legal(variables):
    assert set(np.ravel(variables["size"])) <= set(SIZES)
    for name in ("mix", "blend"):
        assert variables[name].min() >= 0
        np.testing.assert_allclose(variables[name].sum(axis=-1), 1, atol=1e-6)


def test_a_front_shows_what_the_function_got_and_reaches_vertices(tmp_path):
    problem = mj.Problem(model, variables=VARIABLES)
    result = mj.minimize(problem, NSGA2, generations=150)
    front = result.front
    assert_legal(problem.decode(result.x))
    np.testing.assert_allclose(front.f, [model(design.variables) for design in front], atol=1e-5)
    box = mj.BlackBox(model, variables=VARIABLES, n_obj=2)
    np.testing.assert_allclose(box.evaluate(front.x)[0], front.f, atol=1e-5)
    assert [0, 1, 0, 0] in front.variables["mix"].tolist()
    assert front.frame["size"].tolist() == front.variables["size"].tolist()

    mj.save(tmp_path / "result.npz", result)
    assert mj.load(tmp_path / "result.npz").front.frame.equals(front.frame)
    front.to_csv(tmp_path / "front.csv")
    for initial in (tmp_path / "front.csv", front.frame, front.variables):
        again = mj.minimize(problem, NSGA2, generations=0, initial=initial)
        assert set(again.front.variables["size"]) >= set(front.variables["size"])
        assert np.isclose(again.x[:, None], front.x[None], atol=1e-6).all(axis=2).any(axis=0).all()


def test_gradient_steps_stay_on_a_simplex_and_find_its_optimum():
    best = np.array([0.7, 0.3, 0, 0])
    problem = mj.Problem(
        lambda x: jnp.ones(2) * ((x - jnp.array([0.8, 0.4, -1, 0])) ** 2).sum(),
        variables=mj.Simplex(4),
    )
    rough = mj.minimize(problem, NSGA2, generations=0)
    x = mj.refine(problem, rough, optax.adam(0.03), steps=200).x
    np.testing.assert_allclose(x.sum(axis=1), 1, atol=1e-6)
    np.testing.assert_allclose(np.median(x, axis=0), best, atol=0.02)


def test_a_simplex_is_sampled_uniformly():
    x = np.asarray(mj.operators.Uniform()(jax.random.key(0), SPACE, 4000))
    assert_legal(SPACE.layout.decode(x))
    # One of four uniform shares exceeds t with probability (1 − t)³.
    assert (x[:, 1:5] > 0.3).mean() == pytest.approx(0.7**3, abs=0.01)


_both = jax.jit(lambda x: (simplex.project(SPACE, x), simplex.rebalance(SPACE, x.clip(0, 1))))


@given(arrays(np.float32, 8, elements=st.floats(-1024, 1024, width=32, allow_subnormal=False)))
def test_the_projection_is_the_nearest_point_and_rebalancing_keeps_zeros(x):
    projected, rebalanced = map(np.asarray, _both(x))
    assert projected[0] == x[0]
    for span in (slice(1, 5), slice(5, 8)):
        own = x[span].astype(float)
        level = brentq(lambda t, own=own: np.maximum(own - t, 0).sum() - 1, -2000, 2000)
        np.testing.assert_allclose(projected[span], np.maximum(own - level, 0), atol=1e-4)
        assert rebalanced[span].sum() == pytest.approx(1, abs=1e-6)
        assert own.max() < 1e-37 or not rebalanced[span][own <= 0].any()
    assert (np.asarray(_both(rebalanced)[1]) == rebalanced).all()


def test_a_stored_layout_keeps_the_kinds():
    assert Layout.from_json(SPACE.layout.to_json()) == SPACE.layout


def test_an_ordinal_keeps_its_type_and_its_size():
    variables = {"n": mj.Ordinal([2, 4], shape=2), "big": mj.Ordinal([1, 2**40])}
    problem = mj.Problem(lambda v: [v["n"].sum() << 1, v["big"]], variables=variables)
    assert problem.evaluate({"n": [2, 4], "big": 2**40})[0].tolist() == [12, 2**40]


@pytest.mark.parametrize(
    ("variable", "message"),
    [
        (mj.Ordinal(["S", "M"]), "use Categorical"),
        (mj.Ordinal({1, 2}), "list of finite numbers"),
        (mj.Ordinal([1, np.nan]), "finite"),
        (mj.Ordinal([1, 1.0]), "none of them twice"),
        (mj.Ordinal([]), "at least one value"),
        (mj.Simplex(1), "at least 2"),
    ],
)
def test_a_bad_declaration_is_refused(variable, message):
    with pytest.raises((TypeError, ValueError), match=message):
        mj.Problem(None, variables={"v": variable}, n_obj=2)


@pytest.mark.parametrize(
    ("change", "message"), [({"size": 2}, "one of .* not 2"), ({"mix": [0.5] * 4}, "sum to 2")]
)
def test_an_illegal_start_is_refused(change, message):
    point = {"size": 10, "mix": [1, 0, 0, 0], "blend": [0.333] * 2 + [0.334]} | change
    with pytest.raises(ValueError, match=message):
        NSGA2.start(mj.Problem(model, variables=VARIABLES), jax.random.key(0), initial=point)


def said(action):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        action()
    return " ".join(str(each.message) for each in caught)


TABLE = jnp.arange(12.0)


@pytest.mark.parametrize(
    ("use", "warns"),
    [
        (lambda n: 1.5 * n, True),
        (lambda n: jax.jit(jnp.sqrt)(n), True),
        (lambda n: TABLE[n] + n, True),
        (lambda n: jnp.where(n == 8, 1.0, 0.0), True),
        (lambda n: jax.lax.cond(n > 0, lambda: 1.0 * n, lambda: 0.0), True),
        (lambda n: TABLE[n], False),
        (lambda n: TABLE[2 * n + 1] * 3, False),
        (lambda n: jnp.take(TABLE, n), False),
        (lambda n: TABLE.at[n].add(1).prod(), False),
        (lambda n: jax.nn.one_hot(n, 12) @ TABLE, False),
        (lambda n: jnp.where(n == 2, 6.0, 0.0), False),
        (lambda n: jax.lax.switch(n, [lambda: 2.0, lambda: 4.0]), False),
    ],
)
def test_an_index_that_is_taken_for_its_number_is_warned_of(use, warns):
    passes = mj.Categorical([2, 4, 6, 8])
    variables = {"a": mj.Categorical([0, 1]), "passes": passes}
    named = mj.Problem(lambda v: [use(v["passes"]), v["a"]], variables=variables)
    assert ("'passes'" in said(named.refresh)) == warns
    alone = mj.Problem(lambda n: [use(n), 0.0], variables=passes)
    assert ("Ordinal([2, 4, 6, 8])" in said(alone.refresh)) == warns


def test_an_array_beside_unsorted_bounds_is_told_the_order():
    def problem(height):
        bounds = {"width": 0, "height": height}, {"width": 1, "height": height + 1}
        return mj.Problem(lambda v: [v["width"], v["height"]], *bounds)

    def start(problem, initial):
        return said(lambda: mj.minimize(problem, NSGA2, generations=0, initial=initial))

    assert "order height, width" in start(problem(0), np.array([[0.1, 0.9]]))
    assert "order height, width" in said(lambda: problem(0).evaluate([0.1, 0.9]))
    assert not start(problem(0), {"width": 0.1, "height": 0.9})
    assert not start(problem(0), mj.minimize(problem(0), NSGA2, generations=0))
    assert not start(problem(5), [[5.5, 0.1]])  # this can only be meant in the columns' order
    with pytest.raises(ValueError, match="order height, width"):
        start(problem(5), [[0.1, 5.5]])


@pytest.mark.parametrize("bounds", [(1e-50, 1), (-1, -1e-50), (1e-40, 1e-30), (-1e-40, 1)])
def test_a_tiny_bound_holds(bounds):
    problem = mj.Problem(None, *np.array(bounds)[:, None], n_obj=2)
    ends = jax.jit(lambda space: jnp.clip(jnp.array([-2, 2]), space.lower[0], space.upper[0]))
    low, high = ends(problem.space).tolist()
    assert bounds[0] <= low < high <= bounds[1]
