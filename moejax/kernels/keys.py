"""Floats as integers in the same order. Integers compare and reduce faster: none is NaN."""

import jax
import jax.numpy as jnp
from jax import lax


def as_keys(values: jax.Array) -> jax.Array:
    """The keys of values of at least 0."""
    return lax.bitcast_convert_type(values, jnp.dtype(f"int{8 * values.dtype.itemsize}"))


def from_keys(keys: jax.Array) -> jax.Array:
    return lax.bitcast_convert_type(keys, jnp.dtype(f"float{8 * keys.dtype.itemsize}"))


def signed_keys(values: jax.Array) -> jax.Array:
    """Keys of at least 16 bits, for flags, integers or floats of either sign."""
    if not jnp.issubdtype(values.dtype, jnp.floating):
        return values if values.dtype.itemsize >= 2 else values.astype(jnp.int16)
    bits = as_keys(values)
    return jnp.where(bits < 0, -(bits & jnp.iinfo(bits.dtype).max), bits)
