"""Recipes take parts, flat settings and names. Most of this needs tracing only."""

import inspect

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import moejax as mj
from moejax.algorithms import registry
from moejax.algorithms.recipes import flat_settings

ops = mj.operators
PROBLEM = mj.problems.get("constr")
CALLED = set()


def spy(kind, **settings):
    """A part of the user's own that does what a shipped one does, and notes that it was used."""

    class Spy(kind):
        def __call__(self, *arguments):
            CALLED.add(kind)
            return super().__call__(*arguments)

    return Spy(**settings)


def keywords(name):
    return inspect.signature(registry.recipe_named(name)).parameters


def trace(algorithm):
    """The types of a state before and after a step."""
    before = jax.eval_shape(lambda: algorithm.init(PROBLEM, jax.random.key(0), 5))
    return str(before), str(jax.eval_shape(algorithm.step, PROBLEM, before))


@pytest.mark.parametrize("name", mj.algorithms.names(gradients=True))
def test_a_recipe_uses_each_part_that_it_takes(name):
    kinds = {
        "sampling": ops.LatinHypercube,
        "mating": ops.Tournament,
        "crossover": ops.SimulatedBinaryCrossover,
        "mutation": ops.PolynomialMutation,
        "survival": ops.CrowdingSurvival,
        "constraint_rule": ops.EpsilonLevel,
        "scalarizing": ops.BoundaryIntersection,
    }
    taken = {keyword: kind for keyword, kind in kinds.items() if keyword in keywords(name)}
    CALLED.clear()
    before, after = trace(mj.algorithms.get(name, pop_size=7, **{k: spy(taken[k]) for k in taken}))
    assert before == after
    assert set(taken.values()) == CALLED >= {ops.LatinHypercube}


@pytest.mark.parametrize(
    ("name", "variation"),
    [
        *[(name, "differential") for name in ("nsga2", "ray-tai-seow", "spea", "moead-awa")],
        *[(name, "binary") for name in ("rvea", "ar-moea", "ec-moead", "moead-awa")],
        ("moead", "genetic"),
    ],
)
def test_any_variation_fits_any_frame(name, variation):
    before, after = trace(mj.algorithms.get(name, pop_size=7, variation=variation))
    assert before == after


@pytest.mark.parametrize("name", mj.algorithms.names(gradients=True))
def test_help_shows_every_keyword_and_its_true_default(name):
    recipe = registry.recipe_named(name)
    defaults = {key: parameter.default for key, parameter in keywords(name).items()}
    assert recipe(**defaults) == recipe()
    assert [key for key in defaults if key not in recipe.__doc__ + " pop_size"] == []


def test_flat_settings_reach_the_part_and_leave_its_other_defaults():
    crossover = ops.SimulatedBinaryCrossover(rate=0.9, index=15)
    flat = mj.algorithms.nsga2(crossover_index=15, mutation="polynomial")
    assert flat == mj.algorithms.nsga2(variation=ops.Genetic(crossover))
    assert flat == mj.algorithms.nsga2(crossover={"name": "SBX", "rate": 0.9, "index": 15})
    assert flat_settings({"variation": flat.variation})["crossover_index"] == 15


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("nsga3", {"crossover": "sbx", "crossover_index": 5}, "crossover_index is a setting of"),
        ("nsga2", {"variation": "differential", "mutation_rate": 0.1}, "variation= replaces"),
        ("ec-moead", {"constraint_rule": "feasible-first", "epsilon_power": 1}, "epsilon_power"),
        ("nsga2", {"crossover": ops.PolynomialMutation()}, "must be a moejax.operators.Crossover"),
        ("nsga2", {"sampling": ops.Sobol}, r"Call the class: Sobol\(\)"),
        ("nsga2", {"sampling": "sobel"}, "Did you mean 'sobol'"),
        ("nsga2", {"mating": {"name": "tournament", "sise": 3}}, "Did you mean 'size'"),
        ("rvea", {"crosover_index": 5}, "Did you mean 'crossover_index'"),
        ("moead", {"crossover": "sbx"}, r"Genetic\(crossover="),
    ],
)
def test_a_mistake_in_the_keywords_is_named(name, settings, message):
    with pytest.raises((TypeError, ValueError), match=message):
        mj.algorithms.get(name, **settings)


@pytest.mark.parametrize(
    ("name", "keyword", "kind", "call"),
    [
        ("nsga2", "sampling", ops.Sampling, lambda key, space, count: jnp.zeros((count, 1))),
        ("nsga2", "mating", ops.Mating, lambda key, members, scores, count: jnp.zeros(count)),
        ("nsga2", "crossover", ops.Crossover, lambda key, space, parents: parents[0]),
        ("nsga2", "crossover", ops.Crossover, lambda key, space, parents: tuple(parents)),
        ("moead", "mutation", ops.Mutation, lambda key, space, x: x.astype(int)),
        ("moead", "variation", ops.Variation, lambda key, space, parents: None),
        ("nsga2", "survival", ops.Survival, lambda key, members, rank, count: jnp.arange(count)),
        ("moead", "scalarizing", ops.Scalarizing, lambda offset, weights: offset * weights),
        ("moead", "constraint_rule", ops.ConstraintRule, lambda key, state, duels: duels.pool),
    ],
)
def test_a_part_that_returns_the_wrong_thing_is_named(name, keyword, kind, call):
    part = type("Faulty", (kind,), {"__call__": staticmethod(call)})()
    with pytest.raises((TypeError, ValueError), match="Faulty must return"):
        trace(mj.algorithms.get(name, pop_size=7, **{keyword: part}))


def test_what_a_users_part_returns_is_clipped_to_the_box():
    class Far(ops.Mutation):
        def __call__(self, key, space, x):
            return x + 100

    children = jax.jit(ops.Genetic(mutation=Far()))(
        jax.random.key(0), PROBLEM.space, jnp.ones((2, 3, 2))
    )
    np.testing.assert_array_equal(children, np.tile(PROBLEM.upper, (3, 1)))
