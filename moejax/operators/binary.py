"""Binary coding: each variable is a whole number of `bits` bits, held in one word."""

import jax
import jax.numpy as jnp
from jax import lax

from moejax.core import checks
from moejax.core.checks import Scalar
from moejax.core.population import Population, rows
from moejax.core.pytree import static
from moejax.core.space import Space
from moejax.core.state import Memory
from moejax.kernels import random
from moejax.operators.variation import Pairwise


class BinaryCoding(Pairwise):
    """`Binary`: single-point crossover and bit flips on one string of all the variables.

    Decoding is plain binary, highest bit first, from the lower bound to the upper. A
    `mutation_rate` of None is one over the string's length. The code of `Parameters` spans five
    scales on either side of the model.
    """

    crossover_rate: Scalar = 0.9
    mutation_rate: Scalar | None = None
    bits: int = static(default=30)

    keywords = {name: name for name in ("bits", "crossover_rate", "mutation_rate")}

    def __post_init__(self) -> None:
        if self.mutation_rate is not None:
            self._set(mutation_rate=checks.probability("mutation_rate", self.mutation_rate))
        self._set(
            crossover_rate=checks.probability("crossover_rate", self.crossover_rate),
            bits=checks.whole("bits", self.bits, 2, 31),
        )

    def breed(
        self, key: jax.Array, space: Space, population: Population, parents: jax.Array, count: int
    ) -> tuple[jax.Array, Memory]:
        assert population.bits is not None
        crossover_key, mutation_key = random.split(key)
        pairs = rows(population.bits, parents).reshape(2, -1, space.n_var)
        strings = self.cross(crossover_key, pairs).reshape(-1, space.n_var)[:count]
        return self.offer(space, self.mutate(mutation_key, strings))

    def offer(self, space: Space, strings: jax.Array) -> tuple[jax.Array, Memory]:
        """Decode children's strings (count, n_var), and remember them for `adopt`."""
        x = self.decode(space, strings)
        return x, {"asked_bits": strings, "asked_x": x}

    def begin(self, space: Space, first: Population, count: int) -> tuple[Population, Memory]:
        _, memory = self.offer(space, jnp.zeros((count, space.n_var), jnp.uint32))
        return first.replace(bits=self.encode(space, first.x)), memory

    def adopt(self, space: Space, children: Population, memory: Memory) -> Population:
        # A variable that was rounded, repaired or replaced since `ask` needs a new code.
        unchanged = children.x == memory["asked_x"]
        bits = jnp.where(unchanged, memory["asked_bits"], self.encode(space, children.x))
        return children.replace(bits=bits)

    def decode(self, space: Space, strings: jax.Array) -> jax.Array:
        lower, upper = (end[None] for end in space.window)
        fraction = strings.astype(float) / float(2**self.bits - 1)
        return jnp.clip(lower + fraction * (upper - lower), lower, upper)

    def encode(self, space: Space, x: jax.Array) -> jax.Array:
        lower, upper = (end[None] for end in space.window)
        width = upper - lower
        fraction = jnp.clip((x - lower) / jnp.where(width > 0, width, 1), 0, 1)
        largest = 2**self.bits - 1
        return jnp.minimum(jnp.round(fraction * float(largest)).astype(jnp.uint32), largest)

    def cross(self, key: jax.Array, pairs: jax.Array) -> jax.Array:
        """Swap the tails of pairs[0] and pairs[1], each (pairs, n_var), after a random cut."""
        _, count, n_var = pairs.shape
        chance, place = random.words(key, 2, count, 1)
        cut = 1 + random.to_index(place, n_var * self.bits - 1)
        tail = jnp.clip(jnp.arange(1, n_var + 1)[None] * self.bits - cut, 0, self.bits)
        mask = (jnp.uint32(1) << tail.astype(jnp.uint32)) - 1
        mask = jnp.where(random.to_uniform(chance) < self.crossover_rate, mask, 0)
        return pairs ^ ((pairs[0] ^ pairs[1]) & mask)[None]

    def mutate(self, key: jax.Array, strings: jax.Array) -> jax.Array:
        count, n_var = strings.shape
        if self.mutation_rate is not None:
            flipped = random.uniform(key, self.bits, count, n_var) < self.mutation_rate
            bit = jnp.uint32(1) << lax.broadcasted_iota(jnp.uint32, flipped.shape, 0)
            return strings ^ jnp.where(flipped, bit, 0).sum(axis=0, dtype=jnp.uint32)
        gaps = random.words(key, random.room_for(count))
        word, place = jnp.divmod(random.rare_events(gaps, 1 / (n_var * self.bits)), self.bits)
        flips = jnp.zeros(strings.size, jnp.uint32)
        flips = flips.at[word].add(jnp.uint32(1) << place.astype(jnp.uint32), mode="drop")
        return strings ^ flips.reshape(strings.shape)
