"""Small positive definite systems.

LAPACK is not used. Its threads spin for seconds while a simulator has the cores, its bits depend
on their number, and a program that calls it must be traced again in each process.
"""

from typing import Any

import jax
import jax.numpy as jnp
from jax import lax

from moejax.kernels.compiler import cpu_barrier


def whitening(matrix: jax.Array, count: Any = None) -> jax.Array:
    """The inverse of the Cholesky factor. It holds a NaN if the matrix is not positive definite.

    If the matrix is diagonal past its first `count` rows, no work is spent on those.
    """
    size = len(matrix)
    place = lax.iota(jnp.int32, size)

    # The columns up to the pivot's hold the inverse so far, and the others what is left to factor.
    def eliminate(pivot: jax.Array, table: jax.Array) -> jax.Array:
        row = lax.dynamic_index_in_dim(table, pivot, keepdims=False, allow_negative_indices=False)
        factors = jnp.where(place > pivot, row / row[pivot], 0)
        factors, row = cpu_barrier(factors), cpu_barrier(jnp.where(place == pivot, 1, row))
        is_spent = (place == pivot)[None] & (place > pivot)[:, None]
        return jnp.where(is_spent, 0, table) - factors[:, None] * row[None]

    table = lax.fori_loop(
        jnp.int32(0), jnp.int32(size if count is None else count), eliminate, matrix
    )
    unit = jnp.where(place[:, None] > place[None], table, jnp.eye(size, dtype=table.dtype))
    return unit / jnp.sqrt(jnp.diagonal(table))[:, None]


def solve(matrix: jax.Array, sides: jax.Array) -> jax.Array:
    """For a positive definite matrix, and one side (size,) or many (size, count)."""
    inverse = whitening(matrix)
    return jnp.dot(inverse.T, jnp.dot(inverse, sides, precision="highest"), precision="highest")
