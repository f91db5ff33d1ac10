"""Workarounds for XLA. They change no value, only the kernels that compute it."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

# Keywords of `array.at[index]`. Wrapping negative indices would take a kernel of its own.
IN_RANGE: dict[str, Any] = {"mode": "promise_in_bounds", "wrap_negative_indices": False}
DROPPING: dict[str, Any] = {"mode": "drop", "wrap_negative_indices": False}  # those past the end


def row_at(array: jax.Array, index: jax.Array) -> jax.Array:
    """`array[index]` for one index in range, as a slice and without the code that wraps it."""
    return lax.dynamic_index_in_dim(array, index, keepdims=False, allow_negative_indices=False)


def materialize(value: jax.Array) -> jax.Array:
    """Compute an array once, on every device.

    XLA would otherwise repeat the work inside each consumer. That can be slow, and two copies of
    one float can round differently, so that it no longer equals itself.
    """
    if jax.__version_info__ >= (0, 12) or value.size == 0:
        return lax.optimization_barrier(value)
    return lax.platform_dependent(value, cpu=_scatter_nothing, default=lax.optimization_barrier)


@jax.jit(inline=True)
def cpu_barrier(value: jax.Array) -> jax.Array:
    """End a kernel here on a CPU, where a longer one would not be vectorised.

    An accelerator is left to fuse it, which moves fewer bytes.
    """
    if value.size == 0:
        return value
    barrier = lax.optimization_barrier if jax.__version_info__ >= (0, 12) else _scatter_nothing
    return lax.platform_dependent(value, cpu=barrier, default=lambda same: same)


def _scatter_nothing(value: jax.Array) -> jax.Array:
    # The older CPU compiler drops barriers before it fuses, but it never fuses across a scatter.
    # A constant that is uniform, or counts upwards, would be made by a kernel of its own.
    entries = np.array([1, 0], np.int32)
    outside = entries[:, None] + np.array([value.shape], np.int32)
    axes = tuple(range(value.ndim))
    layout = lax.ScatterDimensionNumbers((), axes, axes)
    return lax.scatter(value, outside, entries.astype(value.dtype), layout, mode="drop")


def keep_kernels_apart(count: jax.Array) -> jax.Array:
    """Return a count of at least 0 unchanged, by a route that keeps a surrounding loop quick.

    From JAX 0.12 on, the CPU compiler turns a loop that touches little memory into one function,
    without its vectorising code generator. A generation then takes up to three times as long. It
    leaves a loop with a sort in it alone.
    """
    if jax.__version_info__ < (0, 11):
        return count
    return lax.platform_dependent(
        count, cpu=lambda count: jnp.sort(jnp.stack([count, -count]))[1], default=lambda same: same
    )


def loop_bound(needed: jax.Array, most: int) -> jax.Array:
    """How often to run a loop that needs so many passes, and that is harmless up to `most`.

    An accelerator is quickest with a fixed number. Under vmap all runs take the same number, or
    each pass would copy all that the loop carries.
    """
    return lax.platform_dependent(needed, cpu=_common, default=lambda _: jnp.int32(most))


@jax.custom_batching.custom_vmap
def _common(count: jax.Array) -> jax.Array:
    return count


_common.def_vmap(lambda _size, _batched, counts: (_common(counts.max()), False))
