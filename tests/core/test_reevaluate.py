"""A state goes on with new data, and into `minimize` and `refine`."""

import jax
import numpy as np
import optax
import pytest

import moejax as mj
from moejax.core.population import map_populations

KEY = jax.random.key(0)


def distances(x, shift):
    return [((x - shift) ** 2).sum() + 10 * shift, -(x**2).sum()]


BEFORE = mj.Problem(distances, [0, 0], [1, 1], data=0.0, maximize=[False, True])
AFTER = BEFORE.with_data(1.0)
CTAEA = mj.algorithms.ctaea(6)


def minimised(x, shift):
    return np.array([distances(point, shift) for point in np.asarray(x)]) * [[1, -1]]


@pytest.fixture(scope="module")
def state():
    return CTAEA.init(BEFORE, KEY)


def test_no_member_and_no_ideal_point_keeps_an_old_value(state):
    others = state.population.replace(x=state.population.x / 2).keep(np.arange(6) < 4)
    new = CTAEA.reevaluate(AFTER, state.replace(memory=state.memory | {"diversity": others}))
    np.testing.assert_array_equal(new.population.x, state.population.x)
    np.testing.assert_allclose(new.population.f, minimised(state.population.x, 1), 1e-6)
    kept = new.memory["diversity"]
    np.testing.assert_allclose(kept.f[kept.valid], minimised(others.x[:4], 1), 1e-6)
    np.testing.assert_array_equal(new.memory["ideal"], new.population.f.min(axis=0))
    assert (new.evaluations, new.generation, new.failures) == (6 + 6 + 4, 0, 0)


@pytest.mark.parametrize("name", ["mts", "mo-cma-es", "moead-awa", "spea", "paes"])
def test_the_state_keeps_its_form_so_that_it_can_be_scanned(name):
    algorithm = mj.algorithms.get(name, pop_size=10)
    before = jax.eval_shape(lambda: algorithm.init(BEFORE, KEY, 5))
    assert set(algorithm.lasting) <= before.memory.keys()
    after = jax.eval_shape(lambda state: algorithm.reevaluate(AFTER, state), before)
    assert repr(map_populations(vars, after)) == repr(map_populations(vars, before))


def test_a_black_box_is_called_for_members_alone(state):
    calls = []
    box = mj.BlackBox(lambda x: calls.append(x) or distances(x, 1), [0, 0], [1, 1], n_obj=2)
    fewer = state.replace(population=state.population.keep(np.arange(6) < 3), memory={})
    new = CTAEA.reevaluate(box, fewer)
    np.testing.assert_allclose(calls, state.population.x[:3])
    np.testing.assert_allclose(new.population.f[:3, 0], minimised(calls, 1)[:, 0], 1e-6)
    with pytest.raises(ValueError, match="initial=state"):
        CTAEA.reevaluate(mj.Problem(None, [0, 0], [1, 1], n_obj=2), state)


def test_a_run_starts_from_a_state_with_the_values_of_its_own_problem(state):
    algorithm = mj.algorithms.nsga2(6)
    result = mj.minimize(AFTER, algorithm, initial=state, generations=0)
    assert sorted(result.x.tolist()) == sorted(state.population.x.tolist())
    np.testing.assert_allclose(result.f * [[1, -1]], minimised(result.x, 1), 1e-6)
    with pytest.raises(ValueError, match="no members yet"):
        mj.minimize(AFTER, algorithm, initial=CTAEA.start(BEFORE, KEY))


def test_a_state_is_refined_only_with_the_problem_that_gave_it(state):
    result = mj.refine(BEFORE, state, optax.sgd(0.1), steps=5)
    np.testing.assert_allclose(result.f * [[1, -1]], minimised(result.x, 0), atol=1e-6)
    assert result.f[:, 0].mean() < state.population.f[:, 0].mean() / 2
    assert result.evaluations == 6 + 6 * 6
    with pytest.raises(ValueError, match="other values"):
        mj.refine(AFTER, state, optax.sgd(0.1))
