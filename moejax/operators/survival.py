"""Survival by fronts: whole fronts are accepted, and a rule cuts the one that does not fit."""

import abc

import jax
import jax.numpy as jnp

from moejax.core.population import Population, rows
from moejax.kernels import order
from moejax.kernels.crowding import crowding
from moejax.kernels.dominance import constrained_ranks, front_ranks
from moejax.operators.part import Part


def rank_members(population: Population, needed: int | jax.Array | None = None) -> jax.Array:
    """Fronts under constrained domination, with empty slots last. See `constrained_ranks`."""
    if population.g.shape[1] == 0:
        return front_ranks(population.f, population.valid, needed)
    return constrained_ranks(population.f, population.violation, needed)


def critical_front(
    rank: jax.Array, count: int | jax.Array
) -> tuple[jax.Array, jax.Array, jax.Array]:
    """Masks of the accepted fronts and of the one that completes `count`, and its free places."""
    ahead = order.places(order.narrow(rank, len(rank) + 1))
    critical = jnp.where(ahead < jnp.maximum(count, 1), rank, 0).max()
    accepted = rank < critical
    return accepted, rank == critical, count - accepted.sum(dtype=jnp.int32)


class Survival(Part):
    """A rule that picks the next population from ranked parents and children."""

    pair_tables = 4
    """How many (candidates, candidates) float arrays it holds at once; 0 for linear memory."""

    minds_units = False
    """Whether it should be given normalised objectives once their ranges prove far apart."""

    @abc.abstractmethod
    def __call__(
        self, key: jax.Array, population: Population, rank: jax.Array, count: int
    ) -> tuple[jax.Array, jax.Array]:
        """Return `count` different indices, valid members first, and their mating scores.

        Between two members of one rank, the higher score wins a tournament.
        """

    def survivors(
        self, key: jax.Array, population: Population, rank: jax.Array, count: int
    ) -> tuple[jax.Array, jax.Array]:
        """What `__call__` returns, checked."""
        pair = self(key, population, rank, count)
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise TypeError(
                f"{type(self).__name__} must return two arrays of shape ({count},): the survivors' "
                "indices, and their mating scores."
            )
        index, scores = pair
        return self.checked(index, (count,), "integers"), self.checked(scores, (count,), "numbers")


class CrowdingSurvival(Survival):
    """Keep the members of the critical front with the largest crowding distance, computed once."""

    pair_tables = 0

    def __call__(
        self, key: jax.Array, population: Population, rank: jax.Array, count: int
    ) -> tuple[jax.Array, jax.Array]:
        distance = crowding(population.f, rank)
        group = jnp.where(population.valid, rank, population.size + 1)
        survivors = order.invert(order.positions_by_group(group, -distance))[:count]
        return survivors, rows(distance, survivors)
