"""Thinning a front by hypervolume contributions: the volume that one point alone dominates."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax

from moejax.core.checks import Scalar
from moejax.core.population import rows
from moejax.kernels import order
from moejax.kernels.arithmetic import greater, lesser, power, running_total
from moejax.kernels.bits import WORD, first_bit, pack
from moejax.kernels.compiler import cpu_barrier, loop_bound, materialize, row_at
from moejax.kernels.dominance import first_front
from moejax.kernels.greedy_thinning import Assessment, neighbours_along, thin_greedily
from moejax.kernels.keys import as_keys
from moejax.kernels.pair_tables import columns, minima, others, pair_table
from moejax.kernels.ranges import FAR, VERY_FAR, close_gaps, to_unit_range

_LANES = 16  # of a CPU's vector, whose sum across the lanes is the slow part

Assess = Callable[[jax.Array], Assessment]
Worth = Callable[[jax.Array], Assess]


def thin_by_hypervolume(
    key: jax.Array, f: jax.Array, mask: jax.Array, count: Any, reference: Scalar, rays: int
) -> jax.Array:
    """Thin the rows of f in `mask` to `count`, dropping the least contributor again and again.

    The rows are scaled to [0, 1], and `reference` > 1 bounds the volume in each objective. Copies
    and dominated rows go first. With two objectives the two ends go last. From four on, the
    contributions are estimated along this many random `rays`.
    """
    exact: dict[int, Worth] = {2: rectangles, 3: partial(sweeps, reference=reference)}
    worth = exact.get(f.shape[1], partial(along_rays, key, reference=reference, rays=rays))
    return thin_front(worth, f, mask, count, far=VERY_FAR)


def thin_front(
    worth: Worth,
    f: jax.Array,
    mask: jax.Array,
    count: Any,
    keep_ends: bool = False,
    far: float = FAR,
) -> jax.Array:
    """The same for any `worth` of the scaled rows. `keep_ends` spares each objective's best row.

    Gaps of over `far` times the other values' range are closed first.
    """
    points = materialize(to_unit_range(close_gaps(f, mask, far), mask))
    front = first_front(points, mask)
    assess, ends = worth(points), jnp.zeros_like(front)
    if keep_ends:
        best = front[:, None] & (points == 0)
        ends = ends.at[minima(jnp.where(best, points.sum(axis=1)[:, None], jnp.inf))[1]].max(True)

    def assess_with_ends(kept: jax.Array) -> Assessment:
        (first, *ties), *pairs = assess(kept)
        return Assessment((jnp.where(ends, jnp.inf, first), *ties), *pairs)

    spare = mask & ~front
    spare &= running_total(spare) <= count - front.sum(dtype=jnp.int32)
    return thin_greedily(assess_with_ends, front, count) | spare


def rectangles(points: jax.Array) -> Assess:
    """Two objectives: a point alone dominates the rectangle up to its two neighbours."""
    x, y = columns(points)
    position, own = order.positions(x), lax.iota(jnp.int32, len(x))

    def assess(kept: jax.Array) -> Assessment:
        before, after = neighbours_along(position, kept)
        area = (rows(x, after) - x) * (rows(y, before) - y)
        return Assessment((jnp.where((before == own) | (after == own), jnp.inf, area),), own, after)

    return assess


def sweeps(points: jax.Array, reference: Scalar) -> Assess:
    """Three objectives, exactly: the points' x and z cut space into a grid of columns along y.

    In each column, the stretch from the least y that covers it to the second least belongs to
    one point. A sweep along x finds these stretches, and a sweep back hands them to their owners.
    """
    x, y, z = columns(points)
    positions = jax.vmap(order.positions)(columns(points))
    members = jax.vmap(order.invert)(positions)
    by_x, own = members[0], lax.iota(jnp.int32, len(x))
    end = jnp.full(1, reference, x.dtype)
    heights = jnp.diff(rows(z, members[2]), append=end)

    # Two points share a volume of their own just if one is the first in the other's way along
    # some axis. Bit j of a column says that the point at position j is ahead in the other two.
    padded = jnp.pad(members, ((0, 0), (0, -len(x) % WORD))).reshape(3, -1, WORD, 1)
    before, after = (jnp.roll(positions, shift, axis=0) for shift in (1, 2))
    lead = [cpu_barrier(jax.vmap(rows)(p, padded)) - p[:, None, None] for p in (before, after)]
    in_the_way = cpu_barrier(pack((lead[0] & lead[1]) < 0))
    place = lax.iota(jnp.int32, padded[0].size).reshape(padded.shape[1:])

    def bounds(kept: jax.Array) -> jax.Array:
        words = in_the_way & cpu_barrier(pack(rows(kept, padded) & (place < len(x))[None]))
        first = jax.vmap(first_bit, (0, None))(words, len(x))
        return jax.vmap(rows)(members, jnp.where(first < len(x), first, positions)).reshape(-1)

    def assess(kept: jax.Array) -> Assessment:
        place = running_total(rows(kept, by_x)) - 1
        left = rows(by_x, order.marked(rows(kept, by_x), len(x))[0])
        present = own <= place[-1]
        starts, values = (jnp.where(present, rows(v, left), end) for v in (x, y))
        widths = jnp.diff(starts, append=end)
        slabs = rows(positions[2], left)
        volumes = _own_volumes(values, slabs, widths, heights, place[-1] + 1, end)
        volumes = rows(volumes, jnp.maximum(rows(place, positions[0]), 0))
        return Assessment((volumes,), jnp.tile(own, 3), bounds(kept))

    return assess


def _own_volumes(
    values: jax.Array,
    slabs: jax.Array,
    widths: jax.Array,
    heights: jax.Array,
    count: jax.Array,
    end: jax.Array,
) -> jax.Array:
    """The volume that each of the first `count` points, in order of x, covers alone.

    A point covers its own slab of z and all later ones, from its value of y up to `end`.
    """
    heights = jnp.pad(heights, (0, -len(heights) % _LANES))
    values, slabs, widths, heights = map(cpu_barrier, (values, slabs, widths, heights))
    slab = lax.iota(jnp.int32, len(heights))
    nothing, count = jnp.broadcast_to(end, slab.shape), loop_bound(count, len(values))

    def put(table: jax.Array, point: jax.Array, row: jax.Array) -> jax.Array:
        return lax.dynamic_update_index_in_dim(table, row, point, 0, allow_negative_indices=False)

    def forward(point: jax.Array, carry: tuple) -> tuple:
        lowest, second, strips = carry
        value = jnp.where(slab >= row_at(slabs, point), row_at(values, point), nothing)
        second, takes_over = lesser(second, greater(value, lowest)), value < lowest
        lowest = lesser(lowest, value)
        strip = row_at(widths, point) * (second - lowest)
        # The sign says whether the point takes the slab over.
        return lowest, second, put(strips, point, jnp.where(takes_over, -strip, strip))

    def back(turn: jax.Array, carry: tuple) -> tuple:
        unclaimed, volumes = carry
        strip = row_at(strips, count - 1 - turn)
        area, takes_over = unclaimed + jnp.abs(strip), as_keys(strip) < 0
        own = jnp.where(takes_over, area * heights, 0).reshape(-1, _LANES).sum(axis=0)
        return jnp.where(takes_over, 0, area), put(volumes, count - 1 - turn, own)

    strips, volumes = (jnp.zeros((len(values), n), values.dtype) for n in (len(slab), _LANES))
    *_, strips = lax.fori_loop(jnp.int32(0), count, forward, (nothing, nothing, strips))
    return lax.fori_loop(jnp.int32(0), count, back, (0 * nothing, volumes))[1].sum(axis=1)


def along_rays(key: jax.Array, points: jax.Array, reference: Scalar, rays: int) -> Assess:
    """Any number of objectives, up to a common factor: an estimate in polar coordinates.

    On a ray from the reference point, the stretch between the ends of the two boxes that reach
    farthest belongs to one point. Points that no ray finds go by the distance to their nearest.
    Only the two farthest on a ray count as neighbours, so the rounds differ a little from single
    deletions.
    """
    count, n_obj = points.shape
    normal = jnp.maximum(jnp.abs(jax.random.normal(key, (n_obj, rays))), 1e-6)
    slowness = materialize(jnp.sqrt((normal**2).sum(axis=0))[None] / normal)
    room = columns(1 - points / reference)
    reach = room[0][:, None] * slowness[0][None]
    for m in range(1, n_obj):
        reach = jnp.minimum(reach, room[m][:, None] * slowness[m][None])
    reach, own = materialize(reach), lax.iota(jnp.int32, count)
    distances = jnp.where(others(count), pair_table(points, points), jnp.inf)

    def assess(kept: jax.Array) -> Assessment:
        farthest, owner = minima(jnp.where(kept[:, None], -reach, 0))
        next_farthest, heir = minima(
            jnp.where(kept[:, None] & (own[:, None] != owner[None]), -reach, 0)
        )
        shells = power(-farthest, n_obj) - power(jnp.abs(next_farthest), n_obj)
        volumes = _totals(shells, owner, count)
        gap, nearest = minima(jnp.where(kept[:, None], distances, jnp.inf))
        unseen = kept & (volumes == 0)
        first = jnp.concatenate([owner, own])
        second = jnp.concatenate([heir, jnp.where(unseen, nearest, own)])
        return Assessment((volumes, gap), first, jnp.where(rows(kept, second), second, first))

    return assess


def _totals(values: jax.Array, owner: jax.Array, count: int) -> jax.Array:
    """The sum of each owner's values. A GPU's scatter adds in any order, and would not repeat."""
    own = lax.iota(owner.dtype, count)[:, None]
    return lax.platform_dependent(
        cpu=lambda: jnp.zeros(count, values.dtype).at[owner].add(values),
        default=lambda: jnp.where(own == owner[None], values[None], 0).sum(axis=1),
    )


def shifted_distances(points: jax.Array) -> Assess:
    """Any number of objectives: how far the nearest point trails, where it trails at all.

    This is a contribution to IGD+, and the density of Li, Yang and Liu (2014).
    """
    own = lax.iota(jnp.int32, len(points))
    trailing = pair_table(points, points, only_excess=True)
    trailing = materialize(jnp.where(others(len(points)), trailing, jnp.inf))

    def assess(kept: jax.Array) -> Assessment:
        gap, nearest = minima(jnp.where(kept[:, None], trailing, jnp.inf))
        return Assessment((gap,), own, jnp.where(kept, nearest, own))

    return assess
