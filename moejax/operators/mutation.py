"""Mutation of real-coded points."""

import abc
from collections.abc import Callable
from typing import ClassVar

import jax
import jax.numpy as jnp

from moejax.core import checks
from moejax.core.checks import Scalar
from moejax.core.layout import CONTINUOUS, Kind
from moejax.core.space import Space
from moejax.kernels import random
from moejax.kernels.arithmetic import power
from moejax.kernels.variation import change_rarely
from moejax.operators.part import Part

_SPARSE_FROM = 4  # variables; with fewer, most genes would be visited anyway
# Of the width. In float64 the formula comes no closer to a bound. Going on would keep making new
# extreme members, which nothing dominates however poor their other genes are.
_CLOSEST = 2.0**-54


class Mutation(Part):
    """A way to disturb children, which are then clipped to the box."""

    mutates: ClassVar[tuple[Kind, ...]] = ()
    """The discrete kinds, such as "binary", that get this mutation and not the library's own."""

    @abc.abstractmethod
    def __call__(self, key: jax.Array, space: Space, x: jax.Array) -> jax.Array:
        """Mutate x (count, n_var), which lies in the box, into points of that shape."""


class PolynomialMutation(Mutation):
    """Bounded polynomial mutation (Deb and Goyal, 1996). A larger `index` gives smaller moves.

    Each variable mutates at `rate`. None means 1 / n_var, but 1/2 for a single variable, or no
    child would stay where crossover put it.
    """

    rate: Scalar | None = None
    index: Scalar = 20.0

    keeps_to_box = True
    keywords = {"mutation_rate": "rate", "mutation_index": "index"}

    def __post_init__(self) -> None:
        if self.rate is not None:
            self._set(rate=checks.probability("mutation_rate", self.rate))
        self._set(index=checks.real("mutation_index", self.index, 0.0))

    def __call__(self, key: jax.Array, space: Space, x: jax.Array) -> jax.Array:
        count, n_var = x.shape
        move: Callable[..., jax.Array] = self.move
        limits = [space.lower, space.upper]
        if space.layout.has("unbounded"):
            move, limits = self._move_nearby, [*limits, space.reach]
        if self.rate is not None or n_var < _SPARSE_FROM:
            chance, uniform = random.uniform(key, 2, count, n_var)
            moved = move(x, *(limit[None] for limit in limits), uniform)
            rate = 1 / max(n_var, 2) if self.rate is None else self.rate
            return jnp.where(chance < rate, moved, x)
        return change_rarely(key, x, move, *limits)

    def _move_nearby(
        self, x: jax.Array, lower: jax.Array, upper: jax.Array, reach: jax.Array, uniform: jax.Array
    ) -> jax.Array:
        return self.move(x, jnp.maximum(lower, x - reach), jnp.minimum(upper, x + reach), uniform)

    def move(
        self, x: jax.Array, lower: jax.Array, upper: jax.Array, uniform: jax.Array
    ) -> jax.Array:
        """Where a gene goes, given its draw: down for at most 1/2, and up otherwise."""
        width = upper - lower
        down = uniform <= 0.5
        behind = jnp.where(down, upper - x, x - lower) / jnp.where(width > 0, width, 1)
        level = 2 * jnp.minimum(uniform, 1 - uniform)
        tail = level + (1 - level) * power(jnp.clip(behind, 0, 1), self.index + 1)
        step = width * (1 - power(tail, 1 / (self.index + 1)))
        # Close to the bound ahead, `behind` rounds to 1 and the gene could come no closer. The step
        # then takes its limit, a uniform share of the room that is left.
        room = jnp.where(down, x - lower, upper - x)
        close = room * (self.index + 1) < width * float(jnp.finfo(step.dtype).eps) ** 0.5
        step = jnp.where(close & (room > width * _CLOSEST), (1 - level) * room, step)
        return jnp.clip(jnp.where(down, x - step, x + step), lower, upper)


class GaussianMutation(Mutation):
    """Add a normal draw to each continuous variable, at `rate`.

    Its standard deviation is `sigma` times the variable's range, or times the scale of
    `Parameters`.
    """

    sigma: Scalar = 0.1
    rate: Scalar = 1.0

    def __post_init__(self) -> None:
        self._set(
            sigma=checks.real("sigma", self.sigma, 0.0), rate=checks.probability("rate", self.rate)
        )

    def __call__(self, key: jax.Array, space: Space, x: jax.Array) -> jax.Array:
        chance_key, normal_key = random.split(key)
        chosen = random.uniform(chance_key, *x.shape) < self.rate
        step = self.sigma * space.scale[None] * jax.random.normal(normal_key, x.shape)
        return jnp.where(chosen & space.layout.columns_of(*CONTINUOUS)[None], x + step, x)
