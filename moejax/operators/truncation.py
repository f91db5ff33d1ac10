"""Survival rules that thin the critical front by its members' distances to one another."""

import jax
import jax.numpy as jnp

from moejax.core.population import Population, rows
from moejax.kernels import order, random
from moejax.kernels.clustering import truncate_by_clusters
from moejax.kernels.crowding import crowding
from moejax.kernels.tree_truncation import truncate_by_tree
from moejax.operators.survival import Survival, critical_front


class TreeSurvival(Survival):
    """Cut the critical front along its spanning tree. The survivors' crowding guides mating."""

    minds_units = True

    def __call__(
        self, key: jax.Array, population: Population, rank: jax.Array, count: int
    ) -> tuple[jax.Array, jax.Array]:
        accepted, critical, places = critical_front(rank, count)
        kept = truncate_by_tree(population.f, critical & population.valid, places)
        survivors = order.by_rank(rank, accepted | kept)[:count]
        fronts = jnp.minimum(rows(rank, survivors), count)
        return survivors, crowding(rows(population.f, survivors), fronts)


class ClusterSurvival(Survival):
    """Cut the critical front to one member of each cluster. Rank alone guides mating."""

    minds_units = True

    def __call__(
        self, key: jax.Array, population: Population, rank: jax.Array, count: int
    ) -> tuple[jax.Array, jax.Array]:
        accepted, critical, places = critical_front(rank, count)
        lots = random.words(key, population.size)
        kept = truncate_by_clusters(population.f, critical & population.valid, places, lots)
        return order.by_rank(rank, accepted | kept)[:count], jnp.zeros(count)
