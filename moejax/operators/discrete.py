"""Integers, flags, categories and permutations, for algorithms that breed real numbers."""

import jax
import jax.numpy as jnp
from jax import lax

from moejax.core.checks import Scalar
from moejax.core.layout import DISCRETE
from moejax.core.population import Population
from moejax.core.problem import Problem
from moejax.core.space import Space
from moejax.kernels import order, random
from moejax.kernels.arithmetic import power

_RETRIES = 4


def sample(key: jax.Array, space: Space, count: int) -> jax.Array:
    """`count` uniform points of the space. Each discrete value is equally likely."""
    shares = random.fine_uniform(key, count, space.n_var)
    return from_unit_box(space, shares)


def from_unit_box(space: Space, shares: jax.Array) -> jax.Array:
    """The legal points at these shares (count, n_var) of each variable's range."""
    margin = space.layout.columns_of("integer", "binary", "categorical")[None] / 2
    lower, upper = space.lower[None] - margin, space.upper[None] + margin
    x = lower + shares * (upper - lower)
    return snap(space, jnp.clip(x, space.lower[None], space.upper[None]))


def snap(space: Space, x: jax.Array) -> jax.Array:
    """The nearest legal points to x (count, n_var), which lies in the box."""
    if not space.layout.has_discrete:
        return x
    for span in _permutations(space):
        x = x.at[:, span].set(jnp.argsort(jnp.argsort(x[:, span])).astype(float))
    return jnp.where(space.layout.columns_of(*DISCRETE)[None], jnp.round(x), x)


def settle(key: jax.Array, problem: Problem, x: jax.Array, population: Population) -> jax.Array:
    """Make children legal: round them, mutate their discrete variables, and repair them.

    Rounding undoes a real mutation's small moves, so discrete variables get their own, at the rate
    1 / n_var. A child that repeats a member or a sibling is mutated again, a few times.
    """
    space = problem.space
    if not space.layout.has_discrete:
        return problem.repair(x)

    def attempt(number: jax.Array, x: jax.Array) -> jax.Array:
        rate = jnp.maximum(number, 1) / max(space.n_var, 2)
        changed = snap(
            space, problem.repair(mutate(jax.random.fold_in(key, number), space, x, rate))
        )
        return jnp.where(((number == 0) | duplicates(x, population))[:, None], changed, x)

    return lax.fori_loop(0, 1 + _RETRIES, attempt, snap(space, x))


def duplicates(x: jax.Array, population: Population | None) -> jax.Array:
    """Whether each row of x equals an earlier row, or a member."""
    if population is None:
        return order.repeats(*_hashes(x))
    counted = jnp.concatenate([population.valid, jnp.ones(len(x), bool)])
    return order.repeats(counted, *_hashes(jnp.concatenate([population.x, x])))[population.size :]


def mutate(key: jax.Array, space: Space, x: jax.Array, rate: Scalar) -> jax.Array:
    """Change each discrete entry of the legal points x at `rate`.

    An integer steps up or down, mostly by 1. A flag or a category takes another value. A
    permutation reverses a stretch or swaps two items, at `rate` times its length.
    """
    entry_key, order_key = random.split(key)
    chance, size = random.words(entry_key, 2, *x.shape)
    lower, upper = space.lower[None], space.upper[None]
    width, uniform = upper - lower, random.to_uniform(size)
    step = jnp.floor(power(width + 1, uniform**3))
    up = jnp.where(random.to_coin(size), x < upper, x <= lower)
    stepped = jnp.clip(jnp.where(up, x + step, x - step), lower, upper)
    other = jnp.mod(x + 1 + jnp.floor(uniform * width), width + 1)
    chosen = random.to_uniform(chance) < rate
    x = jnp.where(chosen & space.layout.columns_of("integer")[None], stepped, x)
    x = jnp.where(chosen & space.layout.columns_of("binary", "categorical")[None], other, x)
    for span in _permutations(space):
        x = x.at[:, span].set(_reorder(jax.random.fold_in(order_key, span.start), x[:, span], rate))
    return x


def cross_permutations(
    key: jax.Array, space: Space, pairs: jax.Array, children: jax.Array, rate: Scalar
) -> jax.Array:
    """Replace the children's permutations by an order crossover of pairs (2, pairs, n_var).

    A child keeps a stretch of one parent in place, and the other items in its mate's order.
    """
    count = len(children)
    for span in _permutations(space):
        size = span.stop - span.start
        own = pairs[..., span].astype(jnp.int32).reshape(-1, size)[:count]
        mate = pairs[::-1, :, span].astype(jnp.int32).reshape(-1, size)[:count]
        chance, start, stop = _stretches(jax.random.fold_in(key, span.start), count, size)
        place = jnp.arange(size)[None]
        kept = ((place >= start) & (place <= stop)) | (random.to_uniform(chance) >= rate)
        children = children.at[:, span].set(jax.vmap(_fill_in_order)(own, mate, kept).astype(float))
    return children


def _fill_in_order(own: jax.Array, mate: jax.Array, kept: jax.Array) -> jax.Array:
    item_kept = kept[order.invert(own)]
    missing = mate[order.argsort(item_kept[mate])]
    return jnp.where(kept, own, missing[jnp.cumsum(~kept) - 1])


def _reorder(key: jax.Array, items: jax.Array, rate: Scalar) -> jax.Array:
    count, size = items.shape
    chance, start, stop = _stretches(key, count, size)
    place = jnp.arange(size)[None]
    inside, ends = (place >= start) & (place <= stop), (place == start) | (place == stop)
    # At most half, so that a pure permutation's children are not all disturbed.
    chosen = random.to_uniform(chance) < jnp.minimum(rate * size, 1) / 2
    mirrored = chosen & jnp.where(random.to_coin(chance), inside, ends)
    return jnp.take_along_axis(items, jnp.where(mirrored, start + stop - place, place), axis=1)


def _stretches(key: jax.Array, count: int, size: int) -> tuple[jax.Array, jax.Array, jax.Array]:
    """A spare word, and two different places in order, for each of `count` rows."""
    spare, first, second = random.words(key, 3, count, 1)
    one = random.to_index(first, size)
    other = (one + 1 + random.to_index(second, size - 1)) % size
    return spare, jnp.minimum(one, other), jnp.maximum(one, other)


def _permutations(space: Space) -> list[slice]:
    return [span for block, span in space.layout.spans() if block.kind == "permutation"]


def _hashes(x: jax.Array) -> list[jax.Array]:
    """Two 32-bit digests of each row, so that comparing rows costs the same at any n_var."""
    entries = lax.bitcast_convert_type(jnp.where(x == 0, 0.0, x), jnp.uint32).reshape(len(x), -1)
    column = lax.broadcasted_iota(jnp.uint32, entries.shape, 1) + 1
    digests = []
    for salt in (0x9E3779B9, 0x7FEB352D):
        mixed = entries + column * jnp.uint32(salt)
        for multiplier in (0x85EBCA6B, 0xC2B2AE35):
            mixed = (mixed ^ (mixed >> 15)) * jnp.uint32(multiplier)
        digests.append((mixed ^ (mixed >> 16)).sum(axis=1, dtype=jnp.uint32))
    return digests
