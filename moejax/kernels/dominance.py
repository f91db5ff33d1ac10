"""Pareto dominance, and the sorting of members into fronts. Everything is minimised."""

import functools
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax

from moejax.kernels import order
from moejax.kernels.arithmetic import column_counts
from moejax.kernels.bits import WORD, pack, pack_rows
from moejax.kernels.compiler import cpu_barrier
from moejax.kernels.keys import as_keys, signed_keys
from moejax.kernels.pair_tables import by_columns, columns

_BLOCK = 256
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
    f = by_columns(f)
    pareto = dominates(f[:, None], f[None])
    return pareto if violation is None else constrained(pareto, violation[:, None], violation[None])


def constrained(pareto: jax.Array, first: jax.Array, second: jax.Array) -> jax.Array:
    """Constrained domination: `pareto` where both violations are 0, and else the lower wins."""
    return jnp.where((first <= 0) & (second <= 0), pareto, first < second)


def strengths(f: jax.Array, violation: jax.Array) -> tuple[jax.Array, jax.Array]:
    """How many each member dominates, and the sum of that over its dominators (raw fitness).

    Domination is `constrained`, and an empty slot, whose violation is infinite, counts for nobody.
    """
    # With the infeasible behind all others in every objective, plain domination is constrained.
    behind = len(f) + order.places(violation)
    keys = cpu_barrier(jnp.where((violation <= 0)[None], order.places(columns(f)), behind[None])).T
    counted = cpu_barrier((violation < jnp.inf).astype(jnp.int32))[:, None]
    strength = cpu_barrier(column_counts(counted * dominates(keys[None], keys[:, None])))
    raw = column_counts(jnp.where(dominates(keys[:, None], keys[None]), strength[:, None], 0))
    return strength, jnp.where(violation < jnp.inf, raw, 0)


def first_front(f: jax.Array, mask: jax.Array) -> jax.Array:
    """The first of each different row that is non-dominated among those in `mask`."""
    words = dominator_words(f, earlier_copies=True)
    return mask & (lax.reduce_or(words & _as_words(mask, words.dtype), (0,))[: len(f)] == 0)


def distinct_front(f: jax.Array, violation: jax.Array) -> jax.Array:
    """`first_front` under constrained domination. An infinite violation is an empty slot."""
    least = (violation == violation.min()) & (violation < jnp.inf)
    infeasible = least & (violation > 0) & ~order.repeats(least, *f.T)
    return infeasible | first_front(f, violation <= 0)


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
    words = pack_rows(beats)
    return _peel(jnp.pad(words, ((0, 0), (0, -len(mask) % WORD))), mask, needed)


def dominator_words(f: jax.Array, earlier_copies: bool = False) -> jax.Array:
    """The dominators of each member as bits (words, members), both padded to whole words.

    With `earlier_copies`, a member's copies of lower index count as its dominators too.
    """
    values, exact = columns(f), []
    if len(values) <= _MOST_BY_PLACES or f.dtype not in (jnp.float32, jnp.float64):
        values = order.places(values)
    else:  # a gap too small for a float comes out as 0, but sums of the values' bits still differ
        keys, half = signed_keys(values), 4 * f.dtype.itemsize
        halves = jnp.stack([(keys >> half) + 2 ** (half - 1), keys % 2**half], dtype=keys.dtype)
        exact = list(_padded(halves.sum(axis=1, dtype=keys.dtype)))
    bits = _gap_bits(values, values)
    for total in exact:
        bits |= total.reshape(len(bits), -1, 1) ^ total[None, None]
    if earlier_copies:
        index = cpu_barrier(lax.iota(bits.dtype, bits.shape[2]))
        bits |= index.reshape(len(bits), -1, 1) < index[None, None]
    return cpu_barrier(pack(bits > 0))


def nowhere_worse(first: jax.Array, mask: jax.Array, second: jax.Array) -> jax.Array:
    """For each row of `second`, the rows of `first` in `mask` that are as good: (words, rows)."""
    bits = _gap_bits(columns(first), columns(second))
    words = cpu_barrier(pack(bits >= 0))[:, : len(second)]
    return words & _as_words(mask, words.dtype)


def _padded(values: jax.Array) -> jax.Array:
    """Values (n_obj, count) filled up to whole words, and with no negative zero."""
    values = jnp.where(values == 0, 0, values)
    return cpu_barrier(jnp.pad(values, ((0, 0), (0, -values.shape[1] % WORD))))


def _gap_bits(first: jax.Array, second: jax.Array) -> jax.Array:
    """The OR of the bits of second − first over the objectives, as (words, bits, second's rows).

    It is negative if `first` is worse in any objective, and else 0 if they are equal. A CPU
    subtracts more than twice as fast as it compares.
    """
    first, second = _padded(first), _padded(second)
    width = min(8 * first.dtype.itemsize, WORD)
    gaps = (b[None, None] - a.reshape(-1, width, 1) for a, b in zip(first, second, strict=True))
    return functools.reduce(jnp.bitwise_or, map(as_keys, gaps))


def _peel(dominators: jax.Array, mask: jax.Array, needed: Any) -> jax.Array:
    """Remove one front after another. With many members to a word, a pass is short."""
    count = len(mask)
    spare = 0 if needed is None else jnp.maximum(mask.sum(dtype=jnp.int32) - needed, 0)
    mask = cpu_barrier(jnp.pad(mask, (0, -count % WORD)))

    def peel(carry: tuple[Any, ...]) -> tuple[Any, ...]:
        fronts, waiting, rank = carry
        blocked = mask & (lax.reduce_or(dominators & waiting, (0,)) != 0)
        return fronts + 1, _as_words(blocked, dominators.dtype), rank + blocked

    def unfinished(carry: tuple[Any, ...]) -> jax.Array:
        fronts, waiting, _ = carry
        return (lax.population_count(waiting).sum(dtype=jnp.int32) > spare) & (fronts < count)

    start = jnp.int32(0), _as_words(mask, dominators.dtype), jnp.zeros(len(mask), jnp.int32)
    fronts, _, rank = lax.while_loop(unfinished, peel, start)
    return cpu_barrier(jnp.where(mask & (rank < fronts), rank, count)[:count])


def _as_words(mask: jax.Array, word: Any) -> jax.Array:
    return pack(jnp.pad(mask, (0, -len(mask) % WORD)).reshape(-1, 8 * word.itemsize, 1))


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
