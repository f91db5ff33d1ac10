"""The evolution strategy: `mo-es`, and when `auto` turns to it."""

import math
import re

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import moejax as mj

pytestmark = pytest.mark.slow

COUNT = 120
ENDS = np.random.default_rng(0).normal(0, 0.3, (2, COUNT)).astype(np.float32)
LENGTH = np.linalg.norm(ENDS[0] - ENDS[1])


def distances(x, numpy=jnp):
    """Squared, to two points. Their roots add up to 1 on the line between those, and else more."""
    return numpy.stack([((x - end) ** 2).sum(axis=-1) for end in ENDS[:, None]], -1) / LENGTH**2


def weights(function, **more):
    return mj.Problem(function, variables=mj.Parameters(jnp.zeros(COUNT)), **more)


@pytest.mark.full
def test_auto_finds_the_front_of_a_model_whose_gradient_is_zero():
    problem = weights(lambda x: jax.lax.stop_gradient(distances(x[None])[0]))
    result = mj.minimize(problem, evaluations=20_000)
    assert "evolution strategy" in result.method
    roots = np.sqrt(distances(result.front.x, np))
    assert np.median(roots.sum(axis=1)) < 1.02
    assert roots.min(axis=0).max() < 0.15


def test_under_noise_it_keeps_a_constraint_and_reports_what_its_designs_have():
    def objectives(x, key):
        return distances(x[None])[0] * (1 + 0.2 * jax.random.normal(key, (2,)))

    problem = weights(
        objectives, constraints=lambda x, key: 0.1 - distances(x[None])[0, 0], noisy=True
    )
    result = mj.minimize(problem, evaluations=20_000)
    front, true = result.front, distances(result.front.x, np)
    assert (result.evaluations, "evolution strategy" in result.method) == (20_000, True)
    assert len(front) >= 8
    assert np.median(np.sqrt(true).sum(axis=1)) < 1.05
    assert 0.1 <= true[:, 0].min() < 0.15
    assert (abs(front.f - true) < 4 * front.standard_error).all()


def test_no_array_of_a_step_is_larger_than_a_few_populations():
    problem = mj.Problem(lambda x: x[:2], variables=mj.Parameters(jnp.zeros(5000)))
    algorithm = mj.algorithms.mo_es(20)
    program = jax.make_jaxpr(lambda key: algorithm.step(problem, algorithm.init(problem, key)))
    shapes = re.findall(r"\w\[([\d,]+)\]", str(program(jax.random.key(0))))
    assert 20 * 5000 <= max(math.prod(map(int, s.split(","))) for s in shapes) <= 4 * 20 * 5000


def test_too_many_centres_are_refused():
    with pytest.raises(ValueError, match="needs pop_size=120"):
        mj.minimize("zdt1", mj.algorithms.mo_es(centres=40))
    with pytest.raises(ValueError, match="centres"):
        mj.algorithms.mo_es(centres=0)
