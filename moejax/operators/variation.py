"""How parents become children: a crossover, then a mutation."""

from typing import ClassVar

import jax
import jax.numpy as jnp

from moejax.core.layout import Kind
from moejax.core.population import Population, rows
from moejax.core.space import Space
from moejax.core.state import Memory
from moejax.kernels import random
from moejax.kernels.variation import gather_parents
from moejax.operators import discrete
from moejax.operators.crossover import Crossover, SimulatedBinaryCrossover
from moejax.operators.mutation import Mutation, PolynomialMutation
from moejax.operators.part import Part


class Variation(Part):
    """A whole way to make children. A subclass sets `arity` and writes `__call__`.

    One that keeps a code of its own, or makes two children at once, writes `breed` instead.
    """

    arity: ClassVar[int] = 2
    """The parents of one child."""
    mutates: ClassVar[tuple[Kind, ...]] = ()
    """As for a `Mutation`."""

    def __call__(self, key: jax.Array, space: Space, parents: jax.Array) -> jax.Array:
        """Make children (count, n_var) from parents (arity, count, n_var)."""
        raise NotImplementedError(f"{type(self).__name__} needs a __call__(key, space, parents).")

    def parent_count(self, count: int) -> int:
        """How many parents `count` children need."""
        return self.arity * count

    def breed(
        self, key: jax.Array, space: Space, population: Population, parents: jax.Array, count: int
    ) -> tuple[jax.Array, Memory]:
        """Make `count` children (count, n_var), and the entries of memory that `adopt` needs.

        `parents` holds indices: all the first parents, then all the second, and so on.
        """
        x = self(key, space, gather_parents(population.x, parents.reshape(self.arity, count)))
        return self.points(space, x, (count, space.n_var)), {}

    def begin(self, space: Space, first: Population, count: int) -> tuple[Population, Memory]:
        """Code the first population. The memory has the shapes that `breed` gives for `count`."""
        return first, {}

    def adopt(self, space: Space, children: Population, memory: Memory) -> Population:
        """Give evaluated children their code."""
        return children


class Pairwise(Variation):
    """Two parents give two children. With a pair for each child, each pair gives its first."""

    def parent_count(self, count: int) -> int:
        return count + count % 2


class RealCoding(Pairwise):
    """`Genetic`: a crossover, then a mutation. Permutations take an order crossover by default."""

    crossover: Crossover = SimulatedBinaryCrossover()
    mutation: Mutation = PolynomialMutation()

    keywords = {"crossover": "crossover", "mutation": "mutation"}

    def __post_init__(self) -> None:
        self._set(
            crossover=Crossover.of("crossover", self.crossover),
            mutation=Mutation.of("mutation", self.mutation),
        )

    def __call__(self, key: jax.Array, space: Space, parents: jax.Array) -> jax.Array:
        return self.children(key, space, parents, parents.shape[1])

    def breed(
        self, key: jax.Array, space: Space, population: Population, parents: jax.Array, count: int
    ) -> tuple[jax.Array, Memory]:
        pairs = rows(population.x, parents).reshape(2, -1, space.n_var)
        return self.children(key, space, pairs, count), {}

    def children(self, key: jax.Array, space: Space, pairs: jax.Array, count: int) -> jax.Array:
        crossover_key, mutation_key, order_key = random.split(key, 3)
        x = self.crossover.points(space, self.crossover(crossover_key, space, pairs), pairs.shape)
        x = x.reshape(-1, space.n_var)[:count]
        if "permutation" not in self.crossover.crosses:
            crossover = self.crossover
            rate = crossover.rate if isinstance(crossover, SimulatedBinaryCrossover) else 1.0
            x = discrete.cross_permutations(order_key, space, pairs, x, rate)
        return mutated(self.mutation, mutation_key, space, x)


def mutated(mutation: Mutation, key: jax.Array, space: Space, x: jax.Array) -> jax.Array:
    """Apply a mutation. One that `mutates` gets legal points, and no other moves a permutation."""
    x = discrete.snap(space, x) if mutation.mutates else x
    moved = mutation.points(space, mutation(key, space, x), x.shape)
    if "permutation" in mutation.mutates or not space.layout.has("permutation"):
        return moved
    return jnp.where(space.layout.columns_of("permutation")[None], x, moved)
