"""A table of what each bit, or each pair of adjacent items, adds to objectives and constraints.

It is a linear model of the difference between a child and its parent. That is exact for a knapsack
and for the length of a tour, and elsewhere it follows the latest children.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from moejax.core.layout import Kind
from moejax.core.population import rows
from moejax.kernels import order

_MOST_ROWS = 2**16  # for a permutation; further pairs share rows


class Changes(NamedTuple):
    """Rows of the table, and whether each child has gained (1) or lost (−1) each, or neither."""

    places: jax.Array  # (children or 1, entries)
    signs: jax.Array  # (children, entries)


def init_table(kind: Kind, size: int, width: int) -> jax.Array:
    """Zero effects of a variable with `size` entries on `width` values."""
    return jnp.zeros((size if kind == "binary" else min(size**2, _MOST_ROWS), width))


def changes(kind: Kind, new: jax.Array, old: jax.Array) -> Changes:
    """From the whole numbers `old` (count, size) to `new`."""
    size = new.shape[1]
    if kind == "binary":
        return Changes(jnp.arange(size)[None], (new - old).astype(float))

    def edges(tour: jax.Array, other: jax.Array) -> tuple[jax.Array, jax.Array]:
        before = jnp.roll(tour, 1, axis=1)
        places = jnp.take_along_axis(jax.vmap(order.invert)(other), tour, axis=1)
        apart = abs(places - jnp.roll(places, 1, axis=1))
        pair = jnp.minimum(tour, before) * size + jnp.maximum(tour, before)
        return pair % _MOST_ROWS, ((apart != 1) & (apart != size - 1)).astype(float)

    (gained, is_gained), (lost, is_lost) = edges(new, old), edges(old, new)
    return Changes(jnp.hstack([gained, lost]), jnp.hstack([is_gained, -is_lost]))


def predict(table: jax.Array, changed: Changes) -> jax.Array:
    """The difference (children, width) that these changes make."""
    return jnp.einsum("ck,ckw->cw", changed.signs, rows(table, changed.places), precision="highest")


def fit(
    tables: list[jax.Array], changed: list[Changes], difference: jax.Array, counted: jax.Array
) -> list[jax.Array]:
    """One step of simultaneous algebraic reconstruction (Andersen and Kak, 1984).

    Each child's changes share its error evenly. A row takes the mean of the corrections that it is
    offered, so no step overshoots, and in that mean a child with few changes weighs most.
    """
    error = difference - sum(map(predict, tables, changed))
    counted = (counted & jnp.isfinite(error).all(axis=1))[:, None]
    count = sum(abs(each.signs).sum(axis=1, keepdims=True) for each in changed)
    share = jnp.where(counted, 1 / jnp.maximum(count, 1), 0)
    weighted = jnp.where(counted, error, 0) * share**2

    def updated(table: jax.Array, own: Changes) -> jax.Array:
        places, signs = jnp.broadcast_arrays(*own)
        total = jnp.zeros_like(table).at[places].add(signs[..., None] * weighted[:, None])
        weight = jnp.zeros(len(table)).at[places].add(abs(signs) * share)
        return table + total / jnp.where(weight > 0, weight, 1)[:, None]

    return list(map(updated, tables, changed))
