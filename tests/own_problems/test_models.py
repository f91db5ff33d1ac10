"""Models as variables, and as bounds."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest
from flax import linen, nnx

import moejax as mj

NSGA2 = mj.algorithms.nsga2(12)
KEY, INPUT = jax.random.key(0), jnp.ones((1, 3))


class Normed(nnx.Module):
    def __init__(self, rngs):
        self.linear, self.drop = nnx.Linear(3, 2, rngs=rngs), nnx.Dropout(0.5, rngs=rngs)
        self.norm = nnx.BatchNorm(2, use_scale=False, use_bias=False, rngs=rngs)

    def __call__(self, x):
        return self.drop(self.norm(self.linear(x), use_running_average=True), deterministic=True)


# Each has 8 weights, and a function from the model to its 2 outputs.
MODELS = {
    "equinox": lambda: (eqx.nn.MLP(3, 2, 1, 0, key=KEY), lambda m: m(INPUT[0])),
    "linen": lambda: (linen.Dense(2).init(KEY, INPUT), lambda m: linen.Dense(2).apply(m, INPUT)[0]),
    "nnx": lambda: (Normed(nnx.Rngs(0)), lambda m: m(INPUT)[0]),
    "tuple": lambda: ((np.eye(2, 3), np.ones(2)), lambda m: m[0] @ INPUT[0] + m[1]),
    "dict": lambda: (
        {"w": np.ones(7), "b": 0.5, "name": "a", "rows": np.arange(2)},
        lambda m: m["w"][m["rows"]] + m["b"] * len(m["name"]),
    ),
}


@pytest.mark.parametrize("name", MODELS)
def test_a_model_goes_in_and_comes_back(name, tmp_path):
    model, outputs = MODELS[name]()
    problem = mj.Problem(outputs, variables=mj.Parameters(model))
    assert problem.n_var == 8
    result = mj.minimize(problem, NSGA2, generations=3)
    design = result.front[0]
    assert type(design.variables) is type(model)
    np.testing.assert_allclose(outputs(design.variables), design.f, atol=1e-5)

    mj.save(tmp_path / "result.npz", result)
    loaded = mj.load(tmp_path / "result.npz")
    assert loaded.front.frame.equals(result.front.frame)
    np.testing.assert_allclose(outputs(problem.decode(loaded.front[0].x)), design.f, atol=1e-5)

    for initial in (design.variables, [design.variables, model], result.front.variables):
        state = NSGA2.start(problem, KEY, initial=initial)
        assert state.memory["initial_x"][0].tolist() == design.x.tolist()


def test_a_black_box_gets_the_model():
    model, outputs = MODELS["equinox"]()
    box = mj.BlackBox(outputs, variables=mj.Parameters(model), n_obj=2)
    np.testing.assert_allclose(box.evaluate(box.encode(model))[0], outputs(model), atol=1e-5)


def test_the_search_starts_at_the_model_and_knows_its_scale():
    variables = {"rate": mj.Real(2, 6), "net": mj.Parameters(np.array([100.0, -3]), scale=0.01)}
    problem = mj.Problem(None, variables=variables, n_obj=2)
    space = problem.space
    assert space.unbounded.tolist() == [False, True, True]
    np.testing.assert_allclose([space.centre, space.scale], [[4, 100, -3], [4, 0.01, 0.01]])
    for sampling in ("uniform", "latin-hypercube", "sobol", "normal"):
        x = np.asarray(mj.operators.Sampling.of("", sampling)(KEY, space, 1024), float)[:, 1:]
        assert x[0].tolist() == [100, -3]
        np.testing.assert_allclose(x.mean(axis=0), [100, -3], atol=0.001)
        np.testing.assert_allclose(x.std(axis=0), 0.01, rtol=0.1)
    start = jnp.tile(space.centre[None], (2000, 1))
    steps = mj.operators.GaussianMutation(0.5)(KEY, space, start) - start
    np.testing.assert_allclose(steps.std(axis=0), [2, 0.005, 0.005], rtol=0.1)


def test_weights_travel_any_number_of_scales():
    def distances(w):
        return [((w - 10) ** 2).sum(), ((w - 11) ** 2).sum()]

    problem = mj.Problem(distances, variables=mj.Parameters(np.zeros(8), scale=0.1))
    result = mj.minimize(problem, NSGA2, generations=30)
    assert 0.1 < result.x.mean() < 5
    assert abs(mj.refine(problem, result, optax.adam(1.0), steps=400).front.x - 10.5).max() < 1


@pytest.mark.parametrize(
    "tree",
    [
        lambda: eqx.nn.MLP(3, 1, 2, 1, key=KEY),
        lambda: eqx.filter(eqx.nn.MLP(3, 1, 2, 1, key=KEY), eqx.is_array),
        lambda: (eqx.nn.Linear(3, 2, use_bias=False, key=KEY), eqx.nn.Linear(2, 1, key=KEY)),
        lambda: [(jnp.ones((2, 2)), jnp.ones(2)), (), (jnp.ones((2, 2)), None)],
    ],
)
def test_any_tree_serves_as_bounds_and_as_a_start(tree):
    def filled(value):
        return jax.tree.map(lambda a: jnp.full_like(a, value) if eqx.is_array(a) else a, tree())

    problem = mj.Problem(None, filled(-1), filled(1), n_obj=2)
    assert eqx.tree_equal(
        jax.tree.map(
            lambda a: jnp.asarray(a) if eqx.is_array(a) else a, problem.decode(problem.upper)
        ),
        filled(1),
    )
    assert problem.by_label(filled(0.5)).tolist() == [0.5] * problem.n_var


@pytest.mark.parametrize(
    ("variable", "message"),
    [
        (mj.Parameters(linen.Dense(2)), "what its init returns"),
        (mj.Parameters(np.ones(2), scale=0), "above 0"),
        (mj.Parameters({"w": np.array([np.nan])}), "'w' holds a NaN"),
    ],
)
def test_a_bad_model_is_refused(variable, message):
    with pytest.raises(ValueError, match=message):
        mj.Problem(None, variables=variable, n_obj=2)
