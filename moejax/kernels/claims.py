"""Contests for slots, settled for all entrants at once."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import lax

from moejax.core.population import rows
from moejax.kernels import random
from moejax.kernels.bits import WORD, count_bits, nth_bit, pack_rows
from moejax.kernels.compiler import DROPPING, IN_RANGE, cpu_barrier, materialize
from moejax.kernels.keys import signed_keys


def pair_words(key: jax.Array, n_rows: int, n_columns: int) -> jax.Array:
    """Random words (n_rows, n_columns) for the price of one multiplication each.

    An odd factor permutes the words, so those of one column are independent and uniform. Two
    columns scramble them differently, as in multiply-shift hashing.
    """
    block = random.words(key, n_rows + n_columns)
    return block[:n_rows, None] * (block[None, n_rows:] | 1)


def choose(key: jax.Array, allowed: jax.Array, limit: int, among: Any = None) -> jax.Array:
    """For each column of `allowed` (slots, columns), up to `limit` different random True rows.

    Returns their indices (limit, columns). Where the rows run out the index is `slots`. `among`
    is a second mask, which would slow the kernel that computes `allowed`.
    """
    slots, count = allowed.shape
    words = pack_rows(allowed) if among is None else pack_rows(allowed) & pack_rows(among)
    total = cpu_barrier(count_bits(words).sum(axis=0, dtype=jnp.int32))
    word = lax.broadcasted_iota(jnp.int32, words.shape, 0)

    def draw(carry: tuple[jax.Array, jax.Array], lots: jax.Array) -> tuple[Any, jax.Array]:
        words, left = carry
        row = nth_bit(words, cpu_barrier(random.to_index(lots, jnp.maximum(left, 1))))
        bit = jnp.uint32(1) << (row % WORD).astype(jnp.uint32)
        words = jnp.where(word == row[None] // WORD, words & ~bit[None], words)
        return (words, left - 1), jnp.where(left > 0, row, slots)

    return lax.scan(draw, (words, total), random.words(key, limit, count), unroll=2)[1]


def award(claimed: jax.Array, slots: int, *keys: jax.Array) -> jax.Array:
    """For each slot the claim with the least keys, the first key deciding first, then the index.

    `claimed` (claims,) holds each claim's slot, or `slots` for none. A slot that nobody claims
    gets the index `claims`. Taking minima gives one winner on every device, whereas writing the
    claims into their slots would not.
    """
    count = len(claimed)
    for key in keys:
        key = materialize(signed_keys(key))  # computed twice, it might round in two ways
        least = (
            jnp.full(slots + 1, jnp.iinfo(key.dtype).max, key.dtype)
            .at[claimed]
            .min(key, **IN_RANGE)
        )
        claimed = jnp.where(key == rows(least, claimed), claimed, slots)
    return jnp.full(slots, count, jnp.int32).at[claimed].min(lax.iota(jnp.int32, count), **DROPPING)


def least_rows(allowed: jax.Array, *keys: jax.Array) -> jax.Array:
    """For each column of `allowed` (rows, columns), the True row with the least keys, then index.

    The keys broadcast against `allowed`. A column with no True row gets the index `rows`. On a
    CPU these plain minima vectorise, and an argmin does not.
    """
    for key in map(materialize, keys):
        allowed &= key == jnp.where(allowed, key, jnp.inf).min(axis=0)[None]
    index = lax.broadcasted_iota(jnp.int32, allowed.shape, 0)
    return jnp.where(allowed, index, len(allowed)).min(axis=0)
