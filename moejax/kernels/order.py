"""Stable lexicographic order of a few key vectors (count,), the first key deciding first.

XLA's sort calls a comparator for each pair, which is slow on a CPU. For a population's worth of
keys it is quicker to compare all pairs at once and count. Keys hold no NaN, and the two largest
values of an integer type may count as equal.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from moejax.kernels.arithmetic import materialize
from moejax.kernels.keys import signed_keys

DENSE_LIMIT = 1024
"""Up to this many members, kernels compare all pairs. Above it their memory is linear."""

_GROUP = 16  # XLA unrolls a sum this short, and then vectorises across the members


def positions(*keys: jax.Array) -> jax.Array:
    """Where each member stands once sorted. Ties go to the lower index."""
    count = len(keys[0])
    if count > DENSE_LIMIT:
        return invert(argsort(*keys))
    padding = -count % _GROUP
    index = lax.iota(jnp.int32, count + padding)
    before = index.reshape(-1, _GROUP, 1) < index[None, None]
    for key in reversed(keys):
        # Between integers, adding the tie-break saves a comparison. It needs the room of one value.
        number = signed_keys(key)
        last = np.array(np.iinfo(number.dtype).max - 1, number.dtype)
        number = materialize(jnp.pad(jnp.minimum(number, last), (0, padding), constant_values=last))
        before = number.reshape(-1, _GROUP, 1) < number[None, None] + before
    return materialize(before.sum(axis=1, dtype=jnp.int32)).sum(axis=0, dtype=jnp.int32)[:count]


def argsort(*keys: jax.Array) -> jax.Array:
    """The members' indices in sorted order. Ties go to the lower index."""
    count = len(keys[0])
    if count <= DENSE_LIMIT:
        return invert(positions(*keys))
    return lax.sort((*keys, lax.iota(jnp.int32, count)), num_keys=len(keys))[-1]


def invert(permutation: jax.Array) -> jax.Array:
    index = lax.iota(jnp.int32, len(permutation))
    return (
        jnp.zeros_like(index)
        .at[permutation]
        .set(index, unique_indices=True, mode="promise_in_bounds", wrap_negative_indices=False)
    )


def repeats(*keys: jax.Array) -> jax.Array:
    """Whether a member of lower index has the same keys."""
    count = len(keys[0])
    if count <= DENSE_LIMIT:
        same = _earlier(count)
        for key in keys:
            same &= key[:, None] == key[None]
        return same.any(axis=0)
    order = argsort(*keys)
    return ~_starts(order, *keys)[invert(order)]


def dense_ranks(*keys: jax.Array) -> jax.Array:
    """How many different keys are smaller than each member's."""
    order = argsort(*keys)
    return (jnp.cumsum(_starts(order, *keys), dtype=jnp.int32) - 1)[invert(order)]


def _earlier(count: int) -> jax.Array:
    shape = (count, count)
    return lax.broadcasted_iota(jnp.int32, shape, 0) < lax.broadcasted_iota(jnp.int32, shape, 1)


def _starts(order: jax.Array, *keys: jax.Array) -> jax.Array:
    """Whether each sorted member differs from the one before it."""
    differs = jnp.arange(len(order)) == 0
    for key in keys:
        differs |= key[order] != jnp.roll(key[order], 1)
    return differs


def marked(mask: jax.Array, size: int) -> tuple[jax.Array, jax.Array]:
    """The first `size` indices where `mask` is True, padded with 0, and which of them are real."""
    total = materialize(jnp.cumsum(mask, dtype=jnp.int32))
    index = lax.iota(jnp.int32, len(mask))
    place = jnp.where(mask, total - 1, size + index)
    found = jnp.zeros(size, jnp.int32).at[place].set(index, mode="drop", unique_indices=True)
    return found, jnp.arange(size) < total[-1]
