"""Stable lexicographic order of a few key vectors (count,), the first key deciding first.

XLA's sort calls a comparator for each pair, which is slow on a CPU. For a population's worth of
keys it is quicker to compare all pairs at once and count. Keys hold no NaN, and the two largest
values of an integer type may count as equal.
"""

import functools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from moejax.core.population import rows
from moejax.kernels.arithmetic import running_total
from moejax.kernels.bits import WORD, first_bit, pack
from moejax.kernels.compiler import DROPPING, IN_RANGE, cpu_barrier, materialize
from moejax.kernels.keys import as_keys, signed_keys

DENSE_LIMIT = 1024
"""Up to this many members, kernels compare all pairs. Above it their memory is linear."""

_GROUP = 16  # XLA unrolls a sum this short, and then vectorises across the members


@jax.jit(inline=True)
def places(values: jax.Array) -> jax.Array:
    """How many values are smaller than each, along the last axis. Equal values share a place.

    Places have the order of the values, and in 16 bits they compare twice as fast. XLA computes
    them once for all the kernels that ask for those of one array.
    """
    count = values.shape[-1]
    if count > DENSE_LIMIT:
        search = jnp.vectorize(jnp.searchsorted, signature="(n),(n)->(n)")
        return search(jnp.sort(values), values).astype(jnp.int32)
    (padded,) = _padded(_fixed(values))
    return _count(_down(padded) < _across(padded), padded)[..., :count].astype(jnp.int16)


