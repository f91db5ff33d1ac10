"""What the default uses for a problem and a budget."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import moejax as mj
from moejax.runs.job import Job
from moejax.runs.plan import Plan


def smooth(x):
    return [(x**2).sum(), ((x - 1) ** 2).sum()]


def looping(x):
    return jax.lax.while_loop(lambda y: y.sum() < 9, lambda y: y + 1, x)[:2]


def calling_back(x):
    return jax.pure_callback(np.sin, x[:2], x[:2], vmap_method="sequential")


def traced(function=smooth, n_var=3, **settings):
    return mj.Problem(function, np.zeros(n_var), np.ones(n_var), **settings)


def box(n_var=3, **settings):
    return mj.BlackBox(smooth, np.zeros(n_var), np.ones(n_var), n_obj=2, **settings)


TOUR = mj.Problem(lambda x: x[:2] * 1.0, variables=mj.Permutation(5))
NOISY = traced(lambda x, key: x[:2] + jax.random.normal(key, (2,)), noisy=True)


def schedule(problem, evaluations, **settings):
    job = Job(problem, mj.algorithms.auto(**settings), np.uint32(0))
    return Plan(evaluations=evaluations).schedule(job)


@pytest.mark.parametrize(
    ("problem", "evaluations", "settings", "expected", "words"),
    [
        (traced(), 100, {}, (True, False, 4), "evaluations are few"),
        (traced(), 1000, {}, (False, True, 8), "JAX can differentiate"),
        (traced(), 10_000, {}, (False, True, 0), "the problem."),
        (traced(), None, {}, (False, True, 0), "used gradients"),
        (traced(), 100, {"gradients": True}, (False, True, 8), "gradients=True"),
        (traced(), 10_000, {"model": True}, (True, False, 4), "model=True"),
        (traced(), 10_000, {"gradients": False}, (False, False, 0), "gradients=False"),
        (traced(n_var=65), 100, {}, (False, True, 8), "used gradients"),
        (traced(looping), None, {}, (False, True, 0), "used gradients"),
        (traced(looping, 65), None, {}, (False, False, 0), "no reverse derivative"),
        (traced(calling_back), None, {}, (False, False, 0), "cannot differentiate"),
        (NOISY, None, {}, (False, False, 0), "noisy"),
        (TOUR, 100, {}, (False, False, 4), "permutation"),
        (box(), 10_000, {}, (True, False, 4), "costly"),
        (box(workers=6), 100, {}, (True, False, 6), "small rounds"),
        (box(), 100, {"pop_size": 20}, (True, False, 0), "costly."),
        (box(65), 100, {}, (False, False, 4), "up to 64 variables"),
        (box(100), 1000, {}, (False, False, 0), "evolution strategy"),
        (box(100), 999, {}, (False, False, 4), "neither"),
        (box(100, repair=abs), 1000, {}, (False, False, 4), "neither"),
        (traced(n_var=100), None, {}, (False, True, 0), "the problem."),
    ],
)
def test_the_choice_and_its_reason(problem, evaluations, settings, expected, words):
    found = schedule(problem, evaluations, **settings)
    assert tuple(found.choices[name] for name in ("model", "gradients", "round_unit")) == expected
    assert words in found.method


@pytest.mark.parametrize(
    ("problem", "settings", "words"),
    [
        (box(), {"gradients": True}, "cannot differentiate"),
        (TOUR, {"gradients": True}, "no variable is real"),
        (TOUR, {"model": True}, "permutation"),
        (traced(), {"model": True, "gradients": True}, "one of the two"),
        (traced(), {"pop_size": 200}, "lower pop_size"),
    ],
)
def test_what_cannot_be_had_is_refused(problem, settings, words):
    with pytest.raises(ValueError, match=words):
        schedule(problem, 100, **settings)


def test_a_state_of_the_functional_core_gets_the_same_parts():
    for problem, part in ((traced(), "walkers"), (mj.Problem(None, [0], [1], n_obj=2), "models")):

        def begun(key, problem=problem):
            algorithm = mj.algorithms.auto()
            x, state = algorithm.ask(problem, algorithm.start(problem, key))
            assert len(x) == 100
            return algorithm.tell(problem, state, x, jnp.zeros((100, 2))).memory

        optional = jax.eval_shape(begun, jax.random.key(0)).keys() & {"walkers", "models", "wanted"}
        assert optional == {part}
