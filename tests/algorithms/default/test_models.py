"""The default on few evaluations. All the black boxes have one shape, and so share programs."""

from concurrent.futures import ThreadPoolExecutor

import jax.numpy as jnp
import moocore
import numpy as np
import pytest

import moejax as mj

CENTRES = np.array([[0.2, 0.3, 0.7, 0.4], [0.8, 0.6, 0.3, 0.5]])
LENGTH = np.linalg.norm(CENTRES[0] - CENTRES[1])
TRUE = (LENGTH * np.column_stack([np.linspace(0, 1, 500), np.linspace(1, 0, 500)])) ** 2


def bowls(x):
    return ((x[None] - CENTRES) ** 2).sum(axis=1)


def box(function=bowls, **settings):
    return mj.BlackBox(function, np.zeros(4), np.ones(4), n_obj=2, **settings)


def share(result):
    ours, best = (moocore.hypervolume(f, ref=1.1 * LENGTH**2) for f in (result.front.f, TRUE))
    return ours / best


@pytest.fixture(scope="module")
def straight():
    return mj.minimize(box(), evaluations=110)


def test_a_hundred_evaluations_find_nearly_the_whole_front(straight):
    assert share(straight) > 0.97
    assert (straight.evaluations, len(straight.log), straight.generations) == (110, 110, 1)
    assert straight.valid.tolist() == [True] * 100
    assert "Gaussian processes" in straight.method


def test_any_budget_is_spent_and_can_be_extended(straight, tmp_path):
    calls = []
    counting = box(lambda x: calls.append(1) or bowls(x), version=1)
    for budget in (21, 50, 103, 110):
        result = mj.minimize(counting, evaluations=budget, checkpoint=tmp_path)
        assert result.evaluations == len(calls) == budget
    np.testing.assert_array_equal(result.x, straight.x)


def test_up_to_four_workers_make_the_same_run(straight):
    with ThreadPoolExecutor(3) as pool:
        result = mj.minimize(box(executor=pool, workers=3), evaluations=110)
    np.testing.assert_array_equal(result.x, straight.x)


@pytest.mark.filterwarnings("ignore:An evaluation")
@pytest.mark.parametrize("no_result", [np.nan, 1e10])
def test_a_region_without_results_is_avoided(no_result):
    half = box(lambda x: bowls(x) if x[3] < 0.55 else np.full(2, no_result))
    result = mj.minimize(half, evaluations=80)
    assert share(result) > 0.9
    assert (result.log["x4"][12:] >= 0.55).mean() < 0.25


def test_a_flat_function_ends_no_run():
    assert mj.minimize(box(lambda x: np.ones(2)), evaluations=40).evaluations == 40


def test_local_models_go_on_where_the_processes_stop():
    result = mj.minimize(box(), evaluations=500)
    best = TRUE[mj.select(TRUE, 100)]
    assert moocore.igd_plus(result.front.f, TRUE) < 1.5 * moocore.igd_plus(best, TRUE)


def test_designs_that_are_asked_for_one_by_one_allow_for_each_other(tmp_path):
    campaign = mj.Campaign(mj.Problem(None, np.zeros(4), np.ones(4), n_obj=2), tmp_path)
    for count in (12, 4, 4, 4):
        designs = campaign.ask(count)
        f = np.array([bowls(x) for x in designs.to_numpy()])
        campaign.tell(designs.assign(f1=f[:, 0], f2=f[:, 1]))
    f = np.array([bowls(campaign.ask(1).to_numpy()[0]) for _ in range(4)])
    assert np.median(np.sqrt(f).sum(axis=1)) < 1.05 * LENGTH
    assert np.diff(np.sort(f[:, 0])).min() > 0.02 * LENGTH**2


@pytest.mark.full
def test_many_seeds_of_a_traced_problem_are_one_batch():
    problem = mj.Problem(
        lambda v: bowls(jnp.append(v["x"], 0.45)) + (v["kind"] != 1) + 0.1 * abs(v["count"] - 4),
        variables={
            "x": mj.Real(0, 1, shape=3),
            "kind": mj.Categorical(list("abc")),
            "count": mj.Integer(0, 9),
        },
        constraints=lambda v: v["x"][:1] - 0.7,
    )
    runs = mj.minimize(problem, evaluations=70, seed=range(2), batching="vmap")
    assert runs.evaluations.tolist() == [70, 70]
    assert min(map(share, runs)) > 0.8
