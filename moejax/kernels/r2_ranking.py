"""The R2 ranking of MOMBI-II (Hernández Gómez and Coello Coello, 2015)."""

import functools

import jax
import jax.numpy as jnp
from jax import lax

from moejax.core.population import rows
from moejax.kernels import order
from moejax.kernels.blocks import Best, best_of, either, flat_index, in_blocks
from moejax.kernels.compiler import materialize
from moejax.kernels.keys import signed_keys
from moejax.kernels.pair_tables import columns


def r2_ranks(
    f: jax.Array, length: jax.Array, mask: jax.Array, weights: jax.Array, needed: int
) -> jax.Array:
    """Each member's best position, from 0, in the order of any of the positive weights.

    A weight w orders the members in `mask` by max f / w, then by `length`, then by index. Ranking
    stops once whole ranks hold `needed` members; the others get the rank `len(f)`.

    No list is sorted. In each pass every weight takes its next member, from the block of members
    with the least head.
    """
    count, n_weights = len(f), len(weights)
    by_length = order.argsort(materialize(length))  # ties then go to the lower place
    members = materialize(in_blocks(by_length, 0))
    allowed = materialize(in_blocks(rows(mask, by_length), False))
    (blocks, width), place = members.shape, flat_index(members.shape)

    terms = zip(columns(rows(f, members.reshape(-1))), columns(1 / weights), strict=True)
    # Signed, because a child can lie below the ideal point.
    keys = signed_keys(
        functools.reduce(jnp.maximum, (down[:, None] * across[None] for down, across in terms))
    )
    never = jnp.iinfo(keys.dtype).max
    keys = materialize(jnp.where(allowed.reshape(-1, 1), keys, never))
    down, weight = (lax.broadcasted_iota(jnp.int32, (width, n_weights), axis) for axis in (0, 1))

    def take_next(carry: tuple) -> tuple:
        position, rank, heads = carry
        taken = best_of(heads)
        block = materialize(lax.div(taken.member, jnp.int32(width)))[None]
        rival = block * width + down
        key = materialize(rows(keys.reshape(-1), rival * n_weights + weight))
        later = (key > taken.key[None]) | ((key == taken.key[None]) & (rival > taken.member[None]))
        head = best_of(Best(jnp.where(later, key, never), rival))
        heads = either(jnp.arange(blocks)[:, None] == block, Best(*(a[None] for a in head)), heads)
        return position + 1, rank.at[taken.member].min(position), heads

    heads = jax.vmap(best_of)(Best(keys.reshape(blocks, width, -1), place[..., None]))
    wanted = jnp.minimum(needed, mask.sum())
    rank = lax.while_loop(
        lambda carry: ((carry[1] < count).sum() < wanted) & (carry[0] < count),
        take_next,
        (jnp.int32(0), jnp.full(count, count, jnp.int32), heads),
    )[1]
    return rows(rank, order.invert(by_length))
