"""SPEA2's density and truncation (Zitzler, Laumanns and Thiele, 2001)."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import lax

from moejax.core.population import rows
from moejax.kernels.keys import as_keys
from moejax.kernels.separations import minimum_among, minimum_and_count


def kth_nearest(table: jax.Array, k: Any) -> jax.Array:
    """Each member's distance to its k-th nearest other, from their `separations`.

    It is infinite where there are fewer others. For the small k in use, stepping through the
    distinct distances of all members at once is quicker than a sort or `top_k` for each.
    """

    def advance(_: Any, level: jax.Array) -> jax.Array:
        following, beyond = minimum_and_count(table, as_keys(table) > as_keys(level)[:, None])
        return jnp.where(beyond > jnp.maximum(len(table) - k, 0), following, level)

    return lax.fori_loop(0, k, advance, jnp.full(len(table), -1, table.dtype))


def truncate_by_nearest(table: jax.Array, mask: jax.Array, count: Any) -> jax.Array:
    """Thin the members in `mask` to `count` >= 1, given `separations`, and return their mask.

    Each round drops the member whose ascending distances to the others come first in
    lexicographic order; of equals, the one of lowest index.
    """

    def drop_one(_: Any, carry: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        kept, nearest = carry
        dropped = _most_crowded(table, kept, kept & (nearest == minimum_among(nearest, kept)))
        kept &= jnp.arange(len(kept)) != dropped
        return kept, _renew_nearest(table, kept, nearest, dropped)

    excess = mask.sum(dtype=jnp.int32) - jnp.asarray(count, jnp.int32)
    return lax.fori_loop(jnp.int32(0), excess, drop_one, (mask, minimum_among(table, mask[None])))[
        0
    ]


def _most_crowded(table: jax.Array, kept: jax.Array, tied: jax.Array) -> jax.Array:
    """The first in lexicographic order of those that are `tied` on the nearest distance."""
    index = lax.iota(jnp.int32, len(kept))

    def after(member: jax.Array, waiting: jax.Array) -> tuple[jax.Array, ...]:
        waiting &= (index != member) & (rows(table, member) > 0)  # a later copy cannot win
        return waiting, *minimum_and_count(index, waiting)

    def challenge(carry: tuple[jax.Array, ...]) -> tuple[jax.Array, ...]:
        leader, waiting, rival, _ = carry
        others = kept & (index != leader) & (index != rival)
        wins = _sorts_before(rows(table, rival), rows(table, leader), others)
        return jnp.where(wins, rival, leader), *after(rival, waiting)

    first = minimum_among(index, tied, 0)
    return lax.while_loop(lambda carry: carry[-1] > 0, challenge, (first, *after(first, tied)))[0]


def _renew_nearest(
    table: jax.Array, kept: jax.Array, nearest: jax.Array, dropped: jax.Array
) -> jax.Array:
    """Find a new nearest distance for those whose nearest neighbour has gone."""
    index = lax.iota(jnp.int32, len(kept))
    distance = rows(table, dropped)
    # While two copies of it remain, nothing has changed for anyone.
    two_copies = (kept & (distance == 0)).sum(dtype=jnp.int32) > 1
    stale = kept & (distance == nearest) & ~two_copies

    def renew(carry: tuple[jax.Array, ...]) -> tuple[jax.Array, ...]:
        nearest, member, _ = carry
        nearest = jnp.where(index == member, minimum_among(rows(table, member), kept), nearest)
        return nearest, *minimum_and_count(index, stale & (index > member))

    start: tuple[jax.Array, ...] = nearest, *minimum_and_count(index, stale)
    return lax.while_loop(lambda carry: carry[-1] > 0, renew, start)[0]


def _sorts_before(first: jax.Array, second: jax.Array, among: jax.Array) -> jax.Array:
    """Whether `first`, once sorted, is lexicographically less than `second`, once sorted.

    Only the entries `among` count. Values that both hold cancel, so nothing is sorted, and
    duplicate points need no pass of the loop.
    """
    pair = jnp.stack([first, second])

    def undecided(carry: tuple[jax.Array, jax.Array]) -> jax.Array:
        _, lowest = carry
        return (lowest[0] == lowest[1]) & (lowest[0] < jnp.inf)

    def cancel(carry: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        unspent, _ = carry
        spent = jnp.where(unspent, pair, jnp.inf).argmin(axis=1)
        unspent &= jnp.arange(len(first))[None] != spent[:, None]
        return unspent, minimum_among(pair, unspent)

    unspent = jnp.broadcast_to(among & (first != second), pair.shape)
    _, lowest = lax.while_loop(undecided, cancel, (unspent, minimum_among(pair, unspent)))
    return lowest[0] < lowest[1]
