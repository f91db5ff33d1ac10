"""Random numbers from raw 32-bit words, so that one word can serve several draws.

On a CPU, `jax.random` runs its Threefry rounds as a loop of separate kernels. Written out, the
rounds fuse into one kernel and give the same words.
"""

import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from moejax.kernels.arithmetic import running_total
from moejax.kernels.compiler import cpu_barrier

_ROTATIONS = ((13, 15, 26, 6), (17, 29, 16, 24))
_PARITY = 0x1BD11BDA
_MULTIPLIERS = np.array([0x9E3779B1, 0x85EBCA6B, 0xC2B2AE35], np.uint32)


def words(key: jax.Array, *shape: int) -> jax.Array:
    """Random uint32 words of this shape."""
    if not _is_threefry(key):
        return jax.random.bits(key, shape, jnp.uint32)
    first, second = _threefry(key, lax.iota(jnp.uint32, math.prod(shape)))
    return cpu_barrier(first ^ second).reshape(shape)


def split(key: jax.Array, count: int = 2) -> list[jax.Array]:
    """`count` keys whose streams are independent.

    Threefry gives unrelated words under any two keys, so new keys need only differ. A few scalar
    operations see to that, and fuse into the kernel that uses the key.
    """
    if not _is_threefry(key):
        return list(jax.random.split(key, count))
    return [_derived(key, np.uint32(number + 1)) for number in range(count)]


def to_uniform(word: jax.Array) -> jax.Array:
    """A float strictly between 0 and 1. The word's two lowest bits stay unused, for `to_coin`."""
    digits = 30 if jnp.result_type(float) == jnp.float64 else 23
    return ((word >> (32 - digits)).astype(jnp.int32).astype(float) + 0.5) * 2.0**-digits


def to_coin(word: jax.Array, bit: int = 0) -> jax.Array:
    """A fair coin from bit 0 or bit 1."""
    return (word & (1 << bit)) != 0


def to_index(word: jax.Array, count: Any) -> jax.Array:
    """An int32 from 0 to `count` - 1. `count` is at least 1, and may be traced."""
    return lax.rem(*jnp.broadcast_arrays(word, jnp.asarray(count, jnp.uint32))).astype(jnp.int32)


def uniform(key: jax.Array, *shape: int) -> jax.Array:
    return to_uniform(words(key, *shape))


def normal_quantile(uniform: jax.Array) -> jax.Array:
    """The standard normal's quantile to about 1%, by Tukey's lambda form. It compiles quickly."""
    return 4.91 * (jnp.exp(0.14 * jnp.log(uniform)) - jnp.exp(0.14 * jnp.log1p(-uniform)))


def coarse_uniform(key: jax.Array, *shape: int) -> jax.Array:
    """`uniform` in 65,536 steps, at two draws a word."""
    count = math.prod(shape)
    both = words(key, 1, -(-count // 2)) >> (16 * lax.broadcasted_iota(jnp.uint32, (2, 1), 0))
    draws = ((both & 0xFFFF).astype(jnp.int32).astype(float) + 0.5) * 2.0**-16
    return cpu_barrier(draws).reshape(-1)[:count].reshape(shape)


def index(key: jax.Array, count: Any, *shape: int) -> jax.Array:
    """Uniform int32 indices below `count`."""
    return cpu_barrier(to_index(words(key, *shape), count))


def fine_uniform(key: jax.Array, *shape: int) -> jax.Array:
    """`uniform`, but in float64 with all its digits. The first ones are those of float32."""
    if jnp.result_type(float) != jnp.float64:
        return uniform(key, *shape)
    first, further = words(key, 2, *shape).astype(float)
    return (first + further * 2.0**-32) * 2.0**-32


def rare_events(word: jax.Array, rate: float) -> jax.Array:
    """The increasing positions of the first successes among trials that succeed at `rate`.

    Each word gives the geometric gap to the next success, so the failures cost nothing.
    """
    gaps = jnp.floor(jnp.log(to_uniform(word)) / math.log1p(-rate)).astype(jnp.int32)
    return running_total(gaps + 1) - 1


def room_for(expected: float) -> int:
    """A count of rare events that is exceeded with a probability below 1e-9."""
    return math.ceil(expected + 6 * math.sqrt(expected) + 8)


def _is_threefry(key: jax.Array) -> bool:
    return str(jax.random.key_impl(key)) == "threefry2x32"


@jax.jit(inline=True)
def _derived(key: jax.Array, number: jax.Array) -> jax.Array:
    """For each `number`, another permutation of all keys: a Feistel network of three rounds."""
    first, second = jax.random.key_data(key)
    for multiplier in _MULTIPLIERS:
        mixed = (second + number) * multiplier
        first, second = second, first + (mixed ^ (mixed >> 15))
    return jax.random.wrap_key_data(jnp.stack([first, second]), impl="threefry2x32")


@jax.jit(inline=True)
def _threefry(key: jax.Array, counter: jax.Array) -> tuple[jax.Array, jax.Array]:
    """Threefry-2x32 with 20 rounds (Salmon et al., 2011) of the block (0, counter)."""
    data = jax.random.key_data(key)
    schedule = (data[0], data[1], data[0] ^ data[1] ^ jnp.uint32(_PARITY))
    first, second = jnp.full_like(counter, schedule[0]), counter + schedule[1]
    for group in range(1, 6):
        for distance in _ROTATIONS[(group - 1) % 2]:
            first = first + second
            second = first ^ ((second << distance) | (second >> (32 - distance)))
        first = first + schedule[group % 3]
        second = second + (schedule[(group + 1) % 3] + group)
    return first, second
