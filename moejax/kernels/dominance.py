"""Pareto dominance, and the sorting of members into fronts. Everything is minimised."""

import functools
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax

from moejax.kernels import order
from moejax.kernels.compiler import materialize
from moejax.kernels.keys import signed_keys
from moejax.kernels.pair_tables import columns

_BLOCK = 256
WORD = 32
_MOST_BY_PLACES = 3  # objectives; with more, finding the places costs more than they save


def dominates(first: jax.Array, second: jax.Array) -> jax.Array:
    """Whether `first` (..., n_obj) dominates `second`; the leading axes broadcast."""
    # A loop over the objectives fuses into one kernel, with no (..., n_obj) array of comparisons.
    no_worse, better = first[..., 0] <= second[..., 0], first[..., 0] < second[..., 0]
    for m in range(1, first.shape[-1]):
        no_worse &= first[..., m] <= second[..., m]
        better |= first[..., m] < second[..., m]
    return no_worse & better


def dominance_matrix(f: jax.Array, violation: jax.Array | None = None) -> jax.Array:
    """Entry [i, j] says whether member i of f (count, n_obj) dominates member j.

    With `violation` (count,) the domination is `constrained`.
    """
    pareto = dominates(f[:, None], f[None])
    return pareto if violation is None else constrained(pareto, violation[:, None], violation[None])


def constrained(pareto: jax.Array, first: jax.Array, second: jax.Array) -> jax.Array:
    """Constrained domination: `pareto` where both violations are 0, and else the lower wins."""
    return jnp.where((first <= 0) & (second <= 0), pareto, first < second)


def distinct_front(f: jax.Array, violation: jax.Array) -> jax.Array:
    """The first of each different non-dominated row. An infinite violation is an empty slot."""
    front = (violation < jnp.inf) & ~dominance_matrix(f, violation).any(axis=0)
    return front & ~order.repeats(front, *f.T)


def front_ranks(f: jax.Array, mask: jax.Array, needed: Any = None) -> jax.Array:
    """The front (0 is the first) of each member of f (count, n_obj) among those in `mask`.

    Sorting may stop once whole fronts hold `needed` members. Those left over, and those outside
    `mask`, get the rank `count`.
    """
    if len(f) > order.DENSE_LIMIT:
        return _ranks_by_blocks(f, mask)
    return _peel(dominator_words(f), mask, needed)


def constrained_ranks(f: jax.Array, violation: jax.Array, needed: Any = None) -> jax.Array:
    """Fronts under constrained domination; each infeasible front shares one violation.

    Ranks are below `count` + 1. With `needed`, fronts past the one that completes that many
    members may be merged.
    """
    feasible = violation <= 0
    rank = front_ranks(f, feasible, needed)
    # Infeasible members are totally ordered, so they need no pass of the loop each.
    last = jnp.max(rank, where=feasible, initial=-1)
    level = order.dense_ranks(jnp.maximum(violation, 0)) - feasible.any()
    return jnp.where(feasible, rank, jnp.minimum(last + 1 + level, len(f)))


def peel_fronts(beats: jax.Array, mask: jax.Array, needed: Any = None) -> jax.Array:
    """`front_ranks` for any acyclic relation, where `beats[i, j]` says that i dominates j."""
    padded = jnp.pad(beats, (0, -len(mask) % WORD))
    return _peel(pack(materialize(padded).reshape(-1, WORD, len(padded))), mask, needed)


def dominator_words(f: jax.Array) -> jax.Array:
    """The dominators of each member as bits (words, members), both padded to whole words.

    A member that is nowhere worse than another dominates it unless their sums are equal, and sums
    of integers are exact. That takes about n_obj + 1 comparisons, not 2 n_obj.
    """
    values = columns(f)
    if len(values) <= _MOST_BY_PLACES:
        values = order.places(values)
        sums = [values.sum(axis=0, dtype=values.dtype)]
    else:
        values, half = signed_keys(values), 4 * max(f.dtype.itemsize, 4)
        values = values.astype(f"int{2 * half}") if values.dtype.itemsize < 4 else values
        sums = [part.sum(axis=0, dtype=values.dtype) for part in (values >> half, values % 2**half)]
    padding = -len(f) % WORD
    values = materialize(jnp.pad(values, ((0, 0), (0, padding))))
    sums = [materialize(jnp.pad(total, (0, padding))) for total in sums]
    width = min(8 * values.dtype.itemsize, WORD)
    flags = functools.reduce(
        jnp.logical_or, (total.reshape(-1, width, 1) != total[None, None] for total in sums)
    )
    for column in values:
        flags &= column.reshape(-1, width, 1) <= column[None, None]
    return materialize(pack(flags))


