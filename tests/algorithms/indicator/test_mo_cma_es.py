import jax
import jax.numpy as jnp
import numpy as np
import pytest

import moejax as mj
from moejax.algorithms.indicator.mo_cma_es import Strategy, adapt_covariance, adapt_step_size


def test_the_factored_updates_follow_the_papers_matrix(float64):
    n, target, rng = 3, 1 / (5 + 0.5**0.5), np.random.default_rng(0)
    smoothing, path_rate, rate = target / (2 + target), 2 / (n + 2), 2 / (n**2 + 6)
    sigma, successes, path, covariance = 1e-6, target, np.zeros(n), np.eye(n)
    ours = Strategy(*map(jnp.asarray, (sigma, successes, path, covariance, covariance)))
    adapt = jax.jit(lambda s, success, *rest: adapt_covariance(adapt_step_size(s, success), *rest))
    stalls = 0
    for turn in range(60):
        is_child = rng.random() < (0.9 if turn < 15 else 0.2)
        success = is_child or rng.random() < 0.1
        step = ours.factor @ rng.normal(size=n)
        y = np.array(ours.sigma * step) / sigma
        ours = adapt(ours, success, step, is_child)

        successes = (1 - smoothing) * successes + smoothing * success
        sigma *= np.exp((successes - target) / ((1 + n / 2) * (1 - target)))
        if is_child and successes < 0.44:
            path = (1 - path_rate) * path + np.sqrt(path_rate * (2 - path_rate)) * y
            covariance = (1 - rate) * covariance + rate * np.outer(path, path)
        elif is_child:
            path, stalls = (1 - path_rate) * path, stalls + 1
            added = np.outer(path, path) + path_rate * (2 - path_rate) * covariance
            covariance = (1 - rate) * covariance + rate * added
        factor = np.array(ours.sigma * ours.factor)
        np.testing.assert_allclose(factor @ factor.T, sigma**2 * covariance, rtol=1e-8)
    assert stalls > 0
    np.testing.assert_allclose(ours.factor @ ours.inverse, np.eye(n), atol=1e-10)


def test_it_learns_a_rotated_narrow_valley():
    rotation = np.linalg.qr(np.random.default_rng(0).normal(size=(5, 5)))[0]
    stretch = np.array([1, 10, 100, 300, 1000])

    def distances(x):
        return jnp.stack(
            [jnp.linalg.norm(stretch * (rotation @ x) - end * np.eye(5)[0]) for end in (0, 1)]
        )

    problem = mj.Problem(distances, [-2] * 5, [2] * 5)
    algorithm = mj.algorithms.mo_cma_es(8, sigma=0.1)
    f = mj.minimize(problem, algorithm, generations=2500, seed=range(12)).f
    # The best eight points lie evenly on the line f1 + f2 = 1. Three runs in five find them, and
    # the others stall.
    is_even = (abs(np.sort(f[..., 0]) - np.linspace(0, 1, 8)) < 0.02).all(axis=1)
    assert (is_even & (abs(f.sum(axis=2) - 1) < 1e-3).all(axis=1)).sum() >= 3


def test_a_refusal_names_what_takes_the_memory():
    many, few = (mj.Problem(None, np.zeros(n), np.ones(n), n_obj=2) for n in (50_000, 2))
    with pytest.raises(ValueError, match="covariance matrix for each member: 50,000 variables"):
        mj.algorithms.mo_cma_es().check(many)
    with pytest.raises(ValueError, match="all pairs of members"):
        mj.algorithms.mo_cma_es(500_000).check(few)


def test_its_first_children_are_better_than_random_points():
    def distances(x):
        return np.linalg.norm(x[:, None] - np.array([[0.3], [0.6]]), axis=2)

    problem = mj.Problem(None, np.zeros(10), np.ones(10), n_obj=2)
    algorithm = mj.algorithms.mo_cma_es()
    state = algorithm.start(problem, jax.random.key(0))
    for _ in range(10):
        x, state = algorithm.ask(problem, state)
        state = algorithm.tell(problem, state, x, distances(x))
    ours = mj.indicators.hypervolume(state.population.f, [1.5, 1.5])
    samples = np.random.default_rng(0).random((9, 1000, 10))
    assert ours > np.median([mj.indicators.hypervolume(distances(x), [1.5, 1.5]) for x in samples])


def test_a_checkpoint_with_the_former_sigma_goes_on(tmp_path):
    def run(generations, checkpoint=None, **settings):
        algorithm = mj.algorithms.mo_cma_es(8, **settings)
        return mj.minimize("fon", algorithm, generations=generations, checkpoint=checkpoint).x

    run(2, tmp_path, sigma=0.6)
    with pytest.warns(RuntimeWarning, match=r"began with sigma=0\.6"):
        np.testing.assert_array_equal(run(4, tmp_path), run(4, sigma=0.6))
