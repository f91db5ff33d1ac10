"""Tables of flags with many rows to a word, so that one instruction handles them all."""

import jax
import jax.numpy as jnp
from jax import lax

from moejax.kernels.arithmetic import in_groups
from moejax.kernels.compiler import cpu_barrier

WORD = 32


def pack(flags: jax.Array) -> jax.Array:
    """Pack flags (..., rows, columns) into words (..., columns) of 16 bits for 16 rows, or 32."""
    axis = flags.ndim - 2
    word = jnp.uint16 if flags.shape[axis] == 16 else jnp.uint32
    bit = jnp.ones((), word) << lax.broadcasted_iota(word, flags.shape, axis)
    return lax.reduce_or(jnp.where(flags, bit, 0), (axis,))


def pack_rows(flags: jax.Array) -> jax.Array:
    """Pack any number of rows (rows, columns) into uint32 words (words, columns)."""
    groups = [cpu_barrier(pack(group).astype(jnp.uint32)) for group in in_groups(flags, WORD)]
    return cpu_barrier(jnp.concatenate(groups))


def first_bit(words: jax.Array, default: int) -> jax.Array:
    """The row of the first flag in each column of uint32 words, or else `default`."""
    below = lax.population_count(~words & (words - 1)).astype(jnp.int32)
    start = WORD * lax.broadcasted_iota(jnp.int32, words.shape, 0)
    return jnp.where(words != 0, start + below, default).min(axis=0)


def count_bits(words: jax.Array) -> jax.Array:
    return lax.population_count(words).astype(jnp.int32)


def nth_bit(words: jax.Array, number: jax.Array) -> jax.Array:
    """The row of each column's flag that has `number` (columns,) flags before it."""
    counts, word = cpu_barrier(count_bits(words)), lax.iota(jnp.int32, len(words))
    up_to = jnp.where(word[:, None, None] <= word[None, :, None], counts[:, None], 0)
    passed = cpu_barrier(up_to.sum(axis=0, dtype=jnp.int32)) <= number[None]
    skipped = cpu_barrier(passed.sum(axis=0, dtype=jnp.int32))
    number = cpu_barrier(number - jnp.where(passed, counts, 0).sum(axis=0, dtype=jnp.int32))
    own = cpu_barrier(lax.reduce_or(jnp.where(word[:, None] == skipped[None], words, 0), (0,)))
    place = jnp.zeros_like(own)
    for half in (16, 8, 4, 2, 1):  # a binary search within the word
        below = count_bits(own & ((jnp.uint32(1) << (place + half)) - 1))
        place += jnp.where(below <= number, jnp.uint32(half), 0)
    return cpu_barrier(WORD * skipped + place.astype(jnp.int32))
