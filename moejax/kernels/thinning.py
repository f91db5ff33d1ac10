"""The public form of spanning-tree truncation, which checks and cleans its input."""

import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from moejax.core import checks, machine
from moejax.kernels.tree_truncation import truncate_by_tree

_PAIR_TABLES = 4


@checks.suggest_keywords
def tree_truncate(f: ArrayLike, count: Any, *, mask: ArrayLike | None = None) -> jax.Array:
    """Choose `count` evenly spread rows of f (..., points, n_obj), and return a flag for each row.

    This is the truncation of `nsga2-tree` (Li and Zheng, 2009). It drops an end of the shortest
    edge of a spanning tree until `count` rows are left, and tends to keep the boundary. Distances
    are Euclidean, in JAX's precision, and dominance plays no part: scale the columns first if
    their units differ. Time and memory grow with the square of the rows. It works under jit.

    Args:
        count: At least 1; it may be traced. A set with no more rows than this is kept whole.
        mask: The rows (..., points) to choose from. A row with a NaN or an infinity is never kept.

    Example:
        >>> tree_truncate([[0, 10], [1, 9], [4, 6], [10, 0]], 3).tolist()
        [True, False, True, True]
    """
    points = _as_points(f)
    if not checks.is_traced(count):
        count = min(checks.whole("count", count, 1), points.shape[-2])
    elif count.shape or not jnp.issubdtype(count.dtype, jnp.integer):
        raise TypeError(f"count must be one whole number, not {jax.typeof(count)}.")
    flags = jnp.ones(points.shape[:-1], bool) if mask is None else jnp.asarray(mask)
    if flags.dtype != bool or flags.shape != points.shape[:-1]:
        raise ValueError(
            f"mask must hold True or False for each row of f, shape {points.shape[:-1]}, "
            f"not {flags.dtype} values of shape {flags.shape}."
        )
    needed = _PAIR_TABLES * points.shape[-2] ** 2 * points.dtype.itemsize
    if needed > machine.device_memory():
        raise ValueError(
            f"tree_truncate compares all pairs of rows: {points.shape[-2]:,} need about "
            f"{needed / 1e9:,.1f} GB, and a device has {machine.device_memory() / 1e9:.1f} GB. "
            "Thin parts of the set first, then their union."
        )
    return _truncate(points, flags, count) if flags.size else flags


def _as_points(f: Any) -> jax.Array:
    array = jnp.asarray(f) if checks.holds_tracer(f) else np.asarray(f)
    if not jnp.isdtype(array.dtype, ("bool", "integral", "real floating")):
        raise TypeError(f"f must be an array of real numbers, not of {array.dtype} values.")
    if array.ndim < 2 or array.shape[-1] == 0:
        raise ValueError(
            f"f must have shape (..., points, n_obj), not {array.shape}. "
            "Pass points on a line as f[:, None]."
        )
    with np.errstate(over="ignore"):
        points = array.astype(jnp.result_type(float))
    if isinstance(array, np.ndarray) and (np.isfinite(array) & np.isinf(points)).any():
        raise ValueError(
            f"f has values too large for {points.dtype}. "
            "Scale it down, or call this inside `with jax.enable_x64():`."
        )
    return jnp.asarray(points)


@jax.jit
def _truncate(points: jax.Array, mask: jax.Array, count: jax.Array) -> jax.Array:
    def truncate_set(one: tuple[jax.Array, jax.Array]) -> jax.Array:
        return truncate_by_tree(*one, jnp.maximum(count, 1)) & (count > 0)

    sets = math.prod(mask.shape[:-1])
    mask &= jnp.isfinite(points).all(axis=-1)
    # One set at a time, so that a batch needs the memory of one.
    batch = points.reshape(sets, *points.shape[-2:]), mask.reshape(sets, -1)
    return jax.lax.map(truncate_set, batch).reshape(mask.shape)
