"""Parts for `Binary` variables. All the bits of a point count as one string."""

import jax
import jax.numpy as jnp

from moejax.kernels import random
from moejax.operators.one_kind import OneKindCrossover, OneKindMutation


class BitFlip(OneKindMutation):
    """At `rate`, a child flips one bit, which is as likely to be set as to be cleared.

    Flipping each bit at one rate would push every string towards half ones.
    """

    mutates = ("binary",)

    def move(self, key: jax.Array, values: jax.Array) -> jax.Array:
        side, place = random.words(key, 2, len(values), 1)
        ones = values.sum(axis=1, keepdims=True)
        clears = jnp.where(random.to_coin(side), ones > 0, ones == values.shape[1])
        return values ^ one_of(place, (values == 1) == clears)


class BitSwap(OneKindMutation):
    """At `rate`, a child sets one bit and clears another, so it keeps its count of ones."""

    mutates = ("binary",)

    def move(self, key: jax.Array, values: jax.Array) -> jax.Array:
        first, second = random.words(key, 2, len(values), 1)
        flips = one_of(first, values == 1) | one_of(second, values == 0)
        return values ^ (flips & (flips.sum(axis=1, keepdims=True) == 2))


class UniformCrossover(OneKindCrossover):
    """At `rate`, a pair exchanges each bit with probability 1/2 (Syswerda, 1989)."""

    crosses = ("binary",)

    def cross(self, key: jax.Array, own: jax.Array, mate: jax.Array) -> jax.Array:
        return jnp.where(random.to_coin(random.words(key, *own.shape)), mate, own)


def one_of(word: jax.Array, mask: jax.Array) -> jax.Array:
    """A mask of one random entry in each row of `mask`, if it has any. `word` is (count, 1)."""
    # Each step is a bijection, so no two lots of a row tie. Counting the entries is far slower.
    lots = word + jnp.arange(mask.shape[1], dtype=jnp.uint32)[None]
    for multiplier in (0x9E3779B1, 0x85EBCA6B):
        lots = (lots ^ (lots >> 15)) * jnp.uint32(multiplier)
    return mask & (lots == jnp.where(mask, lots, 0).max(axis=1, keepdims=True))
