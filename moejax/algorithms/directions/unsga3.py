"""U-NSGA-III (Seada and Deb, 2016)."""

from typing import Any

import jax
import jax.numpy as jnp

from moejax.algorithms.directions.nsga3 import NSGA3
from moejax.algorithms.recipes import recipe
from moejax.core import checks
from moejax.core.budget import Needs
from moejax.core.population import rows
from moejax.core.problem import Problem
from moejax.core.pytree import static
from moejax.core.state import State
from moejax.kernels import random
from moejax.operators.mating import deal
from moejax.operators.survival import rank_members
from moejax.operators.variation import RealCoding


class UNSGA3(NSGA3):
    """NSGA-III whose tournaments also compare two members of one niche."""

    needs = Needs()

    directions: int | None = static()

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.directions is not None:
            self._set(directions=checks.whole("directions", self.directions, 2))

    def check(self, problem: Problem) -> None:
        super().check(problem)
        if (self.directions or 0) > self.size(problem):
            raise ValueError(
                f"directions={self.directions} is more than the population of "
                f"{self.size(problem)}. Lower directions, or raise pop_size."
            )

    def direction_count(self, size: int) -> int:
        return self.directions or size

    def mate(self, problem: Problem, state: State, key: jax.Array, count: int) -> jax.Array:
        members = state.population
        niche, distance = self.niches(state, members, members.valid, state.memory["ideal"])
        entrants = jnp.stack([deal(half, members.valid, count) for half in random.split(key)])
        traits = members.violation, niche, rank_members(members), distance
        wins = second_wins(*(rows(trait, entrants) for trait in traits))
        return jnp.where(wins, entrants[1], entrants[0])


def second_wins(
    violation: jax.Array, niche: jax.Array, rank: jax.Array, distance: jax.Array
) -> jax.Array:
    """Who wins each tournament, given the entrants' traits (2, count). The first wins a draw."""
    better = (rank[1] < rank[0]) | ((rank[1] == rank[0]) & (distance[1] < distance[0]))
    both_feasible = (violation <= 0).all(axis=0)
    return jnp.where(both_feasible, (niche[0] == niche[1]) & better, violation[1] < violation[0])


@recipe(variation=RealCoding(), mating=None, normalize=None)
def unsga3(pop_size: int | None = None, *, directions: int | None = None, **shared: Any) -> UNSGA3:
    """U-NSGA-III: NSGA-III with tournaments within each niche.

    Less violation wins a tournament. Of two feasible members with the same nearest direction, the
    better front wins, and then the one nearer to it. Otherwise chance decides (Seada and Deb,
    2016). Survival is that of `nsga3`, with its departures.

    Args:
        pop_size: Members, and children a generation. None follows from n_obj.
        directions: How many there are. None means one for each member. With fewer, more
            tournaments are decided by merit.
    """
    return UNSGA3("unsga3", pop_size, directions, **shared)
