"""Both kinds of proposal replace the rows that they are asked for, unless their fit fails."""

import jax
import numpy as np
import pytest

import moejax as mj
from moejax.core.population import from_evaluations
from moejax.models import gaussian_process, log, proposals, quadratic

PROBLEM = mj.Problem(None, [0, 0], [1, 1], n_obj=2)
X = np.random.default_rng(0).uniform([0, 0.2], [1, 0.7], (12, 2))
FALLBACK = np.full((4, 2), 0.875)


def objectives(x):
    return np.c_[x[:, 0], 1 - x[:, 0]] + x[:, 1:]


def by_processes(key, evaluations, members, front):
    settings, under_way = gaussian_process.first_settings(2, 2), log.nothing_under_way(PROBLEM, 4)
    known = evaluations, settings, members, front, under_way
    return proposals.by_hypervolume_improvement(key, PROBLEM, *known, FALLBACK, 3)[0]


def by_quadratics(key, evaluations, members, front):
    return quadratic.local_steps(key, PROBLEM, evaluations, members, front, FALLBACK, 3)


@pytest.mark.parametrize("propose", [by_processes, by_quadratics])
def test_a_fit_gives_better_points_and_a_failed_one_leaves_the_fallback(propose):
    @jax.jit
    def proposed(x, front, logged):
        members = from_evaluations(x, f, np.zeros((len(x), 0)))
        evaluations = {"x": x, "values": logged, "known": f < np.inf, "used": members.valid}
        return propose(jax.random.key(0), evaluations, members, front)

    rank = np.asarray(mj.pareto_rank(objectives(X)))
    x, front = X[np.argsort(rank)], np.sort(rank) == 0
    f = objectives(x).astype(np.float32)
    found = np.asarray(proposed(x, front, f))
    np.testing.assert_array_equal(found[3], FALLBACK[3])
    assert len(np.unique(found, axis=0)) == 4
    assert not (f[:, None] <= objectives(found[:3])).all(axis=2).any()
    np.testing.assert_array_equal(proposed(x, front, f * np.nan), FALLBACK)
