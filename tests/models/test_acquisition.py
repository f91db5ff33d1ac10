"""Scores of points, against moocore and SciPy."""

import jax
import moocore
import numpy as np
import pytest
from scipy import integrate, stats

from moejax.models import acquisition

pytestmark = pytest.mark.usefixtures("float64")


@pytest.mark.parametrize("n_obj", [2, 4])
def test_the_hypervolume_improvement_is_moocores_up_to_a_factor(n_obj):
    random, reference = np.random.default_rng(0), np.full(n_obj, 1.1)
    front = random.dirichlet(np.ones(n_obj), 6) ** 0.5
    # Certain and far ahead; near the front; behind it, and uncertain; near the reference point.
    mean = np.array([[0.1] * n_obj, front[0] - 0.1, front[1] + 0.05, [0] * (n_obj - 1) + [0.9]])
    deviation = np.array([0, 0.05, 0.3, 0.1])[:, None] * np.linspace(0.5, 1.5, n_obj)
    drawn = mean + deviation * stats.norm.ppf(stats.qmc.Sobol(n_obj, seed=0).random(1024))[:, None]
    volumes = [
        [moocore.hypervolume(np.vstack([front, f]), ref=reference) for f in each] for each in drawn
    ]
    expected = np.mean(volumes, axis=0) - moocore.hypervolume(front, ref=reference)

    def score(key):
        slots, rays = np.vstack([front, [np.inf] * n_obj]), acquisition.draw_rays(key, n_obj)
        return acquisition.log_hypervolume_improvement(mean.T, deviation.T, slots, reference, rays)

    scores = jax.jit(jax.vmap(score))(jax.random.split(jax.random.key(0), 2000))
    factors = np.exp(scores).mean(axis=0) / expected
    np.testing.assert_allclose(factors, factors.mean(), rtol=0.1)


def test_the_expected_improvement_is_the_integral_also_far_in_the_tail():
    z = np.array([8, 2, 0, -1, -2.99, -3.01, -5, -12, -30])
    # The improvement t has the density pdf(z − t), which is pdf(z) exp(z t − t² / 2).
    areas = [integrate.quad(lambda t, z: t * np.exp(z * t - t**2 / 2), 0, 30, (v,))[0] for v in z]
    expected = np.log(0.2 * np.array(areas)) + stats.norm.logpdf(z)
    found = jax.jit(acquisition.log_expected_improvement)(1 - 0.2 * z, 0.2, 1.0)
    np.testing.assert_allclose(found[z > -3], expected[z > -3], atol=1e-7)
    np.testing.assert_allclose(found, expected, atol=0.03)


def test_the_chance_to_be_feasible_is_near_the_normal_one():
    mean = np.array([np.linspace(-8, 8, 33), np.full(33, -0.5)])
    deviation = np.broadcast_to([[2.0], [1.0]], mean.shape).copy()
    deviation[0, [0, 16, 32]] = 0  # certain: inside, on the boundary, outside
    expected = stats.norm.cdf(-mean[0] / 2)
    expected[[0, 16, 32]] = 1, 1, 0
    found = np.exp(jax.jit(acquisition.log_feasibility)(mean, deviation))
    np.testing.assert_allclose(found, expected * stats.norm.cdf(0.5), atol=0.02)
