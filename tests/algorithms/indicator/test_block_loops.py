"""The kernels that take one member a pass, on whole numbers: every tie is exact."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from moejax.kernels import igd_ns
from moejax.kernels.farthest import farthest_first
from moejax.kernels.r2_ranking import r2_ranks
from tests.algorithms import many_objective_loops as loops

COUNT, POINTS = 37, 11  # three blocks, the last of them padded


def draws(total):
    for seed in range(total):
        random = np.random.default_rng(seed)
        mask, used = random.random(COUNT) < random.uniform(0.2, 1.3), random.random(POINTS) < 0.8
        mask[random.choice(COUNT, 2, replace=False)] = used[random.integers(POINTS)] = True
        yield random, mask, used


def tables(total):
    for random, mask, used in draws(total):
        levels = random.choice([1, 3, 10, 1000])
        distance = random.integers(levels, size=(COUNT, POINTS)).astype(float)
        yield random, distance, random.integers(levels, size=COUNT).astype(float), mask, used


def test_a_loss_is_the_rise_of_the_indicator_without_the_member():
    losses = jax.jit(igd_ns.losses)
    for _, distance, cost, mask, used in tables(60):
        pool, found = loops.where(mask), np.asarray(losses(distance, cost, mask, used))
        whole = loops.igd_ns(distance[:, used], cost, pool)
        assert (found[mask] + whole).tolist() == loops.fitness(distance[:, used], cost, pool)
        assert np.isposinf(found[~mask]).all()


def test_incremental_deletion_matches_a_fresh_start_after_each_member():
    delete_to = jax.jit(igd_ns.delete_to)
    for random, distance, cost, mask, used in tables(60):
        count = random.choice([1, 2, 5, 12, COUNT])
        expected = loops.delete_to(distance[:, used], cost, loops.where(mask), count)
        assert loops.where(delete_to(distance, cost, mask, used, count)) == expected


def test_a_deletion_computes_nothing_as_large_as_the_table():
    count, points = 512, 256
    arguments = jnp.ones((count, points)), jnp.ones(count), jnp.ones(count, bool)
    program = jax.make_jaxpr(igd_ns.delete_to)(*arguments, jnp.ones(points, bool), jnp.int32(9))
    (loop,) = (step for step in program.eqns if step.primitive.name == "while")
    steps = loop.params["body_jaxpr"].eqns
    # A scatter writes only its own entries, in place.
    sizes = [v.aval.size for s in steps if "scatter" not in s.primitive.name for v in s.outvars]
    assert points < max(sizes) <= count * points // 8


def test_farthest_first_matches_its_loop():
    def squares(first, second):
        return ((first - second) ** 2).sum(axis=-1)

    choose = jax.jit(farthest_first)
    for random, mask, used in draws(60):
        points, anchors = (random.integers(4, size=(n, 3)).astype(float) for n in (COUNT, POINTS))
        count = random.integers(COUNT)
        expected = loops.farthest_first(points, loops.where(mask), anchors[used], count, squares)
        assert loops.where(choose(points, mask, anchors, used, count)) == expected


@pytest.mark.parametrize("n_obj", [2, 20])
def test_r2_ranks_match_sorted_lists(n_obj):
    ranks = jax.jit(r2_ranks)
    for random, mask, _ in draws(40):
        f = random.integers(-2, random.choice([0, 3, 50]), size=(COUNT, n_obj)).astype(float)
        weights = 2.0 ** random.integers(-4, 1, size=(POINTS, n_obj))
        length, needed = random.integers(3, size=COUNT).astype(float), random.integers(1, 50)
        exact = loops.r2_ranks(f, length, loops.where(mask), weights)
        last = sorted(exact.values())[min(needed, len(exact)) - 1]
        expected = [exact[i] if mask[i] and exact[i] <= last else COUNT for i in range(COUNT)]
        assert ranks(f, length, mask, weights, needed).tolist() == expected
