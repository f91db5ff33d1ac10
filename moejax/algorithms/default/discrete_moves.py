"""How `auto` varies bits and permutations.

Each child takes one move, chosen by success: the usual one of any problem, or one that changes only
its parent's bits or one of its permutations. A few candidates are drawn. A blind child is the first
that is new, and a guided one is the best by the learnt `effects`. Success decides that too.
"""

import jax
import jax.numpy as jnp
import numpy as np

from moejax.algorithms.default import shares
from moejax.core.layout import Kind
from moejax.core.population import Population, rows
from moejax.core.problem import Problem
from moejax.core.space import Space
from moejax.core.state import Memory
from moejax.kernels import order, random
from moejax.kernels.ranges import VERY_FAR, near_extent
from moejax.operators import bits, discrete, effects, permutations
from moejax.operators.one_kind import groups

KINDS: tuple[Kind, ...] = ("binary", "permutation")
USUAL = 0
"""The number of the move that takes the child which `propose` is given."""
_MOVE_COUNTS = {"binary": 3, "permutation": 5}
_GUIDANCE = (1, 1)  # the weights of blind and of guided children
_CANDIDATES = 8
_TRIES = 6  # a mate is the nearest of this many
_NOISE = 6.0  # the widest range of the noise on bits' costs, in their root mean square


def init_memory(problem: Problem, count: int) -> Memory:
    """For `count` children a step, on a problem that has one of `KINDS`."""
    space, width = problem.space, problem.n_obj + problem.n_constraints
    return {
        "moves": shares.init_statistics(_weights(space), count),
        "guidance": shares.init_statistics(_GUIDANCE, count),
        "parents": jnp.zeros(count, jnp.int32),
        "effects": [effects.init_table(kind, len(own), width) for kind, own in _groups(space)],
    }


def propose(
    key: jax.Array, space: Space, memory: Memory, pool: Population, parents: jax.Array, x: jax.Array
) -> tuple[jax.Array, Memory]:
    """The children, given those of the usual moves, x, and their `parents` (count,) in `pool`."""
    move_key, guidance_key, mate_key, aim_key, usual_key, own_key = random.split(key, 6)
    moves = shares.draw(move_key, memory["moves"], _weights(space))
    guidance = shares.draw(guidance_key, memory["guidance"], _GUIDANCE)
    base, is_guided = pool.take(parents), guidance["choice"] == 1
    low, high = near_extent(pool.f, pool.valid)
    unit = jnp.where(high > low, high - low, 1)[None]
    points = jnp.clip((pool.f - low[None]) / unit, 0, 1)
    mates = rows(pool.x, _near(mate_key, points, pool.valid, _repeated(parents)))
    # Random weights of the objectives, larger for those in which the parent is good.
    aims = (1.05 - rows(points, parents)) * -jnp.log(random.uniform(aim_key, *base.f.shape)) / unit

    usual = _repeated(discrete.snap(space, x))
    usual = discrete.mutate(usual_key, space, usual, 1 / max(space.n_var, 2), KINDS)
    choice, number, bases = _repeated(moves["choice"])[:, None], USUAL, _repeated(base.x)
    candidates, differences = jnp.where(choice == USUAL, usual, bases), []
    for (kind, columns), table in zip(_groups(space), memory["effects"], strict=True):
        own, mate, child = (
            each[:, columns].astype(jnp.int32) for each in (bases, mates, candidates)
        )
        cost_key, group_key = random.split(jax.random.fold_in(own_key, number))
        if kind == "binary":
            costs = jnp.where(is_guided[:, None], _costs(cost_key, table, aims, pool), 0)
            options = _bit_moves(group_key, own, mate, _repeated(costs))
        else:
            options = _order_moves(group_key, own, mate)
        for option in options:
            number += 1
            child = jnp.where(choice == number, option, child)
        candidates = candidates.at[:, columns].set(child.astype(float))
        differences.append(effects.predict(table, effects.changes(kind, child, own)))

    difference = jnp.stack(differences).sum(axis=0).reshape(_CANDIDATES, len(x), -1)
    f, g = jnp.split(difference, [pool.f.shape[1]], axis=2)
    scores = (f * aims[None]).sum(axis=2), jnp.maximum(base.g[None] + g, 0).sum(axis=2)
    is_known = discrete.duplicates(candidates, pool).reshape(_CANDIDATES, -1)
    best = jnp.lexsort([*(jnp.where(is_guided[None], s, 0) for s in scores), is_known], axis=0)[0]
    x = rows(candidates, best * len(x) + jnp.arange(len(x)))
    return x, memory | {"moves": moves, "guidance": guidance, "parents": parents.astype(jnp.int32)}


