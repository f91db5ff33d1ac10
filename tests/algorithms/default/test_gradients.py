"""The default's gradient steps, against fronts that are known."""

import jax
import jax.numpy as jnp
import moocore
import numpy as np
import pytest

import moejax as mj

SHIFT = np.random.default_rng(0).uniform(0.2, 0.8, 98)
TRUE = np.column_stack([np.linspace(0, 1, 100), 1 - np.linspace(0, 1, 100) ** 2])


def concave(x, factor):
    """ZDT2 with shifted optima. Its gradient is multiplied by `factor`."""
    x = scaled_gradient(x, factor)
    g = 1 + ((x[1:] - SHIFT) ** 2).sum()
    return [x[0], g - x[0] ** 2 / g]


@jax.custom_jvp
def scaled_gradient(x, factor):
    return x


scaled_gradient.defjvp(lambda given, tangents: (given[0], given[1] * tangents[0]))
CONCAVE = mj.Problem(concave, np.zeros(99), np.ones(99), data=1.0)  # too few for a strategy


def share(result):
    return moocore.hypervolume(result.front.f, ref=1.1) / moocore.hypervolume(TRUE, ref=1.1)


def test_gradients_find_a_concave_front_and_its_ends():
    result = mj.minimize(CONCAVE, evaluations=5000)
    assert share(result) > 0.98
    np.testing.assert_allclose(result.front.f.min(axis=0), 0, atol=1e-3)
    assert result.evaluations == 5000
    assert 200 < result.gradients <= 32 * 49


def distance(runs):
    return np.mean([moocore.igd_plus(run.front.f, TRUE) for run in runs])


@pytest.fixture(scope="module")
def without():
    runs = mj.minimize(CONCAVE, mj.algorithms.auto(gradients=False), generations=40, seed=range(3))
    assert runs.gradients.tolist() == [0] * 3
    return distance(runs)


@pytest.mark.parametrize("factor", [0.0, np.nan, -1.0])
def test_a_gradient_of_no_use_costs_little(without, factor):
    runs = mj.minimize(CONCAVE.with_data(factor), generations=40, seed=range(3))
    assert distance(runs) < 1.25 * without
    assert runs.gradients.max() < 32 * 40 / 2  # half of what useful ones get


def test_a_checkpoint_goes_on_when_a_larger_budget_changes_the_choice(tmp_path):
    first = mj.minimize(CONCAVE, evaluations=300, checkpoint=tmp_path)
    assert "small rounds" in first.method
    later = mj.minimize(CONCAVE, evaluations=5000, checkpoint=tmp_path)
    assert later.evaluations == 5000
    assert (mj.load(tmp_path), mj.load(tmp_path).method) == (later, later.method)
    assert share(later) > 0.98
    assert later != mj.minimize(CONCAVE, evaluations=5000)  # it did not start again


def test_steps_keep_to_constraints_shares_and_whole_numbers():
    """The least sum of squares of shares, of which the first is at least 0.3, is known."""
    weights = np.linspace(0, 1, 30)
    problem = mj.Problem(
        lambda v: {
            "risk": (v["shares"] ** 2).sum() + (v["count"] - 3) ** 2 + (v["y"] ** 2).sum(),
            "gain": v["shares"] @ weights,
        },
        variables={
            "shares": mj.Simplex(30),
            "count": mj.Integer(0, 6),
            "y": mj.Real(-1, 1, shape=2),
        },
        constraints=lambda v: 0.3 - v["shares"][:1],
        equalities=lambda v: v["y"].sum(keepdims=True) - 1,
        maximize="gain",
    )
    front = mj.minimize(problem, evaluations=6000).front
    assert front.feasible.all()
    np.testing.assert_allclose(front.f[:, 0].min(), 0.09 + 0.49 / 29 + 0.5, rtol=2e-3)
    np.testing.assert_allclose(front.f[:, 1].max(), 0.7, rtol=2e-3)
    np.testing.assert_allclose(jnp.sum(problem.decode(front.x)["shares"], axis=1), 1, atol=1e-5)
