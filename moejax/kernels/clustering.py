"""Truncation by average-linkage clustering (Zitzler and Thiele, 1999)."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from moejax.core.population import rows
from moejax.kernels import order
from moejax.kernels.compiler import materialize
from moejax.kernels.groups import least_in_groups, roots
from moejax.kernels.separations import minimum_among, nearest, separations


class _Dendrogram(NamedTuple):
    """Clusters, each in the slot of its lowest member, and the mergers so far."""

    totals: jax.Array  # (rows, rows), the sum of the distances between two clusters
    sizes: jax.Array  # 0 once a cluster has merged into a lower one
    gap: jax.Array  # the mean distance to the nearest cluster, or to the one that it merged into
    partner: jax.Array  # that cluster


def truncate_by_clusters(
    points: jax.Array, mask: jax.Array, count: Any, lots: jax.Array
) -> jax.Array:
    """Thin the rows of points (rows, n_obj) in `mask` to `count` >= 1, and return their mask.

    Each of `count` clusters keeps the member of least mean distance to the others in it. A tie,
    as in every cluster of two, goes to the least of `lots` (rows,).
    """
    table = separations(points, mask)
    cluster = average_linkage(table, mask, count)
    together = (cluster[:, None] == cluster[None]) & (table < jnp.inf)
    total = jnp.where(together, table, 0).sum(axis=0)
    _, (lowest,) = least_in_groups(cluster, len(mask), mask, total)
    # Totals that differ by rounding alone are a tie, as for the middle two of a straight line.
    outer = total > rows(lowest, cluster) * (1 + 4 * jnp.finfo(total.dtype).eps)
    keys = outer.astype(jnp.int32), lots, jnp.arange(len(mask))
    return least_in_groups(cluster, len(mask), mask, *keys)[0]


def average_linkage(table: jax.Array, mask: jax.Array, count: Any) -> jax.Array:
    """Merge the members in `mask` into `count` clusters, each named by its lowest member.

    The two clusters of least mean distance over their cross pairs merge first; of equals, the
    pair of lowest names. A merger brings no cluster nearer to another, so two that are each
    other's nearest will merge whatever happens first. A round therefore merges all such pairs, and
    the mergers that one by one would have come too late are undone at the end.
    """
    index = lax.iota(jnp.int32, len(mask))
    excess = mask.sum(dtype=jnp.int32) - jnp.asarray(count, jnp.int32)

    def unfinished(now: _Dendrogram) -> jax.Array:
        next_gap = jnp.where(now.sizes > 0, now.gap, jnp.inf).min()
        certain = (mask & (now.gap < next_gap)).sum(dtype=jnp.int32)
        return (certain < excess) & _paired(now).any()

    start = _survey(_merge_copies(table, mask))
    done = lax.while_loop(unfinished, lambda now: _survey(_merge_pairs(now)), start)
    merged = mask & (done.sizes == 0)
    turn = order.positions(jnp.where(merged, done.gap, jnp.inf), done.partner)
    return roots(jnp.where(merged & (turn < excess), done.partner, index))


def _merge_copies(table: jax.Array, mask: jax.Array) -> _Dendrogram:
    """Give the first of equal points all its copies at once, which pairs would take long to do."""
    index = lax.iota(jnp.int32, len(mask))
    first = roots(jnp.minimum(minimum_among(index[None], table == 0, len(mask)), index))
    sizes = jnp.zeros(len(mask), table.dtype).at[first].add(mask.astype(table.dtype))
    weights = jnp.maximum(sizes, 1)
    return _Dendrogram(
        table * (weights[:, None] * weights[None]), sizes, jnp.zeros_like(sizes), first
    )


def _survey(now: _Dendrogram) -> _Dendrogram:
    """Find each cluster's nearest."""
    alive = now.sizes > 0
    sizes = jnp.maximum(now.sizes, 1)
    gap, partner = nearest(materialize(now.totals / (sizes[:, None] * sizes[None])), alive[None])
    return now._replace(
        gap=jnp.where(alive, gap, now.gap), partner=jnp.where(alive, partner, now.partner)
    )


def _paired(now: _Dendrogram) -> jax.Array:
    mutual = rows(now.partner, now.partner) == jnp.arange(len(now.partner))
    return mutual & (now.sizes > 0) & (now.gap < jnp.inf)


def _merge_pairs(now: _Dendrogram) -> _Dendrogram:
    paired = _paired(now)
    grows = paired & (now.partner > jnp.arange(len(paired)))

    def add_rows(totals: jax.Array) -> jax.Array:
        return materialize(totals + jnp.where(grows[:, None], rows(totals, now.partner), 0))

    totals = add_rows(materialize(add_rows(now.totals).T))
    sizes = jnp.where(grows, now.sizes + rows(now.sizes, now.partner), now.sizes * ~paired)
    # The two halves add in different orders, and only a symmetric table is sure to hold a pair.
    return now._replace(totals=jnp.minimum(totals, totals.T), sizes=sizes)