def learn(
    space: Space, memory: Memory, pool: Population, children: Population, survived: jax.Array
) -> Memory:
    """Credit the moves, and fit the effects. `pool` is that of `propose`."""
    both = pool.take(memory["parents"]).join(children)
    values = jnp.hstack([both.f, both.g])
    low, high = near_extent(values, both.valid, VERY_FAR)
    is_sound = both.valid & ((values >= low[None]) & (values <= high[None])).all(axis=1)
    (old, new), (before, after) = jnp.split(both.x, 2), jnp.split(values, 2)
    # Neither a penalty nor a change in another variable tells what a bit or a pair is worth.
    is_alike = ((new == old) | space.layout.columns_of(*KINDS)[None]).all(axis=1)
    counted = is_alike & is_sound.reshape(2, -1).all(axis=0)
    changed = [
        effects.changes(kind, *(each[:, columns].astype(jnp.int32) for each in (new, old)))
        for kind, columns in _groups(space)
    ]
    return memory | {
        "moves": shares.credit(memory["moves"], survived),
        "guidance": shares.credit(memory["guidance"], survived),
        "effects": effects.fit(memory["effects"], changed, after - before, counted),
    }


def _bit_moves(
    key: jax.Array, own: jax.Array, mate: jax.Array, costs: jax.Array
) -> list[jax.Array]:
    """A flip, a swap and a uniform crossover. They set a cheap bit, or clear a dear one."""
    width_key, noise_key, side_key, crossover_key = random.split(key, 4)
    width = _NOISE * 0.1 ** random.uniform(width_key, len(own), 1)
    costs += width * random.coarse_uniform(noise_key, *own.shape)
    place, is_set = jnp.arange(own.shape[1])[None], own == 1
    added = ~is_set & (place == jnp.where(is_set, jnp.inf, costs).argmin(axis=1, keepdims=True))
    dropped = is_set & (place == jnp.where(is_set, costs, -jnp.inf).argmax(axis=1, keepdims=True))
    flipped = jnp.where(random.to_coin(random.words(side_key, len(own), 1)), added, dropped)
    crossed = bits.UniformCrossover().cross(crossover_key, own, mate)
    return [own ^ flipped, own ^ (added | dropped), crossed]


def _costs(key: jax.Array, table: jax.Array, aims: jax.Array, pool: Population) -> jax.Array:
    """What setting each bit costs each child, with a random price on broken constraints."""

    def scaled(values: jax.Array) -> jax.Array:
        size = jnp.sqrt((values**2).mean(axis=1, keepdims=True))
        return values / jnp.where(size > 0, size, 1)

    on_f, on_g = jnp.split(table.T, [aims.shape[1]])
    binds = ((pool.g > 0) & pool.valid[:, None]).any(axis=0, keepdims=True)
    prices = 2 * random.uniform(key, len(aims), len(on_g)) * binds / jnp.maximum(binds.sum(), 1)
    costs = scaled(jnp.dot(aims, on_f, precision="highest"))
    return costs + jnp.dot(prices, scaled(on_g), precision="highest")


def _order_moves(key: jax.Array, own: jax.Array, mate: jax.Array) -> list[jax.Array]:
    """Three mutations, an order crossover, and an inversion that takes over an edge of the mate.

    The last is that of inver-over (Tao and Michalewicz, 1998).
    """
    size, (place, side) = own.shape[1], random.words(key, 2, len(own), 1)
    edge = jnp.take_along_axis(mate, (random.to_index(place, size) + np.arange(2)[None]) % size, 1)
    ends = jnp.take_along_axis(jax.vmap(order.invert)(own), edge, axis=1)
    start, stop = jnp.split(jnp.sort(ends) + random.to_coin(side), 2, axis=1)
    # A child takes only one of them, so they can share a key.
    return [
        permutations.Inversion().move(key, own),
        permutations.Insertion().move(key, own),
        permutations.Swap().move(key, own),
        permutations.OrderCrossover().cross(key, own, mate),
        permutations.reverse(own, start, stop - 1),
    ]


def _groups(space: Space) -> list[tuple[Kind, np.ndarray]]:
    return [(kind, columns) for kind in KINDS for columns in groups(space, kind)]


def _weights(space: Space) -> list[float]:
    """Each group's moves share a weight of 1 a column. The usual move has 1/2, and 1 for others."""
    own = [
        len(columns) / _MOVE_COUNTS[kind]
        for kind, columns in _groups(space)
        for _ in range(_MOVE_COUNTS[kind])
    ]
    return [space.n_var - sum(own) / 2, *own]


def _repeated(array: jax.Array) -> jax.Array:
    """The rows, once for each candidate."""
    return jnp.tile(array, (_CANDIDATES,) + (1,) * (array.ndim - 1))


def _near(key: jax.Array, points: jax.Array, valid: jax.Array, parents: jax.Array) -> jax.Array:
    """For each parent, a mate whose objectives are near its own."""
    tries = random.index(key, len(points), _TRIES, len(parents))
    gaps = ((rows(points, tries) - rows(points, parents)[None]) ** 2).sum(axis=2)
    is_other = rows(valid, tries) & (gaps > 0)
    nearest = jnp.where(is_other, gaps, jnp.inf).argmin(axis=0)
    return jnp.where(is_other.any(axis=0), jnp.take_along_axis(tries, nearest[None], 0)[0], parents)
