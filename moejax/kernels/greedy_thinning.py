"""Dropping the member of least worth again and again, in a few wide rounds."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from moejax.core.population import rows
from moejax.kernels import order
from moejax.kernels.arithmetic import running_total
from moejax.kernels.compiler import DROPPING, IN_RANGE, keep_kernels_apart
from moejax.kernels.ranges import extent


class Assessment(NamedTuple):
    """What the members that are left are worth, and whose worth depends on whom."""

    worth: tuple[jax.Array, ...]  # each (count,); the first decides, then the next on a tie
    first: jax.Array  # with `second`, pairs of neighbours; a member paired with itself is no pair
    second: jax.Array


def thin_greedily(
    assess: Callable[[jax.Array], Assessment], mask: jax.Array, count: Any
) -> jax.Array:
    """Thin `mask` to `count` as if the member of least worth were dropped, one at a time.

    A member's worth must change only when a neighbour goes, and never fall. Then, with e members
    still to go, one that is among the e least and is worth less than all its neighbours is certain
    to go as it stands. A round drops all of those, so about log₂ e rounds do the work of e.
    """

    def excess(kept: jax.Array) -> jax.Array:
        return kept.sum(dtype=jnp.int32) - count

    def one_round(kept: jax.Array) -> jax.Array:
        (worth, *ties), first, second = assess(kept)
        # An infinite worth is common, and must still come before those that have gone.
        worth = jnp.where(kept, jnp.fmin(worth, jnp.finfo(worth.dtype).max), jnp.inf)
        place = order.positions(worth, *ties)
        later = jnp.where(rows(place, first) > rows(place, second), first, second)
        waits = jnp.zeros_like(kept).at[later].max(first != second, **IN_RANGE)
        return kept & (waits | (place >= keep_kernels_apart(excess(kept))))

    return lax.while_loop(lambda kept: excess(kept) > 0, one_round, mask)


def neighbours_along(position: jax.Array, kept: jax.Array) -> tuple[jax.Array, jax.Array]:
    """The kept member before and after each kept one, given all members' sorted positions.

    Where there is none, and for a member that has gone, the index is its own.
    """
    count, own = len(kept), lax.iota(jnp.int32, len(kept))
    passed = running_total(rows(kept, order.invert(position)))
    place = rows(passed, position) - 1
    chain = own.at[jnp.where(kept, place, count + own)].set(own, unique_indices=True, **DROPPING)
    before, after = (rows(chain, jnp.clip(place + step, 0, count - 1)) for step in (-1, 1))
    return (
        jnp.where(kept & (place > 0), before, own),
        jnp.where(kept & (place + 1 < passed[-1]), after, own),
    )


def thin_by_crowding(f: jax.Array, mask: jax.Array, count: Any) -> jax.Array:
    """Thin a front to `count`, renewing the crowding distances after each deletion.

    The ranges stay those of the whole front. Of equals, the lowest index goes first.
    """
    low, high = extent(f, mask)
    span = jnp.where(mask.any(), high - low, 0)
    positions = jax.vmap(order.positions)(f.T)
    own = jnp.broadcast_to(lax.iota(jnp.int32, len(f)), positions.shape)

    def assess(kept: jax.Array) -> Assessment:
        before, after = jax.vmap(neighbours_along, (0, None))(positions, kept)
        gaps = jax.vmap(rows)(f.T, after) - jax.vmap(rows)(f.T, before)
        shares = gaps / jnp.where(span > 0, span, 1)[:, None]
        ends = ((before == own) | (after == own)) & (span > 0)[:, None]
        return Assessment((jnp.where(ends, jnp.inf, shares).sum(axis=0),), own, after)

    return thin_greedily(assess, mask, count)
