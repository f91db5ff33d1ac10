import math
import re
import runpy
from pathlib import Path

import jax
import numpy as np
import pytest

import moejax as mj
from moejax.core.population import from_evaluations
from tests.algorithms.many_objective_loops import state_of

KEY = jax.random.key(0)


def select(f, size):
    f = np.array(f, np.float32)
    candidates = jax.jit(from_evaluations)(f, f, np.zeros((len(f), 0)))
    state = state_of(candidates.take(slice(size)), {})
    return jax.jit(mj.algorithms.nsga2().select)(state, candidates, KEY)


def test_the_cut_front_loses_its_most_crowded_member():
    survivors, _ = select([[0, 0], [1, 9], [2, 8], [6, 4], [9, 1]], 4)
    assert sorted(survivors.f.tolist()) == [[0, 0], [1, 9], [6, 4], [9, 1]]


def test_accepted_fronts_carry_their_crowding_into_mating():
    survivors, memory = select([[0, 4], [1, 3], [3, 1], [4, 0], [5, 6], [6, 5]], 5)
    by_first_objective = np.argsort(survivors.f[:, 0])
    assert memory["crowding"][by_first_objective][:4].tolist() == [np.inf, 1.5, 1.5, np.inf]


@pytest.mark.parametrize("size", [2, 5, 7])
def test_any_size_is_honoured(size):
    problem, algorithm = mj.problems.get("sch"), mj.algorithms.nsga2(size)
    state = jax.eval_shape(algorithm.init, problem, KEY)
    x, _ = jax.eval_shape(algorithm.ask, problem, state)
    assert x.shape == jax.eval_shape(algorithm.step, problem, state).population.x.shape == (size, 1)


def test_zdt1_reaches_the_quality_of_other_programs():
    problem = mj.problems.get("zdt1")
    runs = mj.minimize(problem, "nsga2", generations=250, seed=range(30))
    igd, front = mj.indicators.get("igd"), problem.pareto_front()
    assert np.mean([igd.score(run.front.f, front) for run in runs]) <= 0.0052


def test_the_welded_beam_gives_feasible_fronts():
    problem = runpy.run_path(Path(__file__).parents[3] / "problems/welded_beam.py")["problem"]
    runs = mj.minimize(problem, "nsga2", seed=range(10))
    assert all(run.front.feasible.all() for run in runs)
    # The stiffest beam is the largest bar; the cheapest design known costs 2.38 (Deb, 2000).
    assert runs.f[..., 1].min() == pytest.approx(2.1952 / 5000, rel=1e-3)
    assert 2.3 < runs.f[..., 0].min() < 2.8


def test_a_large_population_needs_no_table_of_pairs():
    problem, algorithm = mj.problems.get("dtlz2"), mj.algorithms.nsga2(100_000)
    state = jax.eval_shape(algorithm.init, problem, KEY)
    text = jax.jit(algorithm.step).lower(problem, state).as_text()
    shapes = {tuple(map(int, dims.split("x"))) for dims in re.findall(r"<([\dx]+)x[a-z]", text)}
    assert 200_000 < max(map(math.prod, shapes)) <= 200_000 * problem.n_var


def test_a_table_of_pairs_that_cannot_fit_is_refused_at_once():
    with pytest.raises(ValueError, match=r"needs about .* GB.*Lower pop_size"):
        mj.minimize("zdt1", mj.algorithms.spea2(2_000_000))
