"""Small numerical forms that compile to quicker code than the obvious ones."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import lax

from moejax.kernels.compiler import cpu_barrier

_GROUP = 16  # XLA unrolls a sum this short, and then vectorises across its results


def power(base: jax.Array, exponent: Any) -> jax.Array:
    """`base ** exponent` for base >= 0 and exponent != 0. XLA vectorises exp and log, not pow."""
    return jnp.exp(jnp.log(base) * exponent)


def lesser(first: Any, second: Any) -> jax.Array:
    """`minimum` in one instruction, without the work that it does for NaN."""
    return jnp.where(second < first, second, first)


def greater(first: Any, second: Any) -> jax.Array:
    return jnp.where(second > first, second, first)


def clip(values: jax.Array, lower: Any, upper: Any) -> jax.Array:
    """`jnp.clip` for bounds that are not NaN, in two instructions."""
    return lesser(greater(values, lower), upper)


def row_sums(table: jax.Array) -> jax.Array:
    """`table.sum(axis=1)` for a few long rows, in a form that XLA vectorises."""
    padded = cpu_barrier(jnp.pad(table, ((0, 0), (0, -table.shape[1] % _GROUP))))
    return cpu_barrier(padded.reshape(len(table), -1, _GROUP).sum(axis=1)).sum(axis=1)


def column_counts(table: jax.Array) -> jax.Array:
    """The int32 sums down the columns of flags or whole numbers, fused with what computes them."""
    return sum(
        cpu_barrier(group.sum(axis=1, dtype=jnp.int32)).sum(axis=0, dtype=jnp.int32)
        for group in in_groups(table, _GROUP)
    )  # type: ignore[return-value]


def in_groups(table: jax.Array, size: int) -> list[jax.Array]:
    """The rows as (groups, size, columns), and any left over as one shorter group.

    Padding the table instead would keep its computation from being vectorised.
    """
    whole = len(table) // size * size
    parts = table[:whole].reshape(-1, size, table.shape[1]), table[whole:][None]
    return [part for part in parts if part.size]


def running_total(counts: jax.Array) -> jax.Array:
    """The int32 `cumsum` of flags or whole numbers (count,). XLA's own is not vectorised."""
    count = len(counts)
    if not _GROUP < count <= 8 * _GROUP**2:
        return jnp.cumsum(counts, dtype=jnp.int32)
    groups = cpu_barrier(jnp.pad(counts.astype(jnp.int32), (0, -count % _GROUP)))
    groups = groups.reshape(-1, _GROUP, 1)
    within = cpu_barrier(_sums_up_to(groups, 0))
    totals = within[:, -1]
    if len(within) > 2 * _GROUP:
        before = running_total(totals) - totals
    else:
        before = cpu_barrier(_sums_up_to(totals[:, None], 1))
    return cpu_barrier(within + before[:, None]).reshape(-1)[:count]


def _sums_up_to(column: jax.Array, back: int) -> jax.Array:
    """For a column (..., count, 1), the sum of the entries up to `back` before each."""
    shape, axis = (*column.shape[:-1], column.shape[-2]), column.ndim - 2
    row, own = (lax.broadcasted_iota(jnp.int32, shape, each) for each in (axis, axis + 1))
    return jnp.where(row + back <= own, column, 0).sum(axis=axis, dtype=jnp.int32)