def _peel(dominators: jax.Array, mask: jax.Array, needed: Any) -> jax.Array:
    """Remove one front after another. With many members to a word, a pass is short."""
    count, width = len(mask), 8 * dominators.dtype.itemsize
    spare = 0 if needed is None else jnp.maximum(mask.sum(dtype=jnp.int32) - needed, 0)
    mask = materialize(jnp.pad(mask, (0, -count % WORD)))

    def peel(carry: tuple[Any, ...]) -> tuple[Any, ...]:
        fronts, waiting, rank = carry
        blocked = mask & (lax.reduce_or(dominators & waiting, (0,)) != 0)
        return fronts + 1, pack(blocked.reshape(-1, width, 1)), rank + blocked

    def unfinished(carry: tuple[Any, ...]) -> jax.Array:
        fronts, waiting, _ = carry
        return (lax.population_count(waiting).sum(dtype=jnp.int32) > spare) & (fronts < count)

    start = jnp.int32(0), pack(mask.reshape(-1, width, 1)), jnp.zeros(len(mask), jnp.int32)
    fronts, _, rank = lax.while_loop(unfinished, peel, start)
    return materialize(jnp.where(mask & (rank < fronts), rank, count)[:count])


def pack(flags: jax.Array) -> jax.Array:
    """Pack flags (..., 16 or 32, columns) into words (..., columns) of so many bits."""
    axis = flags.ndim - 2
    word = jnp.dtype(f"uint{flags.shape[axis]}")
    bit = jnp.ones((), word) << lax.broadcasted_iota(word, flags.shape, axis)
    return lax.reduce_or(jnp.where(flags, bit, 0), (axis,))


def first_bit(words: jax.Array, default: int) -> jax.Array:
    """The place of the first flag in each column that `pack` made, or else `default`."""
    below = lax.population_count(~words & (words - 1)).astype(jnp.int32)
    start = 8 * words.dtype.itemsize * lax.broadcasted_iota(jnp.int32, words.shape, 0)
    return jnp.where(words != 0, start + below, default).min(axis=0)


def _ranks_by_blocks(f: jax.Array, mask: jax.Array) -> jax.Array:
    """Ranks in linear memory: a rank is 1 more than the greatest among the dominators.

    In lexicographic order only earlier members can dominate, so each block needs the finished
    blocks before it, and a few passes over itself.
    """
    count = len(f)
    place = order.dense_ranks(~mask, *f.T)  # equal for duplicates, which do not dominate
    sorted_index = order.argsort(place)

    def blocks_of(values: jax.Array) -> jax.Array:
        return jnp.pad(values[sorted_index], (0, -count % _BLOCK)).reshape(-1, _BLOCK)

    places, others = blocks_of(place), [blocks_of(column) for column in f.T[1:]]

    def beyond(source: Any, source_rank: jax.Array, target: Any) -> jax.Array:
        beats = places[source][:, None] < places[target][None]
        for column in others:
            beats &= column[source][:, None] <= column[target][None]
        return jnp.where(beats, source_rank[:, None] + 1, 0).max(axis=0)

    def rank_block(block: Any, ranks: jax.Array) -> jax.Array:
        def from_earlier(source: Any, least: jax.Array) -> jax.Array:
            return jnp.maximum(least, beyond(source, ranks[source], block))

        least = lax.fori_loop(0, block, from_earlier, jnp.zeros(_BLOCK, jnp.int32))
        real = block * _BLOCK + jnp.arange(_BLOCK) < count
        _, settled = lax.while_loop(
            lambda pair: (pair[0] != pair[1]).any(),
            lambda pair: (
                pair[1],
                jnp.maximum(least, beyond(block, jnp.where(real, pair[1], -1), block)),
            ),
            (least - 1, least),
        )
        return ranks.at[block].set(settled)

    used = (mask.sum(dtype=jnp.int32) + _BLOCK - 1) // _BLOCK
    ranks = lax.fori_loop(jnp.int32(0), used, rank_block, jnp.zeros_like(places))
    return jnp.where(mask, ranks.reshape(-1)[order.invert(sorted_index)], count)
