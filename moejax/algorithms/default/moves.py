"""The four ways in which `auto` makes a child, and their parents."""

import jax
import jax.numpy as jnp

from moejax.core.population import Population, rows
from moejax.core.space import Space
from moejax.kernels import random
from moejax.kernels.pair_tables import minima
from moejax.kernels.ranges import close_gaps, to_unit_range
from moejax.operators import discrete
from moejax.operators.crossover import Crossover
from moejax.operators.mutation import Mutation
from moejax.operators.variation import mutated

CROSSOVER, WIDE_STEP, NEAR_STEP, REDRAW = range(4)
WEIGHTS = (2, 1, 1, 1)
_SCALE_FACTORS = 0.2, 0.8  # the range of F in a step x + F (a − b)
_FROM_ENDS = 0.1  # the share of children from the front's ends, which are the slowest to settle
_TRIES = 6  # a neighbour is the nearest of this many


def parents(
    key: jax.Array, pool: Population, rank: jax.Array, source: jax.Array, move: jax.Array
) -> jax.Array:
    """Indices (3, children) of each child's base and of two mates, all from its `source`.

    The pool holds the population, whose ranks are given, and then two sets of helpers, if any.
    """
    size, helpers = len(rank), (pool.size - len(rank)) // 2
    members = pool.take(slice(size))
    start = jnp.where(source == 0, 0, size + (source - 1) * helpers)
    count = jnp.where(source == 0, jnp.maximum(members.valid.sum(dtype=jnp.int32), 1), helpers)
    end_key, rival_key = random.split(key)
    lots = random.words(end_key, size)
    drawn = start[None] + random.index(rival_key, count[None], 2 + 2 * _TRIES, size)

    rivals = jnp.minimum(drawn[:2], size - 1)
    second_wins = (source == 0) & (rows(rank, rivals[1]) < rows(rank, rivals[0]))
    base = jnp.where(second_wins, drawn[1], drawn[0])
    ends = minima(jnp.where((members.valid & (rank == 0))[:, None], members.f, jnp.inf))[1]
    from_end = (source == 0) & (random.to_uniform(lots) < _FROM_ENDS)
    base = jnp.where(from_end, rows(ends, random.to_index(lots, len(ends))), base)

    points = to_unit_range(close_gaps(pool.f, pool.valid), pool.valid)

    def mate(tries: jax.Array, taken: jax.Array) -> jax.Array:
        gaps = ((rows(points, tries) - rows(points, base)[None]) ** 2).sum(axis=2)
        gaps = jnp.where((move == NEAR_STEP)[None], gaps, 0)  # then the first that is free
        free = (tries != base[None]) & (tries != taken[None])
        return jnp.take_along_axis(tries, minima(jnp.where(free, gaps, jnp.inf))[1][None], 0)[0]

    first = mate(drawn[2 : 2 + _TRIES], base)
    return jnp.stack([base, first, mate(drawn[2 + _TRIES :], first)])


def children(
    key: jax.Array,
    space: Space,
    parents: jax.Array,
    move: jax.Array,
    crossover: Crossover,
    mutation: Mutation,
) -> jax.Array:
    """Children (count, n_var) of parents (3, count, n_var). The first two moves also mutate."""
    crossover_key, mutation_key, order_key, lots_key = random.split(key, 4)
    (base, first, second), pairs, move = parents, parents[:2], move[:, None]
    crossed = crossover.points(space, crossover(crossover_key, space, pairs), pairs.shape)[0]
    lower, upper = space.lower[None], space.upper[None]
    length, which, value = random.words(lots_key, 3, len(base), 1)
    factor = _SCALE_FACTORS[0] + random.to_uniform(length) * (_SCALE_FACTORS[1] - _SCALE_FACTORS[0])
    stepped = jnp.clip(base + factor * (first - second), lower, upper)
    x = jnp.where(move == CROSSOVER, crossed, stepped)
    ordered = discrete.cross_permutations(order_key, space, pairs, x, 1.0)
    x = jnp.where(move == CROSSOVER, x, ordered) if "permutation" in crossover.crosses else ordered
    x = jnp.where(move <= WIDE_STEP, mutated(mutation, mutation_key, space, x), x)
    low, high = (bound[None] for bound in space.window)
    anywhere = jnp.clip(low + random.to_uniform(value) * (high - low), lower, upper)
    # Half of the new values are 0.03 to 0.3 ranges away, where the next valley most often lies.
    hop = jnp.where(random.to_coin(value), 0.03, -0.03) * 10 ** random.to_uniform(value)
    hopped = jnp.clip(base + hop * (high - low), lower, upper)
    is_real = space.layout.columns_of("real", "log")[None]
    anywhere = jnp.where(random.to_coin(length) & is_real, hopped, anywhere)
    chosen = random.to_index(which, space.n_var) == jnp.arange(space.n_var)[None]
    return jnp.where(move == REDRAW, jnp.where(chosen, anywhere, base), x)
