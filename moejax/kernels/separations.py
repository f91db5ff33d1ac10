"""The table of distances that the truncation rules work on, and quick minima of its rows."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import lax

from moejax.kernels.compiler import materialize
from moejax.kernels.geometry import distances
from moejax.kernels.keys import as_keys


def separations(points: jax.Array, mask: jax.Array) -> jax.Array:
    """Euclidean distances between the rows of points (count, n_obj), times a common factor.

    The diagonal, and every entry of a row outside `mask`, is infinite. All others are finite: the
    factor is a power of two, which changes no comparison, chosen so that neither a penalty value
    nor a tiny objective leaves the float range when squared.
    """
    points = jnp.where(mask[:, None], points, 0)
    top = jnp.finfo(points.dtype).maxexp // 2 - 8
    _, exponent = jnp.frexp(jnp.abs(points).max())
    factor = _power_of_two(jnp.minimum(top - exponent, 2 * top), points)
    points = materialize(points.T * factor).T  # each objective contiguous, so that it vectorises
    index = lax.iota(jnp.int32, len(mask))
    floor = materialize(jnp.where(mask, 0, jnp.inf).astype(points.dtype))
    table = distances(points, points) + floor[:, None] + floor[None]
    return materialize(jnp.where(index[:, None] == index[None], jnp.inf, table))


def nearest(table: jax.Array, among: jax.Array) -> tuple[jax.Array, jax.Array]:
    """The least distance `among` those of each row, and the first column that holds it."""
    length = minimum_among(table, among)
    columns = lax.broadcasted_iota(jnp.int32, table.shape, 1)
    return length, minimum_among(columns, among & (table == length[:, None]), len(table) - 1)


def minimum_among(values: jax.Array, among: jax.Array, default: Any = jnp.inf) -> jax.Array:
    """The minimum `among` non-negative values along the last axis; `default` if there is none."""
    lowest, count = minimum_and_count(values, among)
    return jnp.where(count > 0, lowest, default)


def minimum_and_count(values: jax.Array, among: jax.Array) -> tuple[jax.Array, jax.Array]:
    """The minimum `among` non-negative values along the last axis, and how many those are.

    The minimum of none is meaningless. On a CPU, XLA fuses a reduction with what produces its
    input only if two results are used, and vectorises it only on integers.
    """
    bits, among = jnp.broadcast_arrays(as_keys(values), among)
    top = jnp.asarray(jnp.iinfo(bits.dtype).max, bits.dtype)
    lowest, count = lax.reduce(
        (jnp.where(among, bits, top), among.astype(jnp.int32)),
        (top, jnp.int32(0)),
        lambda first, second: (jnp.minimum(first[0], second[0]), first[1] + second[1]),
        (bits.ndim - 1,),
    )
    return lax.bitcast_convert_type(lowest, values.dtype), count


def _power_of_two(exponent: jax.Array, like: jax.Array) -> jax.Array:
    # From its bits, because `exp2` and `ldexp` are not exact on every backend.
    layout = jnp.finfo(like.dtype)
    biased = (exponent + layout.maxexp - 1).astype(f"int{layout.bits}")
    return lax.bitcast_convert_type(biased << layout.nmant, like.dtype)
