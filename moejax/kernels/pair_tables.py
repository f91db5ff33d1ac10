"""Tables with an entry for each pair of points, and their minima, quick with many objectives."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from moejax.kernels.arithmetic import greater, lesser
from moejax.kernels.compiler import cpu_barrier, materialize

_GROUP = 16
_OBJECTIVES_PER_KERNEL = 10  # a kernel with more runs out of registers


def columns(points: Any) -> jax.Array:
    """`points.T`, computed once. Only a flat array makes XLA really move the entries."""
    if isinstance(points, np.ndarray):
        return jnp.asarray(points.T)
    return materialize(cpu_barrier(points).T.reshape(-1)).reshape(points.shape[::-1])


def by_columns(points: jax.Array) -> jax.Array:
    """`points`, stored so that a table of pairs reads each objective's values in one sweep."""
    return columns(points).T


def pair_table(first: jax.Array, second: jax.Array, only_excess: bool = False) -> jax.Array:
    """Entry [i, j] is ‖first[i] − second[j]‖², laid out to stay quick with many objectives.

    With `only_excess`, a negative difference counts as 0.
    """
    total = jnp.zeros((len(first), len(second)), first.dtype)
    for m, (down, across) in enumerate(zip(columns(first), columns(second), strict=True)):
        if m and m % _OBJECTIVES_PER_KERNEL == 0:
            total = cpu_barrier(total)
        difference = down[:, None] - across[None]
        total += (greater(difference, 0) if only_excess else difference) ** 2
    return total


def distance_table(first: jax.Array, second: jax.Array) -> jax.Array:
    """Entry [i, j] is ‖first[i] − second[j]‖."""
    return materialize(jnp.sqrt(pair_table(first, second)))


def nearest_squares(first: jax.Array, mask: jax.Array, second: jax.Array) -> jax.Array:
    """For each row of `second`, the least squared distance to a row of `first` in `mask`."""
    groups = _in_short_groups(jnp.where(mask[:, None], first, jnp.inf), jnp.inf, second)
    return _down_columns(cpu_barrier(_least(groups)))


def isolation(points: jax.Array, mask: jax.Array) -> tuple[jax.Array, jax.Array]:
    """Each row's least squared distance to another in `mask`, and the greatest within `mask`."""
    groups = _in_short_groups(jnp.where(mask[:, None], points, jnp.inf), jnp.inf, points)
    group, row, column = (lax.broadcasted_iota(jnp.int32, groups.shape, axis) for axis in range(3))
    own = group * groups.shape[1] + row == column
    far = np.array(np.inf, groups.dtype)
    least, most = lax.reduce(
        (jnp.where(own, far, groups), jnp.where(groups < far, -groups, 0)),
        (far, far),
        lambda a, b: (lesser(a[0], b[0]), lesser(a[1], b[1])),
        (1,),
    )
    widest = -jnp.where(mask, _down_columns(cpu_barrier(most)), 0).min()
    return _down_columns(cpu_barrier(least)), widest


def _in_short_groups(first: jax.Array, fill: float, second: jax.Array) -> jax.Array:
    """`pair_table` as (groups, rows, columns), so short that a group's minimum fuses with it."""
    padded = jnp.pad(first, ((0, -len(first) % _GROUP), (0, 0)), constant_values=fill)
    rows = 4 if first.shape[1] <= 8 else 2
    return pair_table(padded, second).reshape(-1, rows, len(second))


def _least(groups: jax.Array) -> jax.Array:
    return lax.reduce(groups, np.array(np.inf, groups.dtype), lesser, (1,))


def minima(table: jax.Array, axis: int = 0) -> tuple[jax.Array, jax.Array]:
    """The least entries along an axis, and their first indices. Two plain minima beat an argmin."""
    table = materialize(table)
    reduce = _down_columns if axis == 0 else lambda table: cpu_barrier(table).min(axis=1)
    lowest, index = reduce(table), lax.broadcasted_iota(jnp.float32, table.shape, axis)
    tied = jnp.where(table == jnp.expand_dims(lowest, axis), index, table.shape[axis] - 1)
    return lowest, reduce(tied).astype(jnp.int32)


def column_minimum(table: jax.Array, mask: jax.Array) -> jax.Array:
    """The least entry of each column where `mask`, which broadcasts, is True; else infinity."""
    return _down_columns(jnp.where(mask, cpu_barrier(table), jnp.inf))


def _down_columns(table: jax.Array) -> jax.Array:
    """`table.min(axis=0)`, for a table without NaN.

    XLA unrolls the minimum of a few rows and vectorises it across the columns, together with a
    mask. A longer one goes to a library, which needs the masked table written out first.
    """
    while len(table) > 1:
        group = max(size for size in range(1, _GROUP + 1) if len(table) % size == 0)
        if group < min(len(table), 4):
            return cpu_barrier(table).min(axis=0)
        table = cpu_barrier(_least(table.reshape(-1, group, table.shape[1])))
    return table[0]


def others(count: int) -> jax.Array:
    """A square table that is False on its diagonal."""
    return jnp.arange(count)[:, None] != jnp.arange(count)[None]
