"""ParEGO, K-RVEA and EHVI. Data selects the hard cases, so that each compiles one program."""

import jax
import jax.numpy as jnp
import moocore
import numpy as np
import pytest

import moejax as mj
from moejax.algorithms.surrogate import krvea

NAMES = "parego", "krvea", "ehvi"
EVALUATIONS = 51  # so the last step is a partial one


def objectives(v, data, numpy=jnp):
    x = v["x"]
    radius = 1 + 4 * ((x[1:] - 0.3) ** 2).sum(axis=0) + (v["count"] - 3) ** 2 / 8
    f = radius * numpy.stack([x[0], (1 - x[0]) * data["unit"]])
    return numpy.where(x[2] > data["fails_above"], numpy.nan, f)


PROBLEM = mj.Problem(
    objectives,
    variables={"x": mj.Real([0] * 3, [1] * 3), "count": mj.Integer(0, 7)},
    constraints=lambda v, data: data["least"] - v["x"][1],
    data={"unit": 1e4, "fails_above": 2.0, "least": 0.4},
)


def solve(name, **data):
    small = {"initial_points": 12, "infill_points": 2, "training_points": 32}
    algorithm = mj.algorithms.get(name, pop_size=20, **small)
    problem = PROBLEM.with_data(PROBLEM.data | data)
    return mj.minimize(problem, algorithm, evaluations=EVALUATIONS, seed=range(3), workers=1)


def volume(f):
    return moocore.hypervolume(np.asarray(f, float) / [1, 1e4], ref=1.5)


def volume_of_random_points(count, seed):
    random = np.random.default_rng(seed)
    v = {"x": random.random((3, count)), "count": random.integers(8, size=count)}
    return volume(objectives(v, jax.device_get(PROBLEM.data), np).T[v["x"][1] >= 0.4])


@pytest.mark.parametrize("name", NAMES)
class TestRuns:
    def test_it_beats_three_times_as_many_random_points(self, name):
        result = solve(name)
        assert result.evaluations.tolist() == [EVALUATIONS] * 3
        assert all(run.front.feasible.all() for run in result)
        random = np.median([volume_of_random_points(3 * EVALUATIONS, seed) for seed in range(21)])
        assert np.median([volume(run.front.f) for run in result]) > random

    def test_it_avoids_a_region_that_fails(self, name):
        result = solve(name, fails_above=0.4, least=0.0)
        assert 0 < result.failures.mean() < 0.45 * EVALUATIONS  # 60% of random points fail
        assert (result.x[result.valid][:, 2] <= 0.4).all()

    def test_it_finds_a_small_feasible_region_though_an_objective_is_flat(self, name):
        result = solve(name, least=0.998, unit=0.0)
        assert all(run.front.feasible.all() for run in result)


def test_the_training_points_are_the_front_and_the_newest_with_their_failures():
    problem = mj.Problem(None, [0], [20], n_obj=2)
    algorithm = mj.algorithms.ehvi(4, initial_points=2, infill_points=2, training_points=6)
    state = algorithm.start(problem, jax.random.key(0))
    state = algorithm.tell(problem, state, [[1], [2]], [[0, 1], [1, 0]])
    for x in range(3, 10):  # one point a step, so an empty slot fills up each
        state = algorithm.tell(problem, state, [[x]], [[np.nan if x == 8 else x] * 2])
    log = state.memory["log"]
    known = dict(zip(log["x"][:, 0].tolist(), log["known"].all(axis=1).tolist(), strict=True))
    assert known == {1: True, 2: True, 6: True, 7: True, 8: False, 9: True}


def test_krvea_takes_the_best_of_each_cluster_of_directions():
    angles = np.array([0.0, 0.7, 1.5, 0.1, 0.8, 1.4, 0.75, 0.05])
    directions = np.c_[np.cos(angles), np.sin(angles)]
    violation, score = np.array([[0, 0, 2, 0, 0, 1, 0, 1], [5, 4, 1, 3, 6, 9, 0, 0]], float)

    def chosen(mask):
        index, found = jax.jit(krvea.choose, static_argnums=2)(
            directions, mask, 3, violation, score
        )
        return sorted(index[found].tolist())

    assert chosen(np.arange(8) != 6) == [1, 3, 5]
    assert chosen(np.arange(8) >= 6) == [6, 7]
    assert chosen(np.zeros(8, bool)) == []


def test_the_first_sample_is_the_published_one_while_it_leaves_room():
    def first(name, n_var, **settings):
        problem = mj.problems.get("zdt1", n_var=n_var)
        return mj.algorithms.get(name, **settings).costs(problem).first

    assert [first(name, 4) for name in NAMES] == [43, 43, 10]
    assert [first(name, 30) for name in NAMES] == [50, 50, 50]
    assert first("krvea", 10, initial_points=109) == 109
    with pytest.raises(ValueError, match="Raise training_points"):
        mj.algorithms.parego(initial_points=329)
