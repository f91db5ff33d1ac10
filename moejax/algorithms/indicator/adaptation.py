"""AR-MOEA's archive, and the reference points that follow it (Tian et al., 2018).

The memory holds `archive` and `references`, each with a `..._valid` mask, the `ideal` point and
the `upper` point. The archive is in raw objectives, oldest first. The references are translated by
the ideal point. Until a member is feasible, the ideal point is inf and the upper point is -inf.
"""

import jax
import jax.numpy as jnp

from moejax.algorithms.normalization import in_units
from moejax.core.population import Population, rows
from moejax.core.state import Memory
from moejax.kernels.association import polar
from moejax.kernels.dominance import first_front, nowhere_worse
from moejax.kernels.farthest import farthest_first
from moejax.kernels.igd_ns import slide
from moejax.kernels.order import marked
from moejax.kernels.pair_tables import minima, pair_table
from moejax.kernels.ranges import extent, resolution


def blank(weights: jax.Array, archive_size: int) -> Memory:
    """The memory before any member is seen."""
    count, n_obj = weights.shape
    return {
        "archive": jnp.zeros((archive_size, n_obj)),
        "archive_valid": jnp.zeros(archive_size, bool),
        "references": weights,
        "references_valid": jnp.ones(count, bool),
        "ideal": jnp.full(n_obj, jnp.inf, float),
        "upper": jnp.full(n_obj, -jnp.inf, float),
    }


def adapt(memory: Memory, weights: jax.Array, children: Population) -> Memory:
    """Offer the feasible children to the archive, and choose the reference points anew.

    The weights are stretched to the range of the objectives. The members nearest to them stay in
    the archive, and the weights nearest to those members stay reference points. Both sets are
    then filled up from the archive, by the largest least angle.
    """
    size, count = len(memory["archive"]), len(weights)
    f = jnp.concatenate([memory["archive"], children.f])
    front = _merge(f, jnp.concatenate([memory["archive_valid"], children.feasible]), size)
    low, high = extent(f, front)
    ideal = jnp.minimum(memory["ideal"], low)
    first = front.any() & ~memory["archive_valid"].any()
    upper = jnp.where(first, upper_point(memory, ideal, high), memory["upper"])
    span = upper - ideal

    stretched = weights * span[None]
    points, lines = (
        positive(memory, f - ideal[None], span),
        polar(positive(memory, stretched, span))[1],
    )
    slid, nearest = slide(points, front, lines)
    contributes = _flags(nearest, len(f))
    served = _flags(minima(pair_table(slid, rows(points, nearest)))[1], count)

    units = polar(points)[1]
    kept = contributes | farthest_first(
        units,
        front & ~contributes,
        rows(units, nearest),
        jnp.ones(count, bool),
        size - contributes.sum(),
    )
    index, archived = marked(kept & front, size)
    archive = rows(f, index)
    added = farthest_first(rows(units, index), archived, lines, served, count - served.sum())
    index, used = marked(jnp.concatenate([served, added]), count)
    references = rows(jnp.concatenate([stretched, archive - ideal[None]]), index)

    shaped = front.sum() > 1  # one point gives the front no shape to follow
    return memory | {
        "archive": archive,
        "archive_valid": archived,
        "references": jnp.where(shaped, references, weights),
        "references_valid": used | ~shaped,
        "ideal": ideal,
        "upper": upper,
    }


def upper_point(units: Memory, ideal: jax.Array, high: jax.Array) -> jax.Array:
    """`high`, but a flat objective gets a range of 1, or the widest if all are narrower."""
    least = resolution(in_units(units, high - ideal)) * units.get("unit", 1)
    return jnp.where(high - ideal < least, ideal + 1e6 * least, high)


def positive(units: Memory, offsets: jax.Array, span: jax.Array) -> jax.Array:
    """Translated objectives, kept off 0 so that each has an angle, and small enough to square."""
    largest = (float(jnp.finfo(offsets.dtype).max) / (4 * offsets.shape[1])) ** 0.5
    return jnp.clip(in_units(units, offsets), resolution(in_units(units, span)), largest)


def _merge(f: jax.Array, mask: jax.Array, old: int) -> jax.Array:
    """The non-dominated rows in `mask`, without repeats. The first `old` are so among themselves.

    So only pairs with a new row are compared.
    """
    (known, new), (is_known, is_new) = jnp.split(f, [old]), jnp.split(mask, [old])
    is_new = first_front(new, is_new)
    is_new &= (nowhere_worse(known, is_known, new) == 0).all(axis=0)
    return jnp.concatenate(
        [is_known & (nowhere_worse(new, is_new, known) == 0).all(axis=0), is_new]
    )


def _flags(index: jax.Array, size: int) -> jax.Array:
    return jnp.zeros(size, jnp.int32).at[index].add(1) > 0
