"""NSGA-III's normalisation and niching (Deb and Jain, 2014)."""

import functools

import jax
import jax.numpy as jnp
from jax import lax

from moejax.core.population import rows
from moejax.kernels import order
from moejax.kernels.groups import best_in_groups
from moejax.kernels.pair_tables import columns, minima
from moejax.kernels.ranges import extent

_OFF_AXIS_WEIGHT = 1e-6


def extreme_points(f: jax.Array, mask: jax.Array) -> jax.Array:
    """For each axis, the index of the member in `mask` that keeps closest to it.

    f (count, n_obj) is translated by the ideal point.
    """
    n_obj = f.shape[1]
    # Scaled down on the axis, not up off it, so that nothing overflows.
    weights = jnp.where(jnp.eye(n_obj, dtype=bool), _OFF_AXIS_WEIGHT, 1.0)
    terms = (down[:, None] * across[None] for down, across in zip(weights, columns(f), strict=True))
    return minima(jnp.where(mask[None], functools.reduce(jnp.maximum, terms), jnp.inf), axis=1)[1]


def intercepts(f: jax.Array, mask: jax.Array, corners: jax.Array | None = None) -> jax.Array:
    """Where the plane through the extreme points of translated f meets the axes: (n_obj,).

    If they fix no plane, or it misses the positive side of an axis, each objective's maximum in
    `mask` stands in. A flat objective then gets 1. The indices `corners` replace the extremes.
    """
    worst = extent(f, mask)[1]
    worst = jnp.where(worst > 0, worst, 1)
    extremes = rows(f, extreme_points(f, mask) if corners is None else corners)
    # Equal column scales let one threshold on the pivots tell a singular system.
    scale = extremes.max(axis=0)
    normal, pivot = _plane(extremes / jnp.where(scale > 0, scale, 1)[None])
    crossing = scale / jnp.where(normal > 0, normal, 1)
    sound = (normal > 0) & jnp.isfinite(crossing) & (crossing > 0)
    return jnp.where(sound.all() & (pivot > _tiny(f)), crossing, worst)


def _plane(points: jax.Array) -> tuple[jax.Array, jax.Array]:
    """The solution of `points @ normal = 1` by Gauss-Jordan elimination, and the least pivot.

    `jnp.linalg.solve` does not show its pivots, and on a singular system it makes NaN.
    """
    size = len(points)

    def eliminate(column: jax.Array, carry: tuple) -> tuple:
        system, solves, least = carry
        entries = system[:, column]
        row = jnp.where(solves < 0, jnp.abs(entries), -1).argmax()
        pivot, chosen = entries[row], jnp.arange(size) == row
        scaled = system[row][None] / jnp.where(jnp.abs(pivot) > _tiny(points), pivot, 1)
        system = jnp.where(chosen[:, None], scaled, system - entries[:, None] * scaled)
        return system, jnp.where(chosen, column, solves), jnp.minimum(least, jnp.abs(pivot))

    start = jnp.pad(points, ((0, 0), (0, 1)), constant_values=1), jnp.full(size, -1), jnp.ones(())
    system, solves, least = lax.fori_loop(0, size, eliminate, start)
    return rows(system[:, -1], order.invert(solves)), least


def _tiny(points: jax.Array) -> float:
    return 8 * points.shape[1] * float(jnp.finfo(points.dtype).eps)


def niche_turns(
    niche: jax.Array,
    count: int,
    distance: jax.Array,
    accepted: jax.Array,
    critical: jax.Array,
    lots: jax.Array,
) -> jax.Array:
    """How many members its niche holds when a critical member's turn comes.

    Of `count` niches, one without an accepted member takes its least distant first. The other
    members follow in order of their random `lots`. Always serving a least filled niche takes the
    members in order of this number, so the paper's loop becomes one sort.
    """
    held = rows(jnp.zeros(count, jnp.int32).at[niche].add(accepted.astype(jnp.int32)), niche)
    opens = best_in_groups(niche, count, critical & (held == 0), distance)
    queue = jnp.where(critical, niche, count)
    place = order.positions(queue, jnp.where(opens, -1, lots))
    head = jnp.full(count + 1, len(niche), jnp.int32).at[queue].min(place)
    return held + place - rows(head, queue)
