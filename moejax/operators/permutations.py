"""Parts for `Permutation` variables."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import lax

from moejax.kernels import order, random
from moejax.operators import discrete
from moejax.operators.one_kind import OneKindCrossover, OneKindMutation


class Inversion(OneKindMutation):
    """At `rate`, a child reverses a stretch. In a tour that changes two edges: a 2-opt move."""

    mutates = ("permutation",)

    def move(self, key: jax.Array, values: jax.Array) -> jax.Array:
        return reverse(values, *discrete.stretches(key, *values.shape)[1:])


class Insertion(OneKindMutation):
    """At `rate`, a child moves one item to another place. The others keep their order."""

    mutates = ("permutation",)

    def move(self, key: jax.Array, values: jax.Array) -> jax.Array:
        side, start, stop = discrete.stretches(key, *values.shape)
        forward = random.to_coin(side)
        return insert(values, jnp.where(forward, start, stop), jnp.where(forward, stop, start))


class Swap(OneKindMutation):
    """At `rate`, a child exchanges two items. The others keep their places."""

    mutates = ("permutation",)

    def move(self, key: jax.Array, values: jax.Array) -> jax.Array:
        _, start, stop = discrete.stretches(key, *values.shape)
        place = jnp.arange(values.shape[1])[None]
        source = jnp.where((place == start) | (place == stop), start + stop - place, place)
        return jnp.take_along_axis(values, source, axis=1)


class OrderCrossover(OneKindCrossover):
    """At `rate`, a child keeps a stretch of one parent, and the rest in its mate's order.

    It suits schedules, where it matters what comes before what.
    """

    crosses = ("permutation",)

    def cross(self, key: jax.Array, own: jax.Array, mate: jax.Array) -> jax.Array:
        _, start, stop = discrete.stretches(key, *own.shape)
        place = jnp.arange(own.shape[1])[None]
        return jax.vmap(discrete.fill_in_order)(own, mate, (place >= start) & (place <= stop))


class EdgeCrossover(OneKindCrossover):
    """At `rate`, a child is a walk along its parents' edges. It suits tours.

    This is edge recombination (Whitley et al., 1989). From each item the walk takes an edge that
    both parents have, or else goes to the neighbour with the fewest edges left, or else anywhere.
    """

    crosses = ("permutation",)

    def cross(self, key: jax.Array, own: jax.Array, mate: jax.Array) -> jax.Array:
        return jax.vmap(_walk)(own, mate, random.uniform(key, *own.shape))


def reverse(items: jax.Array, start: jax.Array, stop: jax.Array) -> jax.Array:
    """Reverse each row from place `start` to `stop`, both (count, 1) and both included."""
    place = jnp.arange(items.shape[1])[None]
    source = jnp.where((place >= start) & (place <= stop), start + stop - place, place)
    return jnp.take_along_axis(items, source, axis=1)


def insert(items: jax.Array, origin: jax.Array, target: jax.Array) -> jax.Array:
    """Move each row's item from place `origin` to place `target`, both (count, 1)."""
    place = jnp.arange(items.shape[1])[None]
    between = (place >= jnp.minimum(origin, target)) & (place <= jnp.maximum(origin, target))
    source = jnp.where(between, place + jnp.sign(target - origin), place)
    return jnp.take_along_axis(items, jnp.where(place == target, origin, source), axis=1)


def neighbours(tour: jax.Array) -> jax.Array:
    """The items (size, 2) before and after each item of a closed tour."""
    return jnp.stack([jnp.roll(tour, 1), jnp.roll(tour, -1)], axis=1)[order.invert(tour)]


def _walk(own: jax.Array, mate: jax.Array, lots: jax.Array) -> jax.Array:
    edges = jnp.concatenate([neighbours(own), neighbours(mate)], axis=1)

    def step(carry: Any, _: None) -> tuple[Any, jax.Array]:
        item, free = carry
        free, near = free.at[item].set(False), edges[item]
        is_shared = (near[:, None] == near[None]).sum(axis=1) > 1
        cost = jnp.where(is_shared, 0, 1 + free[edges[near]].sum(axis=1)) + lots[near]
        best = near[jnp.where(free[near], cost, jnp.inf).argmin()]
        anywhere = jnp.where(free, lots, jnp.inf).argmin().astype(item.dtype)
        return (jnp.where(free[best], best, anywhere), free), item

    return lax.scan(step, (own[0], jnp.ones(len(own), bool)), length=len(own))[1]
