"""Members in blocks of about √count, for loops that take one member at a time.

A loop can keep a summary of each block, and redo only the block that a pass has changed. XLA also
vectorises a short reduction across blocks, and does not vectorise an argmin.
"""

import functools
import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from moejax.kernels.compiler import materialize


class Best(NamedTuple):
    """Members with their keys: a column for each direction, and a row for each rival, if any."""

    key: jax.Array
    member: jax.Array


def best_of(rivals: Best) -> Best:
    """The member of least key in each column. Ties go to the lower member."""
    # Written out row by row, this is vectorised together with whatever computes the rivals.
    key = materialize(functools.reduce(jnp.minimum, list(rivals.key)))
    nobody = jnp.iinfo(jnp.int32).max
    tied = (jnp.where(own == key, member, nobody) for own, member in zip(*rivals, strict=True))
    return Best(key, materialize(functools.reduce(jnp.minimum, tied)))


def either(condition: jax.Array, first: Best, second: Best) -> Best:
    return Best(*(jnp.where(condition, a, b) for a, b in zip(first, second, strict=True)))


def in_blocks(values: jax.Array, fill: Any, axis: int = 0) -> jax.Array:
    """Split an axis into (blocks, width). `fill` completes the last block."""
    count = values.shape[axis]
    width = 16 * math.ceil(math.sqrt(count / 2) / 16)
    padding = [(0, -count % width if other == axis else 0) for other in range(values.ndim)]
    padded = jnp.pad(values, padding, constant_values=fill)
    return padded.reshape(*values.shape[:axis], -1, width, *values.shape[axis + 1 :])


def flat_index(shape: tuple[int, ...]) -> jax.Array:
    """The member's index at each place of (blocks, width)."""
    block, place = (lax.broadcasted_iota(jnp.int32, shape, axis) for axis in (0, 1))
    return block * shape[1] + place


def first_least(values: jax.Array) -> jax.Array:
    """The index of the first member with the least of `values` (blocks, width)."""
    lowest = materialize(values.min(axis=0)).min()
    index = jnp.where(values == lowest, flat_index(values.shape), values.size - 1)
    return materialize(index.min(axis=0)).min()
