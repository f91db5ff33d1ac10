"""The crossover and mutation of Liu and Li (2009), whose moves shrink to nothing over a run."""

import jax
import jax.numpy as jnp

from moejax.core import checks
from moejax.core.checks import Scalar
from moejax.core.pytree import Pytree
from moejax.core.space import Space
from moejax.kernels import random
from moejax.kernels.arithmetic import power
from moejax.operators import discrete


class AnnealedVariation(Pytree):
    """x + s (1 − u^e)(x − y), then `mutation_scale` s (1 − u^−e) of the range on some variables.

    Here e = (1 − t)^`cooling` at the elapsed fraction t, s is uniform in (−1, 1) and u in (0, 1).
    The crossover draws once a child, and the mutation for each variable. A child mutates in at
    least one variable. Permutations take an order crossover of x and y instead.
    """

    cooling: Scalar
    mutation_rate: Scalar | None
    mutation_scale: Scalar

    def __post_init__(self) -> None:
        if self.mutation_rate is not None:
            self._set(mutation_rate=checks.probability("mutation_rate", self.mutation_rate))
        self._set(
            cooling=checks.real("cooling", self.cooling, 0.0),
            mutation_scale=checks.real("mutation_scale", self.mutation_scale, 0.0),
        )

    def __call__(
        self, key: jax.Array, space: Space, parents: jax.Array, elapsed: jax.Array
    ) -> jax.Array:
        """Children (count, n_var) of the parents x and y, stacked as (2, count, n_var)."""
        child_key, gene_key, order_key = random.split(key, 3)
        x, y = parents
        count, n_var = x.shape
        heat = (1 - elapsed) ** self.cooling
        sign, size, fallback = random.words(child_key, 3, count, 1)
        # Each half of these words is a draw: 16 bits are enough for a chance or a repair.
        choice, repair, gene_size = random.words(gene_key, 3, count, n_var)

        factor = _signed(sign) * (1 - power(random.to_uniform(size), heat))
        crossed = _into_box(space, x, x + factor * (x - y), repair)

        rate = 1 / n_var if self.mutation_rate is None else self.mutation_rate
        chosen = random.to_uniform(choice) < rate
        forced = jnp.arange(n_var)[None] == random.to_index(fallback, n_var)
        chosen |= forced & ~chosen.any(axis=1, keepdims=True)
        step = _signed(choice << 16) * (1 - power(random.to_uniform(gene_size), -heat))
        moved = crossed + self.mutation_scale * step * space.scale[None]
        children = jnp.where(chosen, _into_box(space, crossed, moved, repair << 16), crossed)
        return discrete.cross_permutations(order_key, space, parents, children, 1.0)


def _signed(word: jax.Array) -> jax.Array:
    return 2 * random.to_uniform(word) - 1


def _into_box(space: Space, x: jax.Array, moved: jax.Array, word: jax.Array) -> jax.Array:
    """A value that left the box lands between the bound and halfway back to x."""
    bound = jnp.clip(moved, space.lower[None], space.upper[None])
    return jnp.where(bound == moved, moved, bound + random.to_uniform(word) / 2 * (x - bound))
