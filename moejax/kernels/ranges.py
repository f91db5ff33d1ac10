"""The ranges of the objectives among some of the members."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.typing import ArrayLike

from moejax.kernels.arithmetic import greater, lesser, row_sums
from moejax.kernels.compiler import cpu_barrier, materialize
from moejax.kernels.pair_tables import columns


def extent(f: jax.Array, mask: jax.Array) -> tuple[jax.Array, jax.Array]:
    """The least and greatest of each objective in `mask`; inf and -inf if it is empty."""
    inside, far = mask[:, None], np.array(np.inf, f.dtype)
    # Both at once make one kernel. Apart, each makes three.
    return lax.reduce(
        (jnp.where(inside, f, far), jnp.where(inside, f, -far)),
        (far, -far),
        lambda a, b: (lesser(a[0], b[0]), greater(a[1], b[1])),
        (0,),
    )


def mean_deviation(f: jax.Array, mask: jax.Array) -> jax.Array:
    """Each objective's mean distance from its mean, among the rows in `mask`."""
    values, share = columns(f), cpu_barrier(mask / jnp.maximum(mask.sum(), 1))[None]
    return row_sums(share * jnp.abs(values - row_sums(share * values)[:, None]))


def total_excess(g: jax.Array) -> jax.Array:
    """The sum of each row's positive parts, computed once, so that it always equals itself."""
    return materialize(jnp.maximum(g, 0).sum(axis=1))


def resolution(span: jax.Array) -> jax.Array:
    """The difference in an objective that counts as none, given the ranges of them all.

    It is PlatEMO's 1e-6, lowered for objectives whose ranges are all below 1.
    """
    return 1e-6 * jnp.where(span.max() > 0, jnp.minimum(span.max(), 1), 1)


def lower_ideal(ideal: ArrayLike, f: jax.Array, valid: jax.Array) -> jax.Array:
    """The least of `ideal` and the valid rows of f. It is infinite until a row is valid."""
    return jnp.minimum(ideal, extent(f, valid)[0])


def to_unit_range(f: jax.Array, mask: jax.Array) -> jax.Array:
    """The rows in `mask`, each objective scaled to [0, 1]. Other rows and flat objectives are 0."""
    low, high = extent(f / 2, mask)  # halved, so that no range overflows
    offset = jnp.where(mask[:, None], f / 2 - low[None], 0)
    return materialize(offset / jnp.where(high > low, high - low, 1)[None])
