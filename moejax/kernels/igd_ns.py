"""IGD-NS (Tian et al., 2018): what losing each member would add to it, and deletion by that.

For a table of distances (members, points), IGD-NS is the sum over the reference points of the
distance to the nearest member, plus the `cost` of each member that is nearest to no point. Of
members at equal distance the first is the nearest.
"""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import lax

from moejax.core.population import rows
from moejax.kernels.association import polar
from moejax.kernels.blocks import Best, best_of, either, first_least, flat_index, in_blocks
from moejax.kernels.compiler import materialize
from moejax.kernels.keys import as_keys, from_keys
from moejax.kernels.pair_tables import minima, pair_table


def slide(f: jax.Array, mask: jax.Array, lines: jax.Array) -> tuple[jax.Array, jax.Array]:
    """Move a point along each unit line to the foot of the member in `mask` nearest to the line.

    Returns the points (lines, n_obj), and those members. f is positive.
    """
    length, units = polar(f)
    chord = pair_table(units, lines)
    # The squared sine, from the squared chord, keeps its digits where 1 − cos² would not.
    off_line = materialize(length**2)[:, None] * chord * (1 - chord / 4)
    member = minima(jnp.where(mask[:, None], off_line, jnp.inf))[1]
    return lines * materialize((rows(f, member) * lines).sum(axis=1))[:, None], member


def losses(distance: jax.Array, cost: jax.Array, mask: jax.Array, used: jax.Array) -> jax.Array:
    """How much IGD-NS rises without each member in `mask`, over the points that are `used`.

    A member outside `mask` gets infinity, and so does one that is alone in it.
    """

    def nearest_in(allowed: jax.Array) -> Best:
        value, member = minima(jnp.where(allowed, distance, jnp.inf))
        return Best(as_keys(value), member)

    nearest = nearest_in(mask[:, None])
    second = nearest_in(mask[:, None] & (jnp.arange(len(mask))[:, None] != nearest.member[None]))
    stamps = jnp.zeros(len(mask) ** 2, jnp.int32)
    return _losses(nearest, second, cost, mask, used, stamps, jnp.int32(0))[0]


def delete_to(
    distance: jax.Array, cost: jax.Array, mask: jax.Array, used: jax.Array, count: jax.Array
) -> jax.Array:
    """Delete the member of least loss from `mask`, again and again, until `count` >= 1 are left.

    Each block of members remembers its two nearest to each point. A deletion redoes one block and
    compares the blocks, so it costs points × √members where a fresh start costs their product.
    """
    table, alive = materialize(in_blocks(as_keys(distance), 0)), in_blocks(mask, False)
    cost, index = materialize(in_blocks(cost, 0)).reshape(-1), flat_index(alive.shape)

    def delete(turn: jax.Array, carry: tuple) -> tuple:
        alive, pairs, nearest, stamps = carry
        second = _nearest_but(pairs, nearest.member)
        loss, stamps = _losses(nearest, second, cost, alive.reshape(-1), used, stamps, turn)
        deleted = first_least(loss.reshape(alive.shape))
        alive &= index != deleted
        block = lax.div(deleted, jnp.int32(alive.shape[1]))
        pair = _two_nearest(rows(table, block), rows(alive, block), block)
        pairs = jax.tree.map(
            lambda old, new: lax.dynamic_update_index_in_dim(
                old, new, block, 0, allow_negative_indices=False
            ),
            pairs,
            pair,
        )
        return alive, pairs, either(nearest.member == deleted, second, nearest), stamps

    pairs = jax.vmap(_two_nearest)(table, alive, lax.iota(jnp.int32, len(alive)))
    start = alive, pairs, best_of(pairs[0]), jnp.zeros(alive.size**2, jnp.int32)
    excess = (mask.sum() - count).astype(jnp.int32)
    return lax.fori_loop(jnp.int32(0), excess, delete, start)[0].reshape(-1)[: len(mask)]


def _losses(
    nearest: Best,
    second: Best,
    cost: jax.Array,
    alive: jax.Array,
    used: jax.Array,
    stamps: jax.Array,
    turn: jax.Array,
) -> tuple[jax.Array, jax.Array]:
    """A lost member's points pass to their second nearest, who then no longer pay their cost."""
    size, points = len(alive), len(used)
    owns = _combine(lax.scatter_max, jnp.zeros(size, jnp.int32), nearest.member, used) > 0
    # An heir to several points of one member is let off once: by the last point to stamp the
    # pair. Stamps grow from turn to turn, so that the table needs no clearing.
    pair = nearest.member * size + second.member
    stamp = jnp.where(used, turn * points + lax.iota(jnp.int32, points) + 1, 0)
    stamps = _combine(lax.scatter_max, stamps, pair, stamp)
    relieved = (rows(stamps, pair) == stamp) & ~rows(owns, second.member)
    farther = from_keys(second.key) - from_keys(nearest.key)
    rise = farther - jnp.where(relieved, rows(cost, second.member), 0)
    own = jnp.where(alive, jnp.where(owns, 0, -cost), jnp.inf)
    rise = jnp.where(used & rows(alive, nearest.member), rise, 0)
    return _combine(lax.scatter_add, own, nearest.member, rise), stamps


def _combine(
    scatter: Callable[..., jax.Array], into: jax.Array, index: jax.Array, values: jax.Array
) -> jax.Array:
    layout = lax.ScatterDimensionNumbers((), (0,), (0,))
    return scatter(
        into, index[:, None], values.astype(into.dtype), layout, mode="promise_in_bounds"
    )


def _two_nearest(keys: jax.Array, alive: jax.Array, block: jax.Array) -> tuple[Best, Best]:
    """The two nearest living members of one block, for its keys (width, points)."""
    far = as_keys(jnp.full((), jnp.inf))
    member = block * len(keys) + lax.broadcasted_iota(jnp.int32, keys.shape, 0)
    keys = materialize(jnp.where(alive[:, None], keys, far))
    first = best_of(Best(keys, member))
    return first, best_of(Best(jnp.where(member == first.member[None], far, keys), member))


def _nearest_but(pairs: tuple[Best, Best], member: jax.Array) -> Best:
    return best_of(either(pairs[0].member == member[None], pairs[1], pairs[0]))
