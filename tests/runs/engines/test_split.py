"""The algorithm is compiled apart from the objective, and a chunk's runs stay apart."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import moejax as mj
from moejax.evaluators.host import HostEvaluator
from moejax.runs.engines import fused
from moejax.runs.job import Job
from moejax.runs.plan import Plan
from tests.runs.watching import compilations, traces

SMALL = mj.algorithms.nsga2(12)


def bowls(centre, **more):
    def objectives(x, *data):
        return jnp.stack([jnp.sum(x**2), jnp.sum((x - centre - sum(map(jnp.mean, data))) ** 2)])

    return mj.Problem(objectives, [-1.0] * 30, [2.0] * 30, **more)


def test_an_edited_objective_compiles_alone():
    mj.minimize("zdt1", SMALL, generations=1)
    names = [f"width{number}" for number in range(30)]
    for problem in (bowls(0.3125), bowls(0.4375, name="other", variable_names=names, data=0.25)):
        with compilations() as compiled, traces() as traced:
            result = mj.minimize(problem, SMALL, generations=3, seed=range(2))
        assert (len(compiled), len(traced)) == (1, 1)
        np.testing.assert_allclose(result.f, problem.evaluate(result.x)[0], rtol=1e-5)


def test_a_study_compiles_only_the_objectives_of_further_problems(tmp_path):
    def run(*centres):
        problems = [bowls(centre, name=f"bowls{centre}") for centre in centres]
        with compilations() as seen:
            mj.Study(problems, [SMALL], 2, generations=2, indicators=["spacing"]).run(tmp_path)
        return len(seen)

    run(0.5)
    assert run(0.51, 0.52, 0.53) == 3


def test_the_first_population_is_that_of_init():
    problem = mj.Problem(lambda x: jnp.where(x[2] < 0.2, jnp.nan, x[:2]), [0] * 30, [1] * 30)
    members = SMALL.init(problem, jax.random.key(5)).population
    result = mj.minimize(problem, SMALL, generations=0, seed=5)
    assert 0 < result.failures == 12 - members.valid.sum()
    assert (result.generations, result.evaluations) == (0, 12)
    np.testing.assert_allclose(result.x[result.valid], members.x[members.valid], rtol=1e-6)


def test_a_seed_has_its_bits_in_any_row_of_any_chunk():
    many = mj.minimize("zdt1", SMALL, generations=20, seed=range(70), workers=1)
    for seed in (0, 23, 24, 69):
        assert many[seed] == mj.minimize("zdt1", SMALL, generations=20, seed=seed)


def test_runs_that_stall_at_different_times_end_as_they_do_alone():
    def run(seed):
        return mj.minimize(
            "zdt1", SMALL, seed=seed, patience=2, tolerance=0.05, history=3, workers=1
        )

    together = run(range(6))
    assert len(set(together.generations.tolist())) > 1
    assert list(together) == [run(seed) for seed in range(6)]


def test_large_data_is_shared_and_never_mixed_up():
    problem, data = bowls(0.0, data=np.zeros(5000)), np.outer([0.5, 1.0], np.ones(5000))
    result = mj.minimize(problem, SMALL, generations=2, seed=range(3), instances=data)
    assert np.array_equal(
        result[1, 2].f, mj.minimize(problem.with_data(data[1]), SMALL, generations=2, seed=2).f
    )
    np.testing.assert_allclose(result.f[0, ..., 1], ((result.x[0] - 0.5) ** 2).sum(-1), rtol=1e-5)


@pytest.mark.parametrize("noisy", [False, True])
def test_workers_share_the_points_of_several_seeds(monkeypatch, noisy):
    def function(x, *generator):
        return x[0] + sum(each.random() for each in generator), 1 - x[0] * x[1]

    def run(workers):
        box = mj.BlackBox(function, [0] * 30, [1] * 30, n_obj=2, noisy=noisy, workers=workers)
        return mj.minimize(box, SMALL, generations=2, seed=range(3))

    alone, sizes, original = run(1), [], HostEvaluator.evaluate

    def evaluate(self, work, deadline):
        sizes.append([len(designs) for _, designs in work])
        return original(self, work, deadline)

    monkeypatch.setattr(HostEvaluator, "evaluate", evaluate)
    np.testing.assert_array_equal(run(2).f, alone.f)
    assert sizes == [[12, 12, 12]] * 3


def test_a_chunk_leaves_room_on_the_host_for_its_histories(monkeypatch):
    monkeypatch.setattr(fused.machine, "host_memory", lambda: 10**10)
    job = Job(mj.problems.get("zdt1"), mj.algorithms.nsga2(), np.uint32(0))
    widths = [
        fused.runs_per_device(job, Plan(history=history).schedule(job), 10**6, 1, 1e12)
        for history in (None, 1)
    ]
    record = 100 * (2 * 4 + 4 + 1)  # f, violation and valid
    assert widths[1] * 251 * record < 10**9 < widths[0] * 251 * record
