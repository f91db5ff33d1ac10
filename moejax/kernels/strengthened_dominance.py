"""The strengthened dominance relation, SDR (Tian, Cheng, Zhang, Su and Jin, 2019)."""

import math

import jax
import jax.numpy as jnp

from moejax.core.population import rows
from moejax.kernels import order
from moejax.kernels.association import polar
from moejax.kernels.compiler import materialize
from moejax.kernels.geometry import angle_of_chord
from moejax.kernels.pair_tables import column_minimum, others, pair_table


def strengthened_dominance(f: jax.Array, mask: jax.Array) -> jax.Array:
    """Entry [i, j] says whether i dominates j, for f (count, n_obj) >= 0 and members in `mask`.

    It does if sum(f[i]) × max(1, their angle / θ̄) < sum(f[j]).
    """
    length, units = polar(f)
    chord, total = materialize(pair_table(units, units)), materialize(f.sum(axis=1))
    niche = niche_size(chord, mask & (length > 0), mask.sum())
    # Solved for the angle and turned into a chord, which spares an arcsine for each pair.
    half_reach = materialize(niche / 2 / jnp.where(total > 0, total, 1))[:, None] * total[None]
    always = (half_reach > math.pi / 4) | (total == 0)[:, None]
    within = chord < 4 * _sine(jnp.minimum(half_reach, math.pi / 4)) ** 2
    return materialize((total[:, None] < total[None]) & (always | within))


def niche_size(chord: jax.Array, mask: jax.Array, count: jax.Array) -> jax.Array:
    """θ̄: of the different least angles between members, number ⌈count / 2⌉, or else the last.

    `chord` holds the squared distances between unit vectors. θ̄ is never 0.
    """
    nearest = column_minimum(chord, mask[:, None] & others(len(mask)))
    nearest = materialize(jnp.where(mask, nearest, jnp.inf))
    listed = materialize(jnp.where(order.repeats(nearest), jnp.inf, nearest))
    place = jnp.minimum((count + 1) // 2, (listed < jnp.inf).sum()) - 1
    chosen = rows(listed, rows(order.argsort(listed), jnp.maximum(place, 0)))
    return jnp.maximum(angle_of_chord(chosen), 8 * jnp.finfo(chord.dtype).eps)


def _sine(angle: jax.Array) -> jax.Array:
    """Taylor's series, exact to rounding up to π/4. XLA's own sine is not vectorised."""
    terms = 8 if angle.dtype == jnp.float64 else 5
    series = jnp.zeros_like(angle)
    for k in reversed(range(terms)):
        series = series * angle**2 + (-1) ** k / math.factorial(2 * k + 1)
    return series * angle
