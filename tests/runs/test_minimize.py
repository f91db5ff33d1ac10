import os
import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import moejax as mj
from moejax.runs.engines import fused
from moejax.runs.job import Job
from moejax.runs.plan import Plan
from tests.runs.watching import compilations

SMALL = mj.algorithms.nsga2(12)


def solve(algorithm=SMALL, **arguments):
    return mj.minimize("zdt1", algorithm, **({"generations": 5} | arguments))


def shifted(x, centre):
    return jnp.stack([jnp.sum(x**2), jnp.sum((x - centre) ** 2)])


def test_other_seeds_budgets_and_rates_compile_nothing():
    solve()
    with compilations() as seen:
        solve(mj.algorithms.nsga2(12, crossover_rate=0.5), seed=range(9), generations=30, history=4)
    assert seen == []


def test_threads_and_slices_do_not_change_a_run(precision):
    batch = solve(seed=range(9), workers=3)
    assert batch.x.dtype == precision
    assert batch == solve(seed=range(9), workers=1)
    assert batch[7] == solve(seed=7, history=2).replace(history=None)


def test_a_seed_means_its_key():
    expected = solve(seed=[7, 2**32 - 1]).x
    keys = [jax.random.key(7), jax.random.key(2**32 - 1)]
    np.testing.assert_array_equal(solve(seed=keys).x, expected)
    np.testing.assert_array_equal(solve(seed=jax.random.PRNGKey(7)).x, expected[0])
    state = SMALL.init(mj.problems.get("zdt1"), keys[0])
    np.testing.assert_allclose(solve(seed=7, generations=0).x, state.population.x, rtol=1e-6)


def test_the_budget_includes_the_first_population():
    result = mj.minimize("sch", mj.algorithms.nsga2(91), evaluations=1000)
    assert (result.evaluations, result.generations) == (1000, 10)
    assert solve(generations=3, evaluations=1000).evaluations == 48
    assert solve(generations=None).generations == 250


def test_vmap_in_chunks_draws_the_same_numbers(monkeypatch):
    monkeypatch.setattr(fused, "_VMAP_MEMORY_ON_CPU", 130_000)
    job = Job(mj.problems.get("zdt1"), SMALL, np.uint32(0))
    assert 1 < fused.runs_per_device(job, Plan().schedule(job), 7, 1, 130_000) < 7
    exact = mj.Problem(lambda x: x[:2], [0] * 30, [1] * 30)  # so that rounding breaks no tie
    chunked, alone = (
        mj.minimize(exact, SMALL, seed=range(7), generations=1, batching=batching)
        for batching in ("vmap", "map")
    )
    np.testing.assert_allclose(chunked.x, alone.x, atol=1e-5)
    assert chunked.seed.tolist() == list(range(7))


def test_many_devices_and_another_process_give_the_same_bits(tmp_path):
    program = (
        "import sys, jax, moejax as mj; assert jax.device_count() == 4; mj.save(sys.argv[1], "
        "mj.minimize('zdt1', mj.algorithms.nsga2(12), generations=40, seed=range(6), history=9))"
    )
    environment = os.environ | {"JAX_NUM_CPU_DEVICES": "4"}
    subprocess.run([sys.executable, "-c", program, tmp_path / "out"], env=environment, check=True)
    assert mj.load(tmp_path / "out") == solve(generations=40, seed=range(6), history=9)


def test_inside_jit_and_vmap_over_a_rate_and_a_closure():
    def run(rate, centre):
        problem = mj.Problem(lambda x: shifted(x, centre), [-1.0] * 2, [3.0] * 2)
        algorithm = mj.algorithms.nsga2(12, crossover_rate=rate)
        return mj.minimize(problem, algorithm, generations=40, seed=range(3), history=15)

    result = jax.jit(jax.vmap(run))(jnp.array([0.5, 1.0]), jnp.array([1.0, 2.0]))
    assert result.shape == (2, 3)
    assert result.history.generations[1, 2].tolist() == [0, 15, 30, 40]
    np.testing.assert_array_equal(result.history.f[:, :, -1], result.f)
    for index, centre in enumerate([1, 2]):
        # On the true front, the distances to the two centres add up to the distance between them.
        gap = np.sqrt(result[index, 0].front.f).sum(axis=1) - centre * 2**0.5
        assert 0 <= np.median(gap) < 0.1 * centre


def test_instances_add_an_axis_before_the_seeds():
    problem = mj.Problem(shifted, [-1.0] * 2, [3.0] * 2, data=0.0)
    centres = np.array([1.0, 2.0])
    result = mj.minimize(problem, SMALL, generations=3, seed=range(3), instances=centres)
    alone = mj.minimize(problem.with_data(2.0), SMALL, generations=3, seed=1)
    np.testing.assert_array_equal(result[1, 1].f, alone.f)
    with pytest.raises(ValueError, match="Stack the instances"):
        mj.minimize(problem, instances=np.ones((2, 3)))


def test_a_front_is_the_different_non_dominated_points():
    run = solve(seed=range(2))[1]
    f = run.f.tolist()
    best = {tuple(a) for a in f if not any(b != a and b[0] <= a[0] and b[1] <= a[1] for b in f)}
    assert list(map(tuple, run.front.f.tolist())) == sorted(best)
    assert repr(run).startswith(f"Result(nsga2 on zdt1, 72 evaluations, Front({len(best)} points")


def test_a_run_in_which_everything_fails_says_so():
    problem = mj.Problem(lambda x: jnp.log(-x), [1.0] * 2, [2.0] * 2)
    with pytest.warns(RuntimeWarning, match="every evaluation gave a NaN"):
        result = mj.minimize(problem, SMALL, generations=2)
    assert (len(result.front), result.failures) == (0, 36)


def test_progress_goes_to_a_terminal_or_when_asked(capsys):
    solve(seed=range(3))
    assert capsys.readouterr() == ("", "")
    solve(seed=range(3), progress=True)
    assert "100%" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: solve(sed=3), "Did you mean 'seed'"),
        (lambda: solve(seed=-1), "seed must be between 0 and"),
        (lambda: solve(seed=[]), "flat list"),
        (lambda: solve(seed=0.5), "whole number"),
        (lambda: solve(generations=-1), "generations must be at least 0"),
        (lambda: solve(generations=10**9), "Lower generations"),
        (lambda: solve(evaluations=5), "does not cover the first population of 12"),
        (lambda: solve(batching="pmap"), "Unknown batching"),
        (lambda: solve(mj.algorithms.nsga2), "what a call such as"),
        (lambda: mj.minimize("zdt11"), "Did you mean 'zdt1'"),
        (lambda: mj.minimize(shifted), "Wrap a function"),
        (lambda: mj.minimize(mj.Problem(None, [0], [1], n_obj=2), SMALL), "algorithm.tell"),
        (lambda: solve(seed=range(2)).front, r"result\[0\].front"),
        (lambda: solve()[0], "one run"),
        (lambda: solve().archive, "archive="),
        (lambda: jax.jit(lambda: solve(time_limit=1))(), "cannot be used under jit"),
    ],
)
def test_mistakes_get_one_clear_error(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()
