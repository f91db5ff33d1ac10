"""The truncation of Li and Zheng (2009), which thins a set along its spanning tree."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from moejax.core.population import rows
from moejax.kernels.arithmetic import running_total
from moejax.kernels.keys import as_keys
from moejax.kernels.separations import minimum_among, separations
from moejax.kernels.spanning_tree import Edges, minimum_spanning_tree


class _Thinning(NamedTuple):
    """A tree while it loses points. The edges of a dropped point are reused by its neighbours."""

    edges: Edges
    waiting: jax.Array  # slots whose end `one` is yet to be joined, with its best offer so far
    n_waiting: jax.Array
    kept: jax.Array
    excess: jax.Array


def truncate_by_tree(points: jax.Array, mask: jax.Array, count: Any) -> jax.Array:
    """Thin the rows of points (rows, n_obj) in `mask` to `count` >= 1, and return their mask.

    An end of the tree's shortest edge is dropped, and its neighbours are joined by a minimum
    spanning tree of their own, until `count` are left. Edges of length 0 need no tree: copies of an
    earlier row go first, in order.
    """
    excess = mask.sum(dtype=jnp.int32) - jnp.asarray(count, jnp.int32)
    table = separations(points, mask)
    index = lax.iota(jnp.int32, len(mask))
    copies = minimum_among(index[None], table == 0, len(mask)) < index
    mask &= ~(copies & (running_total(copies) <= excess))
    excess -= copies.sum(dtype=jnp.int32)
    tree = minimum_spanning_tree(points, table, mask & (excess > 0))
    start = _Thinning(tree, jnp.zeros_like(mask), jnp.int32(0), mask, excess)
    return lax.while_loop(lambda now: now.excess > 0, lambda now: _advance(table, now), start).kept


def _advance(table: jax.Array, now: _Thinning) -> _Thinning:
    """Join the nearest waiting neighbour (Prim's method), or else drop a point.

    Either way one point makes an offer to those that wait. So one flat loop serves any degree, and
    a point with two neighbours takes one pass: the last to wait needs no turn of its own.
    """
    edges, index = now.edges, lax.iota(jnp.int32, len(table))
    joining = now.n_waiting > 1
    slot = _shortest(
        edges._replace(length=jnp.where(joining & ~now.waiting, jnp.inf, edges.length))
    )
    one, other = rows(edges.one, slot), rows(edges.other, slot)
    crowded, degree = _crowded_end(edges, jnp.minimum(one, other), jnp.maximum(one, other))
    dropped = jnp.where(joining, -1, crowded)
    newest = jnp.where(joining, one, one + other - dropped)

    freed = edges.touching(dropped)
    neighbour = jnp.where(edges.one == dropped, edges.other, edges.one)
    waiting = jnp.where(joining, now.waiting, freed) & (index != slot)
    offer = rows(rows(table, newest), neighbour)  # infinite to itself, which empties its slot
    better = (offer < edges.length) | ((offer == edges.length) & (newest < edges.other))
    taken = freed | (waiting & better)
    return _Thinning(
        Edges(
            jnp.where(taken, offer, edges.length), neighbour, jnp.where(taken, newest, edges.other)
        ),
        waiting,
        jnp.where(joining, now.n_waiting, degree) - 1,
        now.kept & (index != dropped),
        now.excess - ~joining,
    )


def _crowded_end(edges: Edges, low: jax.Array, high: jax.Array) -> tuple[jax.Array, jax.Array]:
    """The end that has more edges, or else shorter ones, or else `low`; and its degree."""
    at_low, at_high = edges.touching(low), edges.touching(high)
    low_degree, high_degree, low_total, high_total = lax.reduce(
        (
            at_low.astype(jnp.int32),
            at_high.astype(jnp.int32),
            jnp.where(at_low, edges.length, 0),
            jnp.where(at_high, edges.length, 0),
        ),
        (jnp.int32(0), jnp.int32(0), *jnp.zeros(2, edges.length.dtype)),
        lambda first, second: tuple(map(jnp.add, first, second)),
        (0,),
    )
    # Totals that differ by rounding alone are a tie, whatever the order of the additions.
    shorter = high_total < low_total * (1 - 4 * jnp.finfo(low_total.dtype).eps)
    drop_high = (high_degree > low_degree) | ((high_degree == low_degree) & shorter)
    return jnp.where(drop_high, high, low), jnp.maximum(low_degree, high_degree)


def _shortest(edges: Edges) -> jax.Array:
    """The slot of the least edge, in one pass."""

    def lesser(first: Any, second: Any) -> tuple[jax.Array, ...]:
        wins = first[2] < second[2]
        for key in (1, 0):
            wins = (first[key] < second[key]) | ((first[key] == second[key]) & wins)
        return tuple(jnp.where(wins, *pair) for pair in zip(first, second, strict=True))

    ends = jnp.minimum(edges.one, edges.other), jnp.maximum(edges.one, edges.other)
    slots = lax.iota(jnp.int32, len(edges.length))
    keys = as_keys(edges.length), *ends, slots
    worst = tuple(jnp.asarray(jnp.iinfo(key.dtype).max, key.dtype) for key in keys)
    return lax.reduce(keys, worst, lesser, (0,))[-1]
