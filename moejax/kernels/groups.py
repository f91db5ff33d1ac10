"""Members in numbered groups: following parents to a group's root, and finding its best."""

import jax
import jax.numpy as jnp
from jax import lax

from moejax.core.population import rows
from moejax.kernels.compiler import IN_RANGE, materialize


def roots(parent: jax.Array) -> jax.Array:
    """Where each chain of parents ends; a root is its own parent. Each pass halves the chains."""
    return lax.fori_loop(0, (len(parent) - 1).bit_length(), lambda _, up: rows(up, up), parent)


def least_in_groups(
    group: jax.Array, count: int, mask: jax.Array, *keys: jax.Array
) -> tuple[jax.Array, list[jax.Array]]:
    """Who in `mask` has the lexicographically least keys in its group, and those keys (count,).

    A group with no member in `mask` gets the greatest value of each key's type.
    """
    least = []
    for key in keys:
        top = jnp.inf if jnp.issubdtype(key.dtype, jnp.floating) else jnp.iinfo(key.dtype).max
        worst = jnp.asarray(top, key.dtype)
        offered = jnp.where(mask, key, worst)
        least.append(jnp.full(count, worst).at[group].min(offered, **IN_RANGE))
        mask &= key == rows(least[-1], group)
    return mask, least


def best_in_groups(group: jax.Array, count: int, mask: jax.Array, *scores: jax.Array) -> jax.Array:
    """Mark the one member in `mask` with the least scores in each group, or the first of equals."""
    # Computed twice, a score might round in two ways and match nothing.
    keys = map(materialize, (*scores, jnp.arange(len(group), dtype=float)))
    return least_in_groups(group, count, mask, *keys)[0]
