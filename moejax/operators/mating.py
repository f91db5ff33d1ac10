"""Choosing parents."""

import jax
import jax.numpy as jnp

from moejax.core.population import rows
from moejax.kernels import order, random
from moejax.kernels.arithmetic import materialize


def draw(key: jax.Array, valid: jax.Array, *shape: int, packed: bool = False) -> jax.Array:
    """Indices drawn uniformly, with replacement, from the valid slots (slot 0 if there is none).

    `packed` promises that the valid slots come first, which saves a sort.
    """
    drawn = random.to_index(random.words(key, *shape), jnp.maximum(valid.sum(), 1))
    return drawn if packed else rows(order.argsort(~valid), drawn)


def tournament(
    key: jax.Array, valid: jax.Array, count: int, *scores: jax.Array, packed: bool = False
) -> jax.Array:
    """The winners of `count` binary tournaments among the valid slots.

    Entrants are compared score by score, and the lower wins. A full tie goes to the first drawn.
    """
    first, second = draw(key, valid, 2, count, packed=packed)
    second_wins = jnp.zeros(count, bool)
    for score in reversed(scores):
        mine, theirs = rows(score, second), rows(score, first)
        second_wins = (mine < theirs) | ((mine == theirs) & second_wins)
    return jnp.where(second_wins, second, first)


def deal(key: jax.Array, valid: jax.Array, count: int) -> jax.Array:
    """`count` of the valid slots, which come first, in random order and each about as often.

    Independent draws would leave a third of the members childless, which slows convergence.
    """
    words, members = random.words(key, count + 1), jnp.maximum(valid.sum(dtype=jnp.int32), 1)
    shuffled = order.positions(materialize((words[1:] >> 1).astype(jnp.int32)))
    return (shuffled + random.to_index(words[0], members)) % members


def shuffled_tournament(key: jax.Array, valid: jax.Array, count: int) -> jax.Array:
    """The winners of an even `count` of binary tournaments, where the fitter has the lower slot.

    The entrants are two shuffles, so each member of a full population enters twice.
    """
    shuffles = jnp.concatenate([order.argsort(lots) for lots in random.uniform(key, 2, count)])
    return (shuffles % jnp.maximum(valid.sum(dtype=jnp.int32), 1)).reshape(count, 2).min(axis=1)
