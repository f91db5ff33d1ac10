"""Contests for slots, settled for all entrants at once."""

import jax
import jax.numpy as jnp
from jax import lax

from moejax.core.population import rows
from moejax.kernels import random
from moejax.kernels.compiler import materialize


def pair_words(key: jax.Array, n_rows: int, n_columns: int) -> jax.Array:
    """Random words (n_rows, n_columns) for the price of one multiplication each.

    An odd factor permutes the words, so those of one column are independent and uniform. Two
    columns scramble them differently, as in multiply-shift hashing.
    """
    block = random.words(key, n_rows + n_columns)
    return block[:n_rows, None] * (block[None, n_rows:] | 1)


def choose(key: jax.Array, allowed: jax.Array, limit: int) -> jax.Array:
    """For each column of `allowed` (slots, columns), up to `limit` different random True rows.

    Returns their indices (limit, columns). Where the rows run out the index is `slots`.
    """
    slots = len(allowed)
    # With the row's index in its low bits, the least ticket names its own row.
    low, nothing = jnp.uint32(2 ** slots.bit_length() - 1), jnp.uint32(2**32 - 1)
    index = lax.broadcasted_iota(jnp.uint32, allowed.shape, 0)
    tickets = (pair_words(key, *allowed.shape) & ~low) | index
    tickets = materialize(jnp.where(allowed, tickets, nothing))

    def following(last: jax.Array, _: None) -> tuple[jax.Array, jax.Array]:
        least = jnp.where(tickets > last[None], tickets, nothing).min(axis=0)
        return least, least

    first = tickets.min(axis=0)
    _, others = lax.scan(following, first, length=limit - 1)
    return jnp.minimum(jnp.concatenate([first[None], others]) & low, slots).astype(jnp.int32)


def award(claimed: jax.Array, slots: int, *keys: jax.Array) -> jax.Array:
    """For each slot the claim with the least keys, the first key deciding first, then the index.

    `claimed` (claims,) holds each claim's slot, or `slots` for none. A slot that nobody claims
    gets the index `claims`. Taking minima gives one winner on every device, whereas writing the
    claims into their slots would not. `materialize` a key that holds sums of products: XLA may
    compute it twice and round differently, and no claim would then equal the least.
    """
    count = len(claimed)
    for key in keys:
        least = jnp.full(slots + 1, jnp.inf, key.dtype).at[claimed].min(key)
        claimed = jnp.where(key == rows(least, claimed), claimed, slots)
    return (
        jnp.full(slots, count, jnp.int32).at[claimed].min(lax.iota(jnp.int32, count), mode="drop")
    )


def least_rows(allowed: jax.Array, *keys: jax.Array) -> jax.Array:
    """For each column of `allowed` (rows, columns), the True row with the least keys, then index.

    The keys broadcast against `allowed`. A column with no True row gets the index `rows`. On a
    CPU these plain minima vectorise, and an argmin does not.
    """
    for key in keys:
        allowed &= key == jnp.where(allowed, key, jnp.inf).min(axis=0)[None]
    index = lax.broadcasted_iota(jnp.int32, allowed.shape, 0)
    return jnp.where(allowed, index, len(allowed)).min(axis=0)
