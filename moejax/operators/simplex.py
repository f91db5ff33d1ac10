"""Shares that sum to one."""

import jax
import jax.numpy as jnp
import numpy as np

from moejax.core.space import Space

_ROUNDING = 4  # of a sum, in units of the last place of 1


def project(space: Space, x: jax.Array) -> jax.Array:
    """The nearest points to x (..., n_var) whose simplices hold. Other columns stay as they are.

    Give it a step before any clipping. It takes the same from each share, and stops at 0.
    """
    for span in space.layout.spans_of("simplex"):
        x = x.at[..., span].set(_nearest(x[..., span]))
    return x


def rebalance(space: Space, x: jax.Array) -> jax.Array:
    """Put children (..., n_var), which lie in the box, on their simplices, and keep their zeros.

    A surplus goes as in `project`, which makes small shares 0. A deficit is made up in proportion,
    since `project` would spread it over all the zeros. Legal shares keep every bit.
    """
    for span in space.layout.spans_of("simplex"):
        shares = x[..., span]
        total = shares.sum(axis=-1, keepdims=True)
        limits = jnp.finfo(total.dtype)
        is_short = (total > limits.tiny) & (total < 1)
        moved = jnp.where(is_short, shares / jnp.where(is_short, total, 1), _nearest(shares))
        is_legal = abs(total - 1) <= _ROUNDING * limits.eps
        x = x.at[..., span].set(jnp.where(is_legal, shares, jnp.minimum(moved, 1)))
    return x


def sum_rows(space: Space) -> np.ndarray:
    """The gradient (simplices, n_var) of each simplex's sum."""
    spans = space.layout.spans_of("simplex")
    rows = np.zeros((len(spans), space.n_var), jnp.result_type(float))
    for row, span in zip(rows, spans, strict=True):
        row[span] = 1
    return rows


def _nearest(values: jax.Array) -> jax.Array:
    """The Euclidean projection of the last axis, by sorting (Held, Wolfe and Crowder, 1974)."""
    values = values - values.max(axis=-1, keepdims=True)  # large values would lose the 1
    totals = jnp.cumsum(jnp.sort(values, axis=-1, descending=True), axis=-1)
    counts = jax.lax.broadcasted_iota(values.dtype, values.shape, values.ndim - 1) + 1
    shares = jnp.maximum(values - ((totals - 1) / counts).max(axis=-1, keepdims=True), 0)
    return shares / shares.sum(axis=-1, keepdims=True)