@jax.jit(inline=True)
def positions(*keys: jax.Array) -> jax.Array:
    """Where each member stands once sorted, along the last axis. Ties go to the lower index."""
    count = keys[0].shape[-1]
    if count > DENSE_LIMIT:
        index = lax.broadcasted_iota(jnp.int32, keys[0].shape, keys[0].ndim - 1)
        members = lax.sort((*keys, index), num_keys=len(keys))[-1]
        return jnp.vectorize(invert, signature="(n)->(n)")(members)
    if len(keys) == 1 and keys[0].dtype == bool and keys[0].ndim == 1:
        late = running_total(keys[0])
        return jnp.where(keys[0], count - late[-1] + late - 1, lax.iota(jnp.int32, count) - late)
    numbers = _padded(*(signed_keys(_fixed(key)) for key in keys))
    # A tie goes to an earlier group of members as a whole, which takes no table of all pairs.
    *leading, size = numbers[0].shape
    before = _row_before_column((*leading, size // _GROUP, 1, size), -3, _GROUP, numbers[0].dtype)
    for number in reversed(numbers):
        # Between integers, adding the tie-break saves a comparison.
        before = _down(number) < _across(number) + before
    earlier = _row_before_column((*leading, 1, _GROUP, _GROUP), -2, 1, numbers[0].dtype)
    same = (_down(number) == jnp.swapaxes(_down(number), -1, -2) for number in numbers)
    in_own_group = _count_down(functools.reduce(jnp.logical_and, same, earlier), numbers[0])
    position = _count(before, numbers[-1]) + in_own_group.reshape(numbers[0].shape)
    return cpu_barrier(position.astype(jnp.int32))[..., :count]


def positions_by_group(group: jax.Array, values: jax.Array) -> jax.Array:
    """`positions(group, values)` for groups (count,) from 0 to count + 1, such as ranks.

    The values may have leading axes. A group and a place fit one small integer.
    """
    count, group = len(group), jnp.broadcast_to(group, values.shape)
    if count > DENSE_LIMIT:
        return positions(group, values)
    return positions(narrow(group * count + places(values), (count + 2) * count))


def narrow(numbers: jax.Array, bound: int) -> jax.Array:
    """Keys in the order of whole numbers from 0 to `bound`, in 16 bits if they fit."""
    return (numbers - 2**15).astype(jnp.int16) if bound < 2**16 - 2 else numbers


def argsort(*keys: jax.Array) -> jax.Array:
    """The members' indices in sorted order. Ties go to the lower index."""
    count = len(keys[0])
    if count <= DENSE_LIMIT:
        return invert(positions(*keys))
    return lax.sort((*keys, lax.iota(jnp.int32, count)), num_keys=len(keys))[-1]


def by_rank(rank: jax.Array, kept: jax.Array) -> jax.Array:
    """All indices, with the kept members first and in order of their ranks (0 to count)."""
    return argsort(narrow(jnp.where(kept, rank, len(rank) + 1), len(rank) + 1))


def invert(permutation: jax.Array) -> jax.Array:
    return arranged(lax.iota(jnp.int32, len(permutation)), permutation)


def arranged(values: jax.Array, position: jax.Array, size: int | None = None) -> jax.Array:
    """Each of the values at its position, of which no two are equal. Other entries are 0."""
    return (
        jnp.zeros(size or values.size, values.dtype)
        .at[position.reshape(-1)]
        .set(values.reshape(-1), unique_indices=True, **IN_RANGE)
    )


def repeats(*keys: jax.Array) -> jax.Array:
    """Whether a member of lower index has the same keys."""
    count = len(keys[0])
    if count > DENSE_LIMIT:
        order = argsort(*keys)
        return ~_starts(order, *keys)[invert(order)]
    differs: Any = 0
    for key in keys:
        if jnp.issubdtype(key.dtype, jnp.floating):
            key = as_keys(_fixed(jnp.where(key == 0, 0, key)))
        key = cpu_barrier(jnp.pad(key.astype(f"int{8 * max(key.itemsize, 4)}"), (0, -count % WORD)))
        differs |= key.reshape(-1, WORD, 1) ^ key[None, None]
    return first_bit(cpu_barrier(pack(differs == 0)), count)[:count] < lax.iota(jnp.int32, count)


def dense_ranks(*keys: jax.Array) -> jax.Array:
    """How many different keys are smaller than each member's."""
    if len(keys) == 1 and len(keys[0]) <= DENSE_LIMIT:
        place = places(signed_keys(_fixed(keys[0]))).astype(jnp.int32)
        taken = jnp.zeros_like(place).at[place].max(1, **IN_RANGE)
        return rows(running_total(taken), place) - 1
    order = argsort(*keys)
    return (running_total(_starts(order, *keys)) - 1)[invert(order)]


def marked(mask: jax.Array, size: int) -> tuple[jax.Array, jax.Array]:
    """The first `size` indices where `mask` is True, padded with 0, and which of them are real."""
    total = running_total(mask)
    index = lax.iota(jnp.int32, len(mask))
    place = jnp.where(mask, total - 1, size + index)
    found = jnp.zeros(size, jnp.int32).at[place].set(index, unique_indices=True, **DROPPING)
    return cpu_barrier(found), jnp.arange(size) < total[-1]


def _fixed(key: jax.Array) -> jax.Array:
    """A float key must be the same in a table's rows as in its columns."""
    return materialize(key) if jnp.issubdtype(key.dtype, jnp.floating) else key


def _padded(*keys: jax.Array) -> list[jax.Array]:
    """Each key, followed by the greatest value of its type up to a whole number of CPU vectors."""
    lanes = max(_GROUP, 64 // max(key.dtype.itemsize for key in keys))

    def padded(key: jax.Array) -> jax.Array:
        if jnp.issubdtype(key.dtype, jnp.floating):
            last = np.array(np.inf, key.dtype)
        else:  # with room to add a tie-break
            last = np.array(np.iinfo(key.dtype).max - 1, key.dtype)
            key = jnp.minimum(key, last)
        key = lax.pad(key, last, [(0, 0, 0)] * (key.ndim - 1) + [(0, -key.shape[-1] % lanes, 0)])
        return cpu_barrier(key.reshape(-1)).reshape(key.shape)  # flat, to fix the layout

    return list(map(padded, keys))


def _down(values: jax.Array) -> jax.Array:
    """Values (..., count) as the rows (..., groups, 16, 1) of a table of all pairs."""
    return values.reshape(*values.shape[:-1], -1, _GROUP, 1)


def _across(values: jax.Array) -> jax.Array:
    return values[..., None, None, :]


def _row_before_column(shape: tuple[int, ...], axis: int, width: int, dtype: Any) -> jax.Array:
    """Whether the `width` members of each row along `axis` all come before the column's member."""
    row, column = (lax.broadcasted_iota(dtype, shape, each % len(shape)) for each in (axis, -1))
    return (row + 1) * width <= column


def _count_down(flags: jax.Array, like: jax.Array) -> jax.Array:
    """The flags of each group's column, counted in integers as wide as the compared values."""
    return cpu_barrier(flags.sum(axis=-2, dtype=f"int{8 * min(like.dtype.itemsize, 4)}"))


def _count(flags: jax.Array, like: jax.Array) -> jax.Array:
    groups = _count_down(flags, like)
    return groups.sum(axis=-2, dtype=groups.dtype)


def _starts(order: jax.Array, *keys: jax.Array) -> jax.Array:
    """Whether each sorted member differs from the one before it."""
    differs = jnp.arange(len(order)) == 0
    for key in keys:
        differs |= key[order] != jnp.roll(key[order], 1)
    return differs
