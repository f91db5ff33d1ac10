"""Legal values of every kind of variable, for algorithms that breed real numbers in a box."""

from collections.abc import Collection

import jax
import jax.numpy as jnp
from jax import lax
from jax.scipy.special import ndtri

from moejax.core.checks import Scalar
from moejax.core.layout import DISCRETE, Kind
from moejax.core.population import Population
from moejax.core.problem import Problem
from moejax.core.pytree import Component
from moejax.core.space import Space
from moejax.kernels import order, random
from moejax.kernels.arithmetic import power
from moejax.operators import simplex

_RETRIES = 4
_RAREST = 2.0**-24  # quantile; those of 0 and 1 can be infinite


def sample(key: jax.Array, space: Space, count: int) -> jax.Array:
    """`count` uniform points of the space. Each discrete value is equally likely.

    Unbounded variables are normal around their centre, and the first point has the centre itself.
    """
    shares = random.fine_uniform(key, count, space.n_var)
    return with_model(space, from_unit_box(space, shares))


def with_model(space: Space, x: jax.Array) -> jax.Array:
    """x (count, n_var) with the given model of any `Parameters` in its first row."""
    if not space.layout.has("unbounded"):
        return x
    return x.at[:1].set(jnp.where(space.unbounded[None], space.centre[None], x[:1]))


def from_unit_box(space: Space, shares: jax.Array) -> jax.Array:
    """The legal points at these quantiles (count, n_var) of `sample`'s distribution."""
    margin = space.layout.columns_of("integer", "binary", "categorical")[None] / 2
    lower, upper = space.lower[None] - margin, space.upper[None] + margin
    x = lower + shares * (upper - lower)
    inner = jnp.clip(shares, _RAREST, 1 - _RAREST)
    if space.layout.has("unbounded"):
        normal = space.centre[None] + space.scale[None] * ndtri(inner)
        x = jnp.where(space.unbounded[None], normal, x)
    for span in space.layout.spans_of("simplex"):
        gaps = -jnp.log1p(-inner[:, span])
        x = x.at[:, span].set(gaps / gaps.sum(axis=1, keepdims=True))
    return snap(space, jnp.clip(x, space.lower[None], space.upper[None]))


def snap(space: Space, x: jax.Array) -> jax.Array:
    """Legal points near x (count, n_var), which lies in the box."""
    x = simplex.rebalance(space, x)
    if not space.layout.has_discrete:
        return x
    for span in space.layout.spans_of("permutation"):
        x = x.at[:, span].set(jnp.argsort(jnp.argsort(x[:, span])).astype(float))
    return jnp.where(space.layout.columns_of(*DISCRETE)[None], jnp.round(x), x)


def settle(
    key: jax.Array,
    problem: Problem,
    x: jax.Array,
    population: Population,
    algorithm: Component | None = None,
    spared: jax.Array | None = None,
) -> jax.Array:
    """Make children legal: snap them, mutate their discrete variables, and repair them.

    Rounding undoes a real mutation's small moves, so discrete variables get their own, at the rate
    1 / n_var. A child that repeats a member or a sibling is mutated again, a few times. Kinds of
    variable that the algorithm or one of its parts `mutates` are left as they were bred, and so are
    the `spared` rows, unless they are repeats.
    """
    space, own = problem.space, mutated_by(algorithm)
    kinds = [kind for kind in DISCRETE if kind not in own]
    if not space.layout.has(*kinds):
        x = snap(space, x)
        return x if problem.functions.repair is None else snap(space, problem.repair(x))

    def attempt(number: jax.Array, x: jax.Array) -> jax.Array:
        rate = jnp.maximum(number, 1) / max(space.n_var, 2)
        changed = mutate(jax.random.fold_in(key, number), space, x, rate, kinds)
        if spared is not None:
            changed = jnp.where((spared & (number == 0))[:, None], x, changed)
        changed = snap(space, problem.repair(changed))
        return jnp.where(((number == 0) | duplicates(x, population))[:, None], changed, x)

    return lax.fori_loop(0, 1 + _RETRIES, attempt, snap(space, x))


def mutated_by(component: object) -> set[Kind]:
    """The kinds of variable that an algorithm or a part, or any part inside it, `mutates`."""
    if not isinstance(component, Component):
        return set()
    inner = (mutated_by(getattr(component, name)) for name in component.field_names())
    return set(getattr(component, "mutates", ())).union(*inner)


def duplicates(
    x: jax.Array, population: Population | None, valid: jax.Array | None = None
) -> jax.Array:
    """Whether each `valid` row of x equals an earlier such row, or a member."""
    valid = jnp.ones(len(x), bool) if valid is None else valid
    if population is None:
        return order.repeats(valid, *hashes(x))
    counted = jnp.concatenate([population.valid, valid])
    return order.repeats(counted, *hashes(jnp.concatenate([population.x, x])))[population.size :]


