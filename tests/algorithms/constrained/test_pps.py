import jax
import numpy as np
import pytest

import moejax as mj

GENERATIONS, WINDOW = 60, 4


@pytest.fixture(scope="module")
def run():
    """All states of a run, on a problem whose unconstrained front is infeasible."""
    problem = mj.Problem(
        lambda x: jax.numpy.stack([1 + x[0] + x[1], 2 - x[0] + x[1]]),
        [0, 0],
        [1, 1],
        constraints=lambda x: 0.5 - x[1],
    )

    @jax.jit
    def run(algorithm, seed):
        first = algorithm.init(problem, jax.random.key(seed), GENERATIONS)
        return jax.lax.scan(
            lambda s, _: (algorithm.step(problem, s), s), first, length=GENERATIONS
        )[1]

    return lambda stall, seed=0: jax.tree.map(
        np.array, run(mj.algorithms.pps(12, window=WINDOW, stall=stall), seed).replace(key=None)
    )


def plain_levels(searchers, stall):
    """ε in generations 1, 2, ..., from the populations that they began with."""
    points = [np.concatenate([f.min(axis=0), f.max(axis=0)]) for f in searchers.f]
    level, until = np.inf, 0.8 * GENERATIONS
    for k, violation in enumerate(searchers.violation, 1):
        if k >= until:
            level = 0
        elif level == np.inf:
            first = searchers.violation[:k].max()
            if k > WINDOW and np.abs(points[k - 1] / points[k - 1 - WINDOW] - 1).max() <= stall:
                level = first
        elif (violation == 0).sum() < 0.95 * (violation > 0).sum():
            level *= 0.9
        else:
            level = first * (1 - k / until) ** 2
        yield level


@pytest.mark.parametrize("stall", [0.0, 0.02, 1.0])
def test_epsilon_follows_its_definition(run, stall):
    memory = run(stall).memory
    expected = list(plain_levels(memory["searchers"], stall))
    np.testing.assert_allclose(memory["epsilon"][1:], expected[:-1], rtol=1e-4)


def test_it_pushes_past_the_constraint_and_pulls_back(run):
    runs = [run(0.02, seed) for seed in range(5)]
    depths = [states.memory["searchers"].x[..., 1] for states in runs]
    pushing = [np.isinf(states.memory["epsilon"]) for states in runs]
    assert np.median([depth[at][-1] for depth, at in zip(depths, pushing, strict=True)]) < 0.1
    assert 0.5 <= np.median([depth[-1] for depth in depths]) < 0.52
    assert all((states.population.violation[-1] == 0).all() for states in runs)
