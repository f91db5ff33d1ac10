"""The crowding distance of Deb et al. (2002)."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from moejax.core.population import rows
from moejax.kernels import order
from moejax.kernels.compiler import IN_RANGE, cpu_barrier
from moejax.kernels.pair_tables import columns


def crowding(f: jax.Array, rank: jax.Array) -> jax.Array:
    """Each member's crowding distance within its front, for f (count, n_obj) and ranks 0 to count.

    An objective adds the gap between a member's two neighbours over the front's range, and
    infinity at both ends. Equal values stand in index order. An objective that is flat on a front
    adds nothing, and a member alone in its front has an infinite distance.
    """
    (count, n_obj), values = f.shape, columns(f)
    position = order.positions_by_group(rank, values)
    # All objectives' sorted values stand in one line, so that each step below is one kernel.
    start = np.arange(n_obj, dtype=np.int32)[:, None] * count
    line = cpu_barrier(order.arranged(values, position + start + 1, f.size + 2))

    # A front covers the same positions in every objective's order.
    slot = jnp.concatenate([rank, rank + count + 1])
    ends = jnp.full(2 * count + 2, count, jnp.int32)
    ends = ends.at[slot].min(jnp.concatenate([position[0], -position[0]]), **IN_RANGE)
    first, last = cpu_barrier(jnp.abs(rows(ends, slot))).reshape(2, 1, count)
    span = cpu_barrier(rows(line[1:], start + last) - rows(line[1:], start + first))
    gap = cpu_barrier(rows(cpu_barrier(line[2:] - line[:-2]), start + position))

    at_end = (position == first) | (position == last)
    share = jnp.where(at_end, jnp.inf, gap / jnp.where(span > 0, span, 1))
    total = lax.reduce_sum(jnp.where(span > 0, share, 0), (0,))
    return cpu_barrier(jnp.where(first[0] == last[0], jnp.inf, total))
