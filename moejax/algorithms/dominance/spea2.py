"""SPEA2 (Zitzler, Laumanns and Thiele, 2001)."""

from typing import Any

import jax
import jax.numpy as jnp

from moejax.algorithms.dominance.nsga2 import GENETIC
from moejax.algorithms.generational import Generational
from moejax.algorithms.normalization import in_units
from moejax.algorithms.recipes import recipe
from moejax.core.budget import Needs
from moejax.core.population import Population
from moejax.core.problem import Problem
from moejax.core.state import Memory, State
from moejax.kernels import order
from moejax.kernels.dominance import strengths
from moejax.kernels.nearest_truncation import kth_nearest, truncate_by_nearest
from moejax.kernels.separations import separations
from moejax.operators.mating import shuffled_tournament


class SPEA2(Generational):
    """The population is the archive, in order of fitness."""

    needs = Needs()

    def admit(self, state: State, first: Population, key: jax.Array) -> tuple[Population, Memory]:
        return self.select(state, first, key)

    def mating_scores(self, state: State) -> tuple[jax.Array, ...]:
        return (jnp.arange(state.population.size),)

    def mate(self, problem: Problem, state: State, key: jax.Array, count: int) -> jax.Array:
        return shuffled_tournament(key, state.population.valid, count)

    def select(
        self, state: State, candidates: Population, key: jax.Array
    ) -> tuple[Population, Memory]:
        return select(candidates, state.population.size, state.memory), {}


def select(candidates: Population, size: int, units: Memory) -> Population:
    """The next archive, fittest first."""
    valid = candidates.valid
    _, raw_fitness = strengths(candidates.f, candidates.violation)
    table = separations(in_units(units, candidates.f), valid)
    k = jnp.sqrt(valid.sum() + 0.5).astype(jnp.int32)
    # The order of raw + 1 / (σ + 2), whose sum would round small distances away.
    place = order.positions(jnp.where(valid, raw_fitness, 2**30), -kth_nearest(table, k))
    front = valid & (raw_fitness == 0)
    dropped = front & ~truncate_by_nearest(table, front, size)
    survivors = order.argsort(order.narrow(place + dropped * candidates.size, 2 * candidates.size))[
        :size
    ]
    return candidates.take(survivors)


@recipe(variation=GENETIC, mating=None, normalize=None)
def spea2(pop_size: int = 100, **shared: Any) -> SPEA2:
    """SPEA2: strength fitness, and an archive thinned by distances to nearest neighbours.

    Among the K members of the archive and its children, a member's strength is the number that it
    dominates. Its fitness, to be minimised, is the sum of its dominators' strengths plus
    1 / (σ + 2), where σ is the distance to its ⌊√K⌋-th nearest neighbour. The
    fittest fill the archive. While too many are non-dominated, the one whose ascending distances
    to the others come first in lexicographic order is dropped (Zitzler, Laumanns and Thiele, 2001).

    The archive has `pop_size` members and is `state.population`. Each member enters two
    tournaments, as in pymoo, which converges sooner than drawing entrants with replacement. The
    paper has no constraints; here they go by constrained domination.
    """
    return SPEA2("spea2", pop_size, **shared)
