"""Weight vectors, and the Tchebycheff value that turns objectives into one number.

Fixed weights depend on sizes alone, so they are made with NumPy while a program is traced.
"""

import functools

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from moejax.kernels.arithmetic import greater
from moejax.kernels.directions import directions
from moejax.kernels.pair_tables import by_columns

SMALLEST_WEIGHT = 1e-6
"""Stands for a weight of 0, under which an objective could not even break a tie."""


def even_weights(n_obj: int, count: int, reciprocal: bool = False) -> np.ndarray:
    """Positive weights (count, n_obj), evenly spread.

    The optimum of a weight λ lies along 1/λ. With `reciprocal` it is those lines that are even.
    """
    weights = np.maximum(directions(n_obj, count), SMALLEST_WEIGHT)
    return 1 / weights / (1 / weights).sum(axis=1, keepdims=True) if reciprocal else weights


@functools.lru_cache(maxsize=16)
def neighbourhoods(n_obj: int, count: int, size: int, reciprocal: bool = False) -> np.ndarray:
    """The indices (count, size) of the nearest `even_weights` to each, starting with itself."""
    weights = even_weights(n_obj, count, reciprocal)
    nearest = np.empty((count, size), np.int32)
    for index, weight in enumerate(weights):
        # Rounded, so that a lattice's equal distances tie on every machine.
        distance = np.linalg.norm(weights - weight, axis=1).round(12)
        distance[index] = -1
        nearest[index] = np.argsort(distance, kind="stable")[:size]
    nearest.flags.writeable = False
    return nearest


def tchebycheff(offset: jax.Array, weights: ArrayLike) -> jax.Array:
    """max_m λ_m |offset_m| for offsets f − z and weights (..., n_obj); leading axes broadcast."""
    # A loop over the objectives fuses into one kernel, with no (..., n_obj) array of products.
    weights = jnp.asarray(weights, offset.dtype)
    terms = (weights[..., m] * jnp.abs(offset[..., m]) for m in range(offset.shape[-1]))
    return functools.reduce(greater, terms)


def squared_line_distances(lines: jax.Array, points: jax.Array) -> jax.Array:
    """Entry [i, j] is the squared distance from the line along unit vector lines[i] to points[j].

    The projection is subtracted before squaring, which keeps small distances in float32.
    """
    points = by_columns(points)
    pairs = [(point[None], line[:, None]) for point, line in zip(points.T, lines.T, strict=True)]
    along = functools.reduce(jnp.add, (point * line for point, line in pairs))
    return functools.reduce(jnp.add, ((point - along * line) ** 2 for point, line in pairs))
