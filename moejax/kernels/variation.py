"""The arrays of SBX and of sparse mutation, laid out for few and vectorised kernels."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import lax

from moejax.core.population import rows
from moejax.kernels import random
from moejax.kernels.arithmetic import clip
from moejax.kernels.compiler import DROPPING, cpu_barrier


def gather_parents(x: jax.Array, parents: jax.Array) -> jax.Array:
    """`x[parents]` for indices (arity, count). A gather for each parent fuses into its use."""
    return jnp.stack([rows(x, each) for each in cpu_barrier(parents)])


def spread_pairs(
    parents: jax.Array, factor: jax.Array, crossing: jax.Array, lower: jax.Array, upper: jax.Array
) -> jax.Array:
    """(a + b)/2 ± β(a − b)/2, clipped, for those parents (2, pairs, n_var) that are `crossing`.

    β is (1 or 2, pairs, n_var). Where it is 1, a child is its parent to the last bit.
    """
    # Flat, since short rows vectorise badly.
    weight = cpu_barrier(((factor - 1) / 2).reshape(-1)).reshape(factor.shape)
    weight *= cpu_barrier(crossing.astype(weight.dtype))[None, :, None]
    parents = cpu_barrier(parents)
    moved = parents + weight * (parents - parents[::-1])
    return cpu_barrier(clip(moved, lower[None, None], upper[None, None]))


def change_rarely(
    key: jax.Array, x: jax.Array, move: Callable[..., jax.Array], *per_variable: jax.Array
) -> jax.Array:
    """Change each entry of x (count, n_var) at the rate 1 / n_var, and visit only those entries.

    `move` gets their values, their entries of each array `per_variable`, and a uniform draw each.
    """
    count, n_var = x.shape
    gaps, draws = random.words(key, 2, -(-random.room_for(count) // 16) * 16)
    gene = random.rare_events(gaps, 1 / n_var)
    genes, column = cpu_barrier(x).reshape(-1), cpu_barrier(lax.rem(gene, jnp.int32(n_var)))
    now = cpu_barrier(rows(genes, jnp.minimum(gene, x.size - 1)))
    own = (cpu_barrier(rows(values, column)) for values in per_variable)
    moved = cpu_barrier(move(now, *own, random.to_uniform(draws)))
    return genes.at[gene].set(moved, unique_indices=True, **DROPPING).reshape(x.shape)
