"""The default on bits and permutations, where the best values are known."""

import jax
import numpy as np
import pytest

import moejax as mj


@pytest.mark.full
def test_it_picks_the_best_few_of_many_and_finds_the_shortest_tour():
    worth, angles = np.random.default_rng(0).random(100), np.linspace(0, 2 * np.pi, 20, False)
    cities = np.exp(1j * angles)  # on a circle, so the shortest tour goes round it
    variables = {"taken": mj.Binary(100), "tour": mj.Permutation(20)}
    problem = mj.Problem(None, variables=variables, n_obj=2, n_constraints=1)
    algorithm = mj.algorithms.auto(20, model=False)
    state = algorithm.start(problem, jax.random.key(0))
    for _ in range(400):
        x, state = algorithm.ask(problem, state)
        taken, tour = (problem.decode(x)[name] for name in variables)
        length = abs(cities[tour] - np.roll(cities[tour], 1, axis=1)).sum(axis=1)
        g = taken.sum(axis=1, keepdims=True) - 4.0
        state = algorithm.tell(problem, state, x, np.c_[-(taken @ worth), length], g)
    front = mj.Front.of(problem, state)
    assert front.feasible.all()
    assert -front.f[:, 0].min() > 0.98 * np.sort(worth)[-4:].sum()
    assert front.f[:, 1].min() < 1.001 * 20 * abs(cities[1] - cities[0])
