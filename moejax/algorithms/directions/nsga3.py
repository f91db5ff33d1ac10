"""NSGA-III (Deb and Jain, 2014), with the constraint handling of Jain and Deb (2014)."""

from typing import Any

import jax
import jax.numpy as jnp

from moejax.algorithms.directions.niching import intercepts, niche_turns
from moejax.algorithms.generational import Generational, unit_directions
from moejax.algorithms.normalization import drawn_in, in_units
from moejax.algorithms.recipes import recipe
from moejax.core.budget import Needs
from moejax.core.population import Population, rows
from moejax.core.problem import Problem
from moejax.core.state import Memory, State
from moejax.kernels import order, random
from moejax.kernels.association import associate, polar
from moejax.kernels.ranges import extent
from moejax.operators.mating import deal
from moejax.operators.survival import critical_front, rank_members
from moejax.operators.variation import RealCoding


class NSGA3(Generational):
    """Survival by fronts; the last front fills the emptiest reference directions."""

    needs = Needs()

    def remember(self, first: Population) -> Memory:
        return {"ideal": extent(first.f, first.feasible)[0]}

    def mate(self, problem: Problem, state: State, key: jax.Array, count: int) -> jax.Array:
        members = state.population
        first, second = (deal(half, members.valid, count) for half in random.split(key))
        if members.g.shape[1] == 0:
            return first
        violation = members.violation
        return jnp.where(rows(violation, second) < rows(violation, first), second, first)

    def select(
        self, state: State, candidates: Population, key: jax.Array
    ) -> tuple[Population, Memory]:
        size, count = state.population.size, candidates.size
        accepted, critical, _ = critical_front(rank_members(candidates, size), size)
        accepted, critical = accepted & candidates.valid, critical & candidates.valid

        ideal = jnp.minimum(state.memory["ideal"], extent(candidates.f, candidates.feasible)[0])
        niche, distance = self.niches(state, candidates, accepted | critical, ideal)
        lots = (random.words(key, count + size) >> 1).astype(jnp.int32)
        turn = niche_turns(niche, size, distance, accepted, critical, lots[:count])
        turn = jnp.where(accepted, -1, jnp.where(critical, turn, count + ~candidates.valid))
        survivors = order.argsort(turn, rows(lots[count:], niche))
        return candidates.take(survivors[:size]), {"ideal": ideal}

    def niches(
        self, state: State, members: Population, considered: jax.Array, ideal: jax.Array
    ) -> tuple[jax.Array, jax.Array]:
        """Each considered member's nearest direction once normalised, and its distance from it."""
        # Infeasible members can lie below the ideal point, and there may be no feasible one yet.
        origin = jnp.minimum(ideal, extent(members.f, considered)[0])
        f = drawn_in(state.memory, members.f, members.valid)
        f = jnp.where(considered[:, None], in_units(state.memory, f - origin[None]), 0)
        length, units = polar(f / intercepts(f, considered)[None])
        count = self.direction_count(state.population.size)
        angle, niche = associate(units, unit_directions(len(ideal), count))
        return niche, length * jnp.sin(angle)

    def direction_count(self, size: int) -> int:
        return size


@recipe(variation=RealCoding(), mating=None, normalize=None)
def nsga3(pop_size: int | None = None, **shared: Any) -> NSGA3:
    """NSGA-III: fronts, then niches around reference directions.

    Whole fronts survive while they fit, by constrained domination. Objectives are scaled by the
    plane through the extreme points, and each member joins its nearest direction. The next front
    then fills the directions that hold the fewest members (Deb and Jain, 2014). Tournaments
    compare violation alone, and every member enters equally often.

    As in PlatEMO, the extreme points are found afresh in each generation, and the crossover index
    is 20 where the paper has 30. A singular plane, or one with a negative intercept, gives way to
    each objective's maximum.

    Args:
        pop_size: Members, children a generation, and directions. None follows from n_obj.
    """
    return NSGA3("nsga3", pop_size, **shared)