def mutate(
    key: jax.Array, space: Space, x: jax.Array, rate: Scalar, kinds: Collection[Kind] = DISCRETE
) -> jax.Array:
    """Change each entry of these kinds in the legal points x at `rate`.

    An integer steps up or down, mostly by 1. A flag or a category takes another value. A
    permutation reverses a stretch or swaps two items, at `rate` times its length.
    """
    entry_key, order_key = random.split(key)
    chance, size = random.words(entry_key, 2, *x.shape)
    lower, upper = space.lower[None], space.upper[None]
    width, uniform = upper - lower, random.to_uniform(size)
    step = jnp.floor(power(width + 1, uniform**3))
    up = jnp.where(random.to_coin(size), x < upper, x <= lower)
    stepped = jnp.clip(jnp.where(up, x + step, x - step), lower, upper)
    other = jnp.mod(x + 1 + jnp.floor(uniform * width), width + 1)
    chosen = (random.to_uniform(chance) < rate) & space.layout.columns_of(*kinds)[None]
    x = jnp.where(chosen & space.layout.columns_of("integer")[None], stepped, x)
    x = jnp.where(chosen & space.layout.columns_of("binary", "categorical")[None], other, x)
    for span in space.layout.spans_of("permutation") if "permutation" in kinds else ():
        x = x.at[:, span].set(_reorder(jax.random.fold_in(order_key, span.start), x[:, span], rate))
    return x


def cross_permutations(
    key: jax.Array, space: Space, pairs: jax.Array, children: jax.Array, rate: Scalar
) -> jax.Array:
    """Replace the children's permutations by an order crossover of pairs (2, pairs, n_var).

    A child keeps a stretch of one parent in place, and the other items in its mate's order.
    """
    count = len(children)
    for span in space.layout.spans_of("permutation"):
        size = span.stop - span.start
        own = pairs[..., span].astype(jnp.int32).reshape(-1, size)[:count]
        mate = pairs[::-1, :, span].astype(jnp.int32).reshape(-1, size)[:count]
        chance, start, stop = stretches(jax.random.fold_in(key, span.start), count, size)
        place = jnp.arange(size)[None]
        kept = ((place >= start) & (place <= stop)) | (random.to_uniform(chance) >= rate)
        children = children.at[:, span].set(jax.vmap(fill_in_order)(own, mate, kept).astype(float))
    return children


def fill_in_order(own: jax.Array, mate: jax.Array, kept: jax.Array) -> jax.Array:
    item_kept = kept[order.invert(own)]
    missing = mate[order.argsort(item_kept[mate])]
    return jnp.where(kept, own, missing[jnp.cumsum(~kept) - 1])


def _reorder(key: jax.Array, items: jax.Array, rate: Scalar) -> jax.Array:
    count, size = items.shape
    chance, start, stop = stretches(key, count, size)
    place = jnp.arange(size)[None]
    inside, ends = (place >= start) & (place <= stop), (place == start) | (place == stop)
    # At most half, so that a pure permutation's children are not all disturbed.
    chosen = random.to_uniform(chance) < jnp.minimum(rate * size, 1) / 2
    mirrored = chosen & jnp.where(random.to_coin(chance), inside, ends)
    return jnp.take_along_axis(items, jnp.where(mirrored, start + stop - place, place), axis=1)


def stretches(key: jax.Array, count: int, size: int) -> tuple[jax.Array, jax.Array, jax.Array]:
    """A spare word, and two different places in order, for each of `count` rows."""
    spare, first, second = random.words(key, 3, count, 1)
    one = random.to_index(first, size)
    other = (one + 1 + random.to_index(second, size - 1)) % size
    return spare, jnp.minimum(one, other), jnp.maximum(one, other)


def hashes(x: jax.Array) -> list[jax.Array]:
    """Two 32-bit digests of each row, so that comparing rows costs the same at any n_var."""
    entries = lax.bitcast_convert_type(jnp.where(x == 0, 0.0, x), jnp.uint32).reshape(len(x), -1)
    column = lax.broadcasted_iota(jnp.uint32, entries.shape, 1) + 1
    digests = []
    for salt in (0x9E3779B9, 0x7FEB352D):
        mixed = entries + column * jnp.uint32(salt)
        for multiplier in (0x85EBCA6B, 0xC2B2AE35):
            mixed = (mixed ^ (mixed >> 15)) * jnp.uint32(multiplier)
        digests.append((mixed ^ (mixed >> 16)).sum(axis=1, dtype=jnp.uint32))
    return digests
