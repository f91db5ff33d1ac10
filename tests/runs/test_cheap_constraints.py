"""A design that breaks a constraint needs no objectives."""

import jax.numpy as jnp
import numpy as np
import pytest

import moejax as mj
from moejax.core.evaluation import Evaluation
from moejax.core.population import from_evaluations

NAN, INF = np.nan, np.inf


def misfit(x):
    return ((x - 0.7) ** 2).sum() - 0.05**2


def simulate(x):
    return ([NAN, NAN], [misfit(x)]) if misfit(x) > 0 else ([x[0], 1 - x[0] + x[1]], [-INF])


TRACED = mj.Problem(
    lambda x: jnp.where(misfit(x) > 0, INF, jnp.array([x[0], 1 - x[0] + x[1]])),
    [0, 0],
    [1, 1],
    constraints=misfit,
)
BOX = mj.BlackBox(simulate, [0, 0], [1, 1], n_obj=2, n_constraints=1)


@pytest.mark.parametrize("problem", [TRACED, BOX], ids=["traced", "black box"])
def test_the_violation_alone_leads_to_the_feasible_region(problem):
    first, last = (mj.minimize(problem, mj.algorithms.nsga2(8), generations=n) for n in (0, 100))
    assert first.failures == last.failures == 0
    assert not first.front.feasible.any()
    assert np.isinf(first.f).all()
    assert last.front.feasible.all()
    np.testing.assert_allclose(last.front.f[:, 0], last.front.x[:, 0])


def test_the_host_and_the_device_agree_on_what_has_failed():
    f, g, violation = zip(
        (1, [-1, -INF], 0),
        (NAN, [2, NAN], 2),
        (INF, [2, 1], 3),
        (NAN, [-1, 0], INF),
        (NAN, [NAN, NAN], INF),
        (1, [2, NAN], INF),
        (NAN, [2, INF], INF),
        strict=True,
    )
    f, g = np.array(f)[:, None], np.array(g)
    assert from_evaluations(f, f, g).violation.tolist() == list(violation)
    assert Evaluation(f, f, g).failed.tolist() == np.isinf(violation).tolist()
