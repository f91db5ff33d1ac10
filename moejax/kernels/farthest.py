"""Choosing the points that lie farthest from each other in angle."""

import functools

import jax
import jax.numpy as jnp
from jax import lax

from moejax.core.population import rows
from moejax.kernels import order
from moejax.kernels.blocks import first_least, flat_index, in_blocks
from moejax.kernels.compiler import materialize, row_at
from moejax.kernels.keys import as_keys, from_keys
from moejax.kernels.pair_tables import column_minimum, columns, nearest_squares, pair_table


def farthest_first(
    units: jax.Array, mask: jax.Array, anchors: jax.Array, anchored: jax.Array, count: jax.Array
) -> jax.Array:
    """Mark `count` of the unit vectors in `mask`, or all of them if they are no more.

    Each is the one whose least angle is largest, to the `anchors` in `anchored` and to those
    marked before it. Ties go to the lower index.
    """
    choosing = (count > 0) & (count < mask.sum())

    def choose() -> jax.Array:
        given = (
            units,
            mask,
            nearest_squares(anchors, anchored, units),
            jnp.where(choosing, count, 0),
        )
        return lax.platform_dependent(*given, cpu=one_by_one, default=in_rounds)

    return lax.cond(choosing, choose, lambda: mask & (count > 0))


def one_by_one(units: jax.Array, mask: jax.Array, gap: jax.Array, count: jax.Array) -> jax.Array:
    """The choice, given each vector's squared `gap` to the anchors. A pass reads one row.

    Once those that wait fit into half of the slots, they move there, and a pass takes half as long.
    """
    half = (len(mask) + 1) // 2
    early = jnp.clip(mask.sum(dtype=jnp.int32) - half, 0, count)
    waiting, gap = _take(units, mask, gap, early)
    index, real = order.marked(waiting, half)
    still_waiting, _ = _take(rows(units, index), real, rows(gap, index), count - early)
    return (mask & ~waiting).at[index].max(real & ~still_waiting)


def _take(
    units: jax.Array, waiting: jax.Array, gap: jax.Array, count: jax.Array
) -> tuple[jax.Array, jax.Array]:
    """Who still waits after `count` more choices, and their gaps."""
    across = in_blocks(columns(units), 0, axis=1)

    # Nearness is minus the gap's key, and 1 for a vector that is out of the running.
    def take(_: jax.Array, nearness: jax.Array) -> jax.Array:
        index = first_least(nearness)
        taken = row_at(units, index)
        squares = ((across[m] - taken[m]) ** 2 for m in range(len(taken)))
        nearness = jnp.maximum(nearness, -as_keys(functools.reduce(jnp.add, squares)))
        return jnp.where(flat_index(nearness.shape) == index, 1, nearness)

    nearness = lax.fori_loop(0, count, take, in_blocks(jnp.where(waiting, -as_keys(gap), 1), 1))
    nearness = nearness.reshape(-1)[: len(waiting)]
    return nearness < 1, from_keys(-nearness)


def in_rounds(units: jax.Array, mask: jax.Array, gap: jax.Array, count: jax.Array) -> jax.Array:
    """The same in a few passes over all pairs, which suits an accelerator.

    A vector's gap is final once it lies within the gap of no waiting vector that is ahead of it.
    A round settles all of those, and the choice is the `count` widest final gaps.
    """
    table, index = materialize(pair_table(units, units)), lax.iota(jnp.int32, len(mask))

    def chosen(gap: jax.Array) -> jax.Array:
        return mask & (order.positions(jnp.where(mask, -gap, 1)) < count)

    def settle(carry: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        waiting, gap = carry
        other, own = gap[:, None], gap[None]
        ahead = (other > own) | ((other == own) & (index[:, None] < index[None]))
        ready = waiting & ~(waiting[:, None] & ahead & (table < other)).any(axis=0)
        waiting &= ~ready
        narrowed = jnp.minimum(gap, column_minimum(table, ready[:, None]))
        return waiting, jnp.where(waiting, narrowed, gap)

    def unsettled(carry: tuple[jax.Array, jax.Array]) -> jax.Array:
        return (carry[0] & chosen(carry[1])).any()

    return chosen(lax.while_loop(unsettled, settle, (mask, gap))[1])
