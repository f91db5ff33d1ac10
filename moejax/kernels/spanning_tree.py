"""Minimum spanning trees of points, on Euclidean distances.

Equal edges are ordered by their lower end and then their higher end, so each tree is unique.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from moejax.core.population import rows
from moejax.kernels import order
from moejax.kernels.groups import least_in_groups, roots
from moejax.kernels.separations import nearest


class Edges(NamedTuple):
    """Edges in slots (count,). An unused slot has an infinite length."""

    length: jax.Array
    one: jax.Array
    other: jax.Array

    def touching(self, point: jax.Array) -> jax.Array:
        return (self.length < jnp.inf) & ((self.one == point) | (self.other == point))

    def where(self, mask: jax.Array, rest: "Edges") -> "Edges":
        return Edges(*(jnp.where(mask, *pair) for pair in zip(self, rest, strict=True)))


def minimum_spanning_tree(points: jax.Array, table: jax.Array, mask: jax.Array) -> Edges:
    """The tree of the different rows of points (count, n_obj) in `mask`, given `separations`."""
    if points.shape[1] != 2:
        return _by_boruvka(table, mask)
    # A front in two objectives descends like a stair, and its tree is the path down the steps.
    member = order.argsort(jnp.where(mask, points[:, 0], jnp.inf))
    following = jnp.roll(member, -1)
    used = jnp.arange(1, len(mask) + 1) < mask.sum()
    step = rows(points, following) - rows(points, member)
    is_stair = (~used | ((step[:, 0] > 0) & (step[:, 1] < 0))).all()
    path = Edges(jnp.where(used, rows(table, (member, following)), jnp.inf), member, following)
    return path.where(is_stair, _by_boruvka(table, mask & ~is_stair))


def _by_boruvka(table: jax.Array, mask: jax.Array) -> Edges:
    """In a round every component takes its shortest edge out, so there are at most log2(count)."""
    size = len(mask)
    index = lax.iota(jnp.int32, size)

    def unfinished(carry: tuple[Edges, jax.Array]) -> jax.Array:
        return (mask & (carry[1] == index)).sum() > 1

    def merge(carry: tuple[Edges, jax.Array]) -> tuple[Edges, jax.Array]:
        tree, component = carry
        offers = _shortest_ways_out(table, mask, component)
        leads = offers.length < jnp.inf
        target = rows(component, offers.one) + rows(component, offers.other) - index
        target = jnp.where(leads, target, index)
        # Two components that chose each other share one edge, and the lower names the union.
        joins = leads & ((rows(target, target) != index) | (target < index))
        return offers.where(joins, tree), rows(roots(jnp.where(joins, target, index)), component)

    empty = Edges(jnp.full(size, jnp.inf, table.dtype), index, index)
    return lax.while_loop(unfinished, merge, (empty, index))[0]


def _shortest_ways_out(table: jax.Array, mask: jax.Array, component: jax.Array) -> Edges:
    """The least edge that leaves each component, in the slot of the point that names it."""
    index = lax.iota(jnp.int32, len(component))
    length, partner = nearest(table, mask[None] & (component[:, None] != component[None]))
    ends = jnp.minimum(index, partner), jnp.maximum(index, partner)
    _, (length, low, high) = least_in_groups(component, len(mask), mask, length, *ends)
    return Edges(length, *(jnp.minimum(end, len(index) - 1) for end in (low, high)))
