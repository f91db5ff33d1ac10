"""Differential evolution's variation."""

import jax
import jax.numpy as jnp

from moejax.core import checks
from moejax.core.checks import Scalar
from moejax.core.pytree import static
from moejax.core.space import Space
from moejax.kernels import random
from moejax.kernels.arithmetic import clip
from moejax.operators import discrete
from moejax.operators.mutation import Mutation, PolynomialMutation
from moejax.operators.variation import Variation, mutated

REPAIRS = ("clip", "between", "resample", "reflect")


class DifferentialVariation(Variation):
    """`Differential`: x + F (a − b), binomial crossover (Storn and Price, 1997), and a mutation.

    Each variable takes the shifted value at `crossover_rate`, and one always does. A value outside
    the box goes to the bound ("clip"), to a random place between x and that bound ("between"), to
    its mirror image in the bound ("reflect"), or anywhere in the box ("resample"). Permutations
    take an order crossover of x and a instead.
    """

    scale_factor: Scalar = 0.5
    crossover_rate: Scalar = 0.9
    repair: str = static(default="clip")
    mutation: Mutation = PolynomialMutation()

    keeps_to_box = True
    arity = 3
    keywords = {name: name for name in ("scale_factor", "crossover_rate", "repair", "mutation")}

    def __post_init__(self) -> None:
        self._set(
            scale_factor=checks.real("scale_factor", self.scale_factor, 0.0),
            crossover_rate=checks.probability("crossover_rate", self.crossover_rate),
            repair=checks.choice("repair", self.repair, REPAIRS),
            mutation=Mutation.of("mutation", self.mutation),
        )

    def __call__(self, key: jax.Array, space: Space, parents: jax.Array) -> jax.Array:
        """Children (count, n_var) of the parents x, a and b, stacked as (3, count, n_var)."""
        crossover_key, mutation_key, order_key = random.split(key, 3)
        x, (base, first, second) = parents[0], parents[-3:]  # with three parents, x is the base
        count, n_var = x.shape
        forced_key, chance_key, repair_key = random.split(crossover_key, 3)
        forced = random.index(forced_key, n_var, count)[:, None] == jnp.arange(n_var)[None]
        crossed = forced | (random.coarse_uniform(chance_key, count, n_var) < self.crossover_rate)
        shifted = base + self.scale_factor * (first - second)
        shifted = self.into_box(space, base, shifted, random.coarse_uniform(repair_key, *x.shape))
        children = discrete.cross_permutations(
            order_key, space, parents[:2], jnp.where(crossed, shifted, x), self.crossover_rate
        )
        return mutated(self.mutation, mutation_key, space, children)

    def into_box(
        self, space: Space, x: jax.Array, shifted: jax.Array, uniform: jax.Array
    ) -> jax.Array:
        """Repair the values that were shifted from x to outside the box, given their draws."""
        lower, upper = space.lower[None], space.upper[None]
        clipped = clip(shifted, lower, upper)
        if self.repair == "clip":
            return clipped
        start, end = (clipped, x) if self.repair == "between" else (lower, upper)
        drawn = jnp.clip(start + uniform * (end - start), lower, upper)
        if self.repair == "reflect":
            drawn = jnp.clip(2 * clipped - shifted, lower, upper)
        return jnp.where(clipped == shifted, shifted, drawn)
