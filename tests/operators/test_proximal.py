"""The proximal step, against SLSQP on the same quadratic program."""

import jax
import numpy as np
import pytest
from scipy.optimize import minimize

from moejax.operators.gradient.proximal import proximal_step

N_VAR = 8
step_of = jax.jit(proximal_step, static_argnums=(7, 8))


def by_slsqp(values, jacobian, drift, rates, low, high, n_obj, n_equalities):
    """The last variable is t."""
    rows = np.c_[jacobian, -1.0 * (np.arange(len(values)) < n_obj)]
    split = len(values) - n_equalities
    constraints = [
        {"type": "ineq", "fun": lambda z: -(values + rows @ z)[:split]},
        {"type": "eq", "fun": lambda z: (values + rows @ z)[split:]},
    ]
    found = minimize(
        lambda z: z[-1] + ((z[:-1] - drift) ** 2 / rates).sum() / 2,
        np.zeros(N_VAR + 1),
        method="SLSQP",
        bounds=[*zip(low, high, strict=True), (None, None)],
        constraints=constraints,
        tol=1e-11,
    )
    assert found.success
    return found.x[:-1]


@pytest.mark.parametrize(
    ("n_obj", "n_inequalities", "n_equalities", "width"),
    [(2, 0, 0, 0.5), (3, 0, 0, 0.5), (2, 3, 1, 0.5)],
)
def test_repeated_calls_reach_the_exact_step(float64, n_obj, n_inequalities, n_equalities, width):
    random, count = np.random.default_rng(0), n_obj + n_inequalities + n_equalities
    errors = []
    for _ in range(30):
        jacobian, drift = random.normal(size=(count, N_VAR)), 0.1 * random.normal(size=N_VAR)
        low, high = -random.uniform(0, width, N_VAR), random.uniform(0, width, N_VAR)
        room = random.uniform(0, 0.3, count) * (np.arange(count) < count - n_equalities)
        values = (
            -jacobian @ random.uniform(low, high) / (2 * width) - room
        )  # so that a step is feasible
        given = values, jacobian, drift, 10 ** random.uniform(-1.5, 0, N_VAR), low, high
        multipliers = jax.numpy.asarray((np.arange(count) < n_obj) / n_obj)
        for _ in range(10):
            step, multipliers = step_of(*given, multipliers, n_obj, n_equalities)
        errors.append(abs(step - by_slsqp(*given, n_obj, n_equalities)).max())
    assert max(errors) < 1e-3
