"""NSGA-II/SDR against plain loops over its definition."""

import math

import jax
import numpy as np
import pytest

import moejax as mj
from moejax.kernels.strengthened_dominance import strengthened_dominance
from tests.algorithms import many_objective_loops as loops
from tests.algorithms.plain_pareto import crowding, fronts

shapes = pytest.mark.parametrize(("n_obj", "size"), loops.SHAPES)


def plain_relation(f, pool):
    away = [i for i in pool if f[i].any()]
    angle = np.zeros((len(f), len(f)))
    angle[np.ix_(away, away)] = loops.angle(f[away][:, None], f[away][None])
    least = sorted({round(min(angle[i, j] for j in away if j != i), 12) for i in away})
    niche = max(least[min(math.ceil(len(pool) / 2), len(least)) - 1], 1e-12)
    return f.sum(axis=1)[:, None] * np.maximum(1, angle / niche) < f.sum(axis=1)


@shapes
@pytest.mark.usefixtures("float64")
def test_strengthened_survival_matches_its_loop(n_obj, size):
    select = jax.jit(mj.algorithms.nsga2_sdr().select)
    for f, g in loops.cases(n_obj, 2 * size):
        candidates, rank = loops.members(f, g), np.arange(size, dtype=np.int32) // (size - 5)
        memory = {"ideal": np.full(n_obj, np.inf), "rank": rank}
        state = loops.state_of(candidates.take(slice(size)), memory)
        survivors, memory = select(state, candidates, None)

        f = f - f[g == 0].min(axis=0)
        span = f[:size][(g[:size] == 0) & (rank == 0)].max(axis=0)
        f = f / span if span.min() > 0.05 * span.max() else f
        cells = {tuple(f[i].round(6)): i for i in reversed(loops.where(g == 0))}
        pool = sorted(cells.values())
        merit = {i: (g[i], 0, 0, i) for i in loops.where(g > 0)}
        for level, front in enumerate(fronts(pool, plain_relation(f, pool).item)):
            merit |= {i: (0, level, -d, i) for i, d in crowding(f, front).items()}
        kept = sorted(merit, key=merit.get)[:size]
        assert loops.indices(survivors) == sorted(kept)
        expected = [merit[i][1:3] for i in kept if g[i] == 0]
        found = np.stack([memory["rank"], -memory["crowding"]], axis=1)[: len(expected)]
        np.testing.assert_allclose(found, expected)


def test_the_relation_holds_in_float32_where_mutual_neighbours_share_an_angle():
    relation = jax.jit(strengthened_dominance)
    for turn, (f, g) in enumerate(loops.cases(8, 45)):
        f = (f - f.min(axis=0)).astype(np.float32)
        f[0] *= turn % 2  # a member at the ideal point dominates all the others
        pairs = np.ix_(g == 0, g == 0)
        expected = plain_relation(f.astype(float), loops.where(g == 0))
        np.testing.assert_array_equal(np.asarray(relation(f, g == 0))[pairs], expected[pairs])
