"""Crossover of real-coded parents."""

import abc
from typing import ClassVar

import jax
import jax.numpy as jnp

from moejax.core import checks
from moejax.core.checks import Scalar
from moejax.core.layout import Kind
from moejax.core.pytree import static
from moejax.core.space import Space
from moejax.kernels import random
from moejax.kernels.arithmetic import power
from moejax.kernels.variation import spread_pairs
from moejax.operators.part import Part


class Crossover(Part):
    """A way to mix two parents into two children, which are then clipped to the box."""

    crosses: ClassVar[tuple[Kind, ...]] = ()
    """With "permutation" here, permutations get this crossover and not the order crossover."""

    @abc.abstractmethod
    def __call__(self, key: jax.Array, space: Space, parents: jax.Array) -> jax.Array:
        """Cross parents[0] with parents[1], each (pairs, n_var), into children of that shape."""


class SimulatedBinaryCrossover(Crossover):
    """SBX (Deb and Agrawal, 1995). A pair crosses at `rate`, and then half of its variables do.

    The children of a and b are (a + b)/2 ± β(a − b)/2, exchanged at random for each variable. A
    larger `index` keeps β nearer to 1. By default children are clipped to the box, as in PlatEMO;
    with `bounded`, β is drawn so that they stay inside it, as in Deb's own code.
    """

    rate: Scalar = 1.0
    index: Scalar = 20.0
    bounded: bool = static(default=False)

    keeps_to_box = True
    keywords = {
        "crossover_rate": "rate",
        "crossover_index": "index",
        "bounded_crossover": "bounded",
    }

    def __post_init__(self) -> None:
        self._set(
            rate=checks.probability("crossover_rate", self.rate),
            index=checks.real("crossover_index", self.index, 0.0),
            bounded=checks.flag("bounded_crossover", self.bounded),
        )

    def __call__(self, key: jax.Array, space: Space, parents: jax.Array) -> jax.Array:
        _, pairs, n_var = parents.shape
        block = random.words(key, pairs * (n_var + 1))
        genes = block[pairs:].reshape(pairs, n_var)
        uniform, exchange = random.to_uniform(genes), random.to_coin(genes, 1)
        factor = self._factors(space, parents, uniform, exchange, random.to_coin(genes, 0))
        crossing = random.to_uniform(block[:pairs]) < self.rate
        return spread_pairs(parents, factor, crossing, space.lower, space.upper)

    def blend(
        self, space: Space, parents: jax.Array, uniform: jax.Array, exchange: jax.Array
    ) -> jax.Array:
        """The children when every variable crosses, given its draws (pairs, n_var)."""
        factor = self._factors(space, parents, uniform, exchange, jnp.ones_like(exchange))
        return spread_pairs(parents, factor, jnp.ones(len(uniform), bool), space.lower, space.upper)

    def _factors(
        self,
        space: Space,
        parents: jax.Array,
        uniform: jax.Array,
        exchange: jax.Array,
        crossed: jax.Array,
    ) -> jax.Array:
        """β for each variable: negative where the children are exchanged, and 1 for no change."""
        mass: Scalar = 2.0
        if self.bounded:
            middle = (parents[:1] + parents[1:]) / 2
            offset = jnp.where(exchange[None], middle - parents, parents - middle)
            lower, upper = space.lower[None, None], space.upper[None, None]
            room = jnp.where(offset < 0, middle - lower, upper - middle)
            # The share of β's distribution that would leave the box is cut off.
            inside = jnp.where(room > 0, jnp.abs(offset) / jnp.where(room > 0, room, 1), 0)
            mass = 2 - power(jnp.minimum(inside, 1), self.index + 1)
        level, exponent = uniform[None] * mass, 1 / (self.index + 1)
        spread = power(jnp.minimum(level, 2 - level), jnp.where(level <= 1, exponent, -exponent))
        return jnp.where(crossed[None], jnp.where(exchange[None], -spread, spread), 1)
