"""Configurations as pytrees, and start, ask, tell, init and step as users call them."""

import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import moejax as mj
from moejax.core.pytree import Pytree

KEY = jax.random.key(0)
PROBLEM = mj.problems.get("constr")
ALGORITHM = mj.algorithms.nsga2(7)


def test_classes_with_the_same_fields_run_their_own_code():
    def kind(number):
        body = {"__annotations__": {"value": float}, "apply": lambda self: self.value + number}
        return type(f"Rule{number}", (Pytree,), body)

    apply = jax.jit(lambda rule: rule.apply())
    assert [int(apply(kind(number)(0.0))) for number in range(22)] == list(range(22))


def test_steps_seeds_and_rates_trace_once():
    traces = []

    @jax.jit
    def step(algorithm, problem, state):
        traces.append(1)
        return algorithm.step(problem, state)

    for seed, index in enumerate([15, 15.0, np.float32(15), 2]):
        problem, algorithm = (
            mj.problems.get("constr"),
            mj.algorithms.nsga2(7, crossover_index=index),
        )
        state = algorithm.init(problem, jax.random.key(seed))
        for _ in range(10):
            state = step(algorithm, problem, state)
    assert len(traces) == 1
    assert (int(state.generation), int(state.evaluations)) == (10, 77)


def test_ask_and_tell_from_outside_equal_init_and_step():
    outside = mj.Problem(None, PROBLEM.lower, PROBLEM.upper, n_obj=2, n_constraints=2)
    state = ALGORITHM.start(outside, KEY)
    assert int(state.evaluations) == 0
    for _ in range(2):
        x, state = ALGORITHM.ask(outside, state)
        state = ALGORITHM.tell(outside, state, x, *PROBLEM.evaluate(x))
    stepped = ALGORITHM.step(PROBLEM, ALGORITHM.init(PROBLEM, KEY))
    assert state.key == stepped.key
    np.testing.assert_allclose(state.population.x, stepped.population.x, rtol=1e-5)
    np.testing.assert_allclose(state.population.f, stepped.population.f, rtol=1e-5)


def test_only_the_positive_part_of_a_constraint_counts():
    x, state = ALGORITHM.ask(PROBLEM, ALGORITHM.start(PROBLEM, KEY))
    g = np.tile([-5.0, 2.0], (7, 1))
    g[0, 0] = np.nan
    state = ALGORITHM.tell(PROBLEM, state, x, np.ones((7, 2)), g)
    assert state.population.violation.tolist() == [2] * 6 + [np.inf]
    assert int(state.failures) == 1


def test_a_changed_constant_is_not_served_from_the_cache():
    scale = np.ones(2)

    def objectives(x):
        return x * scale.copy()

    first = mj.Problem(objectives, [0, 0], [1, 1]).evaluate(jnp.ones(2))[0]
    scale[:] = 3
    second = mj.Problem(objectives, [0, 0], [1, 1]).evaluate(jnp.ones(2))[0]
    assert (first.tolist(), second.tolist()) == ([1, 1], [3, 3])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mj.algorithms.get("nsgaa2"), "Did you mean 'nsga2'"),
        (lambda: mj.algorithms.nsga2(mutation_indx=3), "Did you mean 'mutation_index'"),
        (lambda: mj.algorithms.nsga2(crossover_index="20"), "crossover_index must be a number"),
        (lambda: ALGORITHM.init(PROBLEM, 0), r"jax.random.key\(0\)"),
        (lambda: ALGORITHM.init("zdt1", KEY), "Expected a Problem"),
        (lambda: ALGORITHM.step(ALGORITHM.start(PROBLEM, KEY), PROBLEM), "and then a State"),
        (lambda: mj.algorithms.rvea().init(PROBLEM, KEY), "Pass generations="),
        (lambda: mj.Problem(lambda x: x[0], [0], [1]), "at least two objectives"),
        (lambda: mj.Problem(lambda x: jnp.eye(2), [0], [1]), r"returned shape \(2, 2\)"),
        (lambda: PROBLEM.evaluate(np.zeros(3)), "has 2 variables"),
        (
            lambda: ALGORITHM.step(mj.problems.get("zdt1"), ALGORITHM.start(PROBLEM, KEY)),
            "does not belong to",
        ),
        (
            lambda: ALGORITHM.tell(
                PROBLEM,
                ALGORITHM.start(PROBLEM, KEY),
                np.ones((7, 2)),
                np.ones((6, 2)),
                np.ones((7, 2)),
            ),
            r"needs \(7, 2\)",
        ),
    ],
)
def test_mistakes_get_one_clear_error(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()


def test_importing_is_light_and_changes_no_setting():
    program = """
import sys, jax
from jax._src import xla_bridge
before = dict(jax.config.values)
import moejax
assert not xla_bridge.backends_are_initialized()
assert not {"pandas", "matplotlib", "scipy.stats", "pymoo"} & set(sys.modules)
assert all(jax.config.values[name] == value for name, value in before.items())
"""
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0
