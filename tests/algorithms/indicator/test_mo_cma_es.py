import jax
import jax.numpy as jnp
import numpy as np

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
