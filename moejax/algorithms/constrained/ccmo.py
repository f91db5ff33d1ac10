"""CCMO (Tian, Zhang, Xiao, Zhang and Jin, 2021)."""

from operator import itemgetter
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax

from moejax.algorithms.dominance import spea2
from moejax.algorithms.generational import Generational
from moejax.algorithms.recipes import recipe
from moejax.core.budget import Needs
from moejax.core.population import Population
from moejax.core.problem import Problem
from moejax.core.state import Memory, State
from moejax.kernels import random
from moejax.operators.mating import tournament
from moejax.operators.variation import RealCoding


class CCMO(Generational):
    """The population and its `helper`, each in order of SPEA2's fitness once selected."""

    needs = Needs()
    lasting = ("helper",)

    def remember(self, first: Population) -> Memory:
        return {"helper": first}

    def mating_pool(self, state: State) -> Population:
        return state.population.join(state.memory["helper"])

    def mating_scores(self, state: State) -> tuple[jax.Array, ...]:
        return (jnp.tile(jnp.arange(state.population.size), 2),)

    def mate(self, problem: Problem, state: State, key: jax.Array, count: int) -> jax.Array:
        """Parents for each child: the population's for the first half, and then the helper's."""
        size, arity = state.population.size, self.variation.arity
        own, helping = (
            tournament(half, members.valid, arity * size, jnp.arange(size), packed=True)
            for half, members in zip(
                random.split(key), (state.population, state.memory["helper"]), strict=True
            )
        )
        return jnp.where(jnp.tile(2 * jnp.arange(size) < size, arity), own, size + helping)

    def select(
        self, state: State, candidates: Population, key: jax.Array
    ) -> tuple[Population, Memory]:
        children = candidates.take(slice(state.population.size, None))
        helping = state.memory["helper"].join(children)
        helping = helping.replace(violation=jnp.where(helping.valid, 0, helping.violation))
        # Mapped, so that the selection compiles once.
        both = lax.map(
            lambda each: spea2.select(each, children.size, state.memory),
            jax.tree.map(lambda *leaves: jnp.stack(leaves), candidates, helping),
        )
        return jax.tree.map(itemgetter(0), both), {"helper": jax.tree.map(itemgetter(1), both)}


@recipe(variation=RealCoding(), mating=None, normalize=None)
def ccmo(pop_size: int = 100, **shared: Any) -> CCMO:
    """CCMO: two populations that share their children, one of which ignores the constraints.

    Each breeds half of the children by tournaments, one child a pair. Each then selects from itself
    and all the children, as `spea2` does (Tian et al., 2021). The first is the result. The helper
    crosses infeasible regions, and its children bring the first one along.

    Both start from one first population, where the authors draw two, and it mates at random. Of
    two equally infeasible points neither dominates. For variables that interact, give
    `variation=moejax.operators.Differential(crossover_rate=1)`.

    Args:
        pop_size: Members of each population, and children a generation.
    """
    return CCMO("ccmo", pop_size, **shared)
