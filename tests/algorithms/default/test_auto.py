"""The default algorithm: what it keeps, what it ignores, and when it is not the default."""

import shutil
from pathlib import Path

import jax
import jax.numpy as jnp
import moocore
import numpy as np
import pytest

import moejax as mj
from moejax.algorithms.default import shares
from moejax.algorithms.default.auto import thin
from moejax.runs.minimize import default_algorithm
from tests.runs.samples import THREE

AUTO = mj.algorithms.auto(20)
RING = mj.Problem(
    lambda x, units: units[:2] * jnp.stack([x[0] + x[2] ** 2, 1 - x[0] ** 0.5 + x[1] ** 2]),
    [0, -1, -1],
    [1, 1, 1],
    constraints=lambda x, units: units[2:] * jnp.stack([0.1 - x[0], jnp.abs(x[1]) - 0.5]),
    data=np.ones(4),
)


@jax.jit
def recorded(problem, key):
    def step(state, _):
        x, state = AUTO.ask(problem, state)
        f, g = problem.evaluate(x)
        return AUTO.tell(problem, state, x, f, g), (f, g)

    state, first = step(AUTO.start(problem, key), None)
    state, later = jax.lax.scan(step, state, length=40)
    return state, *(jnp.vstack([a, *b]) for a, b in zip(first, later, strict=True))


@pytest.mark.parametrize("seed", range(5))
def test_the_front_is_chosen_from_all_that_was_evaluated(seed):
    state, f, g = recorded(RING, jax.random.key(seed))
    best = moocore.filter_dominated(np.array(f)[(np.array(g) <= 0).all(axis=1)])
    front = mj.Front.of(RING, state)
    assert len(best) > 2 * len(front) == 40
    assert set(map(tuple, front.f.tolist())) <= set(map(tuple, best.tolist()))
    np.testing.assert_array_equal(front.f.min(axis=0), best.min(axis=0))
    ours, greedy = (moocore.hypervolume(f, ref=1.1) for f in (front.f, best[mj.select(best, 20)]))
    assert ours > 0.998 * greedy
    assert front.select(2).f.tolist() == front.f[[0, -1]].tolist()


def test_units_change_no_bit():
    other = RING.with_data(2.0 ** np.array([-20, 30, 20, -20]))
    ours, theirs = (recorded(each, jax.random.key(0))[0].population.x for each in (RING, other))
    np.testing.assert_array_equal(ours, theirs)


def test_from_four_objectives_on_the_least_shifted_distance_goes_each_time():
    for seed in range(10):
        f = np.abs(np.random.default_rng(seed).normal(size=(24, 5)))
        f = (f / np.linalg.norm(f, axis=1, keepdims=True)).astype(np.float32)
        points, kept = (f - f.min(axis=0)) / np.ptp(f, axis=0), list(range(24))
        while len(kept) > 6 + seed:
            gaps = {
                i: min(np.linalg.norm(np.maximum(points[j] - points[i], 0)) for j in kept if j != i)
                for i in set(kept) - set(f.argmin(axis=0))
            }
            kept.remove(min(gaps, key=gaps.get))
        assert np.flatnonzero(jax.jit(thin)(f, np.ones(24, bool), 6 + seed)).tolist() == kept


def test_the_option_that_succeeds_gets_all_but_the_fixed_shares():
    record = shares.draw(jax.random.key(0), shares.init_statistics((2, 1, 1), 4000), (2, 1, 1))
    np.testing.assert_allclose(np.bincount(record["choice"]) / 4000, [0.5, 0.25, 0.25], atol=0.03)
    record = shares.draw(jax.random.key(1), shares.credit(record, record["choice"] == 2), (2, 1, 1))
    np.testing.assert_allclose(
        np.bincount(record["choice"]) / 4000, [0.25, 0.125, 0.625], atol=0.03
    )


@pytest.mark.full
def test_it_finds_the_front_behind_hard_constraints():
    reference = mj.problems.get("mw9").pareto_front()
    for run in mj.minimize("mw9", evaluations=30_000, seed=range(3)):
        assert (run.algorithm, len(run.front), run.front.feasible.all()) == ("auto", 100, True)
        assert moocore.igd(run.front.f, reference) < 0.05


def test_a_checkpoint_of_the_former_default_goes_on_with_it(tmp_path):
    sample = Path(__file__).parents[2] / "runs/data/version-1/checkpoint-default"
    folder = shutil.copytree(sample, tmp_path / "copy")
    for generations in (3, 4):
        result = mj.minimize(THREE, generations=generations, checkpoint=folder)
        assert (result.algorithm, result.evaluations) == ("nsga3", 91 * (generations + 1))


def test_calls_that_only_the_former_default_can_serve_keep_it(tmp_path):
    assert default_algorithm(THREE, tmp_path, {"pop_size": 1000}) == "auto"
    assert default_algorithm(RING, settings={"pop_size": 10_000}) == "nsga2"
