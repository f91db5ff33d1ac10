"""Local models, against exact quadratics and SLSQP."""

import jax
import numpy as np
import pytest
from scipy.optimize import minimize

import moejax as mj
from moejax.models import quadratic

pytestmark = pytest.mark.usefixtures("float64")

WIDTHS, ORIGIN = np.array([1.0, 10.0, 0.5]), np.array([0.5, 4.0, 0.2])


def test_the_fit_recovers_a_quadratic_and_ignores_failures():
    random, weights = np.random.default_rng(0), np.array([0.3, 2.0])
    values, gradients = random.normal(size=3), random.normal(size=(3, 3))
    hessians = random.normal(size=(3, 3, 3)) * 5
    hessians += hessians.transpose(0, 2, 1)
    steps = random.normal(size=(30, 3)) * 0.1
    exact = values + steps @ gradients.T + np.einsum("pi,kij,pj->pk", steps, hessians, steps) / 2
    used, known = np.arange(30) % 7 > 0, np.arange(30) % 5 > 0
    log = {
        "x": ORIGIN + steps * WIDTHS,
        "values": np.where((used & known)[:, None], exact, 1e9),
        "known": np.tile(known[:, None], 3),
        "used": used,
    }
    space = mj.Problem(None, np.zeros(3), WIDTHS, n_obj=2).space
    unit, gradient, hessian, normals = jax.jit(quadratic.fit)(space, log, ORIGIN, values, weights)
    np.testing.assert_allclose(gradient / unit, weights @ gradients[:2], atol=0.01)
    np.testing.assert_allclose(hessian / unit**2, np.tensordot(weights, hessians[:2], 1), atol=0.2)
    np.testing.assert_allclose(normals / unit, gradients[2:], atol=0.01)


def cases(least_curvature):
    random = np.random.default_rng(1)
    for _ in range(20):
        axes = np.linalg.qr(random.normal(size=(4, 4)))[0]
        yield random.normal(size=4), axes * [least_curvature, 1, 3, 10] @ axes.T


def test_within_a_wide_radius_the_step_is_newtons():
    for gradient, hessian in cases(0.1):
        step = jax.jit(quadratic.trust_region_step)(gradient, hessian, 100.0)
        np.testing.assert_allclose(step, -np.linalg.solve(hessian, gradient), atol=1e-3)


@pytest.mark.parametrize("least_curvature", [0.01, 0.0])
@pytest.mark.parametrize("radius", [0.1, 1.5])
def test_a_step_stays_within_the_radius_and_has_most_of_the_best_gain(least_curvature, radius):
    shares = []
    for gradient, hessian in cases(least_curvature):

        def change(step, gradient=gradient, hessian=hessian):
            return step @ gradient + step @ hessian @ step / 2

        step = np.asarray(jax.jit(quadratic.trust_region_step)(gradient, hessian, radius))
        inside = {"type": "ineq", "fun": lambda step: radius**2 - step @ step}
        shares.append(change(step) / minimize(change, step, constraints=inside, method="SLSQP").fun)
        assert np.linalg.norm(step) <= 1.001 * radius
    assert min(shares) > 0.5  # one damping is 1.8 times the one before


def test_at_a_saddle_a_step_goes_downhill_within_the_radius():
    for gradient, hessian in cases(-2.0):
        step = np.asarray(jax.jit(quadratic.trust_region_step)(gradient, hessian, 1.5))
        assert np.linalg.norm(step) <= 1.001 * 1.5
        assert step @ gradient + step @ hessian @ step / 2 < 0
