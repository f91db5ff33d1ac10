"""GDE3 (Kukkonen and Lampinen, 2005)."""

from typing import Any

import jax
import jax.numpy as jnp

from moejax.algorithms.decomposition.pools import stand_ins
from moejax.algorithms.generational import Generational
from moejax.algorithms.normalization import scaled
from moejax.algorithms.recipes import recipe
from moejax.core.budget import Needs
from moejax.core.population import Population, rows
from moejax.core.problem import Problem
from moejax.core.space import Space
from moejax.core.state import Memory, State
from moejax.kernels import random
from moejax.kernels.dominance import dominates
from moejax.operators.differential import DifferentialVariation
from moejax.operators.greedy_survival import PruningSurvival
from moejax.operators.mutation import Mutation
from moejax.operators.survival import Survival, rank_members


class RandomBaseDifferential(DifferentialVariation):
    """DE/rand/1/bin: of the parents x, a, b and c, x is crossed with a + F (b − c)."""

    arity = 4


class NoMutation(Mutation):
    def __call__(self, key: jax.Array, space: Space, x: jax.Array) -> jax.Array:
        return x


class GDE3(Generational):
    """Child i is the trial of member i, and meets it before the selection by fronts."""

    needs = Needs()

    survival: Survival

    smallest_population = 4

    def __post_init__(self) -> None:
        super().__post_init__()
        self._take_parts(survival=Survival)

    def scratch_floats(self, problem: Problem) -> int:
        return self.survival.pair_tables * (2 * self.size(problem)) ** 2

    def mate(self, problem: Problem, state: State, key: jax.Array, count: int) -> jax.Array:
        others_key, stand_in_key = random.split(key)
        members = state.population
        slots = each_with_others(others_key, members.size, self.variation.arity - 1)
        return rows(stand_ins(stand_in_key, members.valid), slots.ravel())

    def select(
        self, state: State, candidates: Population, key: jax.Array
    ) -> tuple[Population, Memory]:
        size = state.population.size
        members, trials = candidates.take(slice(size)), candidates.take(slice(size, None))
        candidates = candidates.keep(jnp.concatenate(who_stays(members, trials)))
        rank = rank_members(candidates, size)
        survivors, _ = self.survival.survivors(key, scaled(state.memory, candidates), rank, size)
        return candidates.take(survivors), {}


def each_with_others(key: jax.Array, size: int, others: int) -> jax.Array:
    """Slots (1 + others, size). Column i holds i, and then different random others."""
    offsets = jnp.zeros((1, size), jnp.int32)
    for word in random.words(key, others, size):
        offset = random.to_index(word, max(size - len(offsets), 1))
        for taken in jnp.sort(offsets, axis=0):
            offset += offset >= taken
        offsets = jnp.concatenate([offsets, offset[None]])
    return (jnp.arange(size, dtype=jnp.int32)[None] + offsets) % size


def who_stays(members: Population, trials: Population) -> tuple[jax.Array, jax.Array]:
    """Which members and which trials go on to the selection by fronts."""
    both_feasible = members.feasible & trials.feasible
    violates_no_more = (jnp.maximum(trials.g, 0) <= jnp.maximum(members.g, 0)).all(axis=1)
    no_worse = jnp.where(both_feasible, (trials.f <= members.f).all(axis=1), violates_no_more)
    replaces = trials.valid & (no_worse | ~members.valid)
    return ~replaces, replaces | (both_feasible & ~dominates(members.f, trials.f))


@recipe(
    variation=RandomBaseDifferential(crossover_rate=0.5, mutation=NoMutation()),
    survival=PruningSurvival(),
)
def gde3(pop_size: int = 100, **shared: Any) -> GDE3:
    """GDE3: differential evolution, with a duel of each member and its trial.

    Member x is crossed with a + F (b − c), for three different other members. The trial replaces x
    if it is no worse in any objective, or, where one of them is infeasible, in any constraint. Two
    feasible points of which neither dominates both stay. Fronts then cut the population back, and
    the last loses its most crowded member, again and again (Kukkonen and Lampinen, 2005).

    F = CR = 0.5 are jMetal's. A `crossover_rate` near 0.2 suits variables that act separately, and
    one near 1 variables that interact.

    Args:
        scale_factor: F.
        mutation: A `Mutation` to follow the crossover. The paper has none.
    """
    return GDE3("gde3", pop_size, **shared)
