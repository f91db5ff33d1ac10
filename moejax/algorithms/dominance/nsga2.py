"""NSGA-II (Deb, Pratap, Agarwal and Meyarivan, 2002)."""

from typing import Any

import jax
import jax.numpy as jnp

from moejax.algorithms.generational import Generational
from moejax.algorithms.normalization import scaled
from moejax.algorithms.recipes import recipe
from moejax.core.budget import Needs
from moejax.core.population import Population, rows
from moejax.core.problem import Problem
from moejax.core.state import Memory, State
from moejax.operators.binary import BinaryCoding
from moejax.operators.crossover import SimulatedBinaryCrossover
from moejax.operators.survival import CrowdingSurvival, Survival, rank_members
from moejax.operators.variation import RealCoding, Variation

GENETIC = RealCoding(SimulatedBinaryCrossover(rate=0.9))
"""The operators of the NSGA-II paper."""


class NSGA2(Generational):
    """Tournaments on rank and crowding, variation, then survival by fronts."""

    needs = Needs()

    survival: Survival

    def __post_init__(self) -> None:
        super().__post_init__()
        self._take_parts(survival=Survival)

    def scratch_floats(self, problem: Problem) -> int:
        return self.survival.pair_tables * (2 * self.size(problem)) ** 2

    def empty_memory(self, problem: Problem) -> Memory | None:
        plain = type(self) is NSGA2 and type(self.survival) is CrowdingSurvival
        if not plain or self.follows_ranges or type(self.variation).begin is not Variation.begin:
            return None
        size = self.size(problem)
        return {"rank": jnp.zeros(size, jnp.int32), "crowding": jnp.zeros(size)}

    @property
    def follows_ranges(self) -> bool:
        return self.survival.minds_units if self.normalize is None else self.normalize

    def admit(self, state: State, first: Population, key: jax.Array) -> tuple[Population, Memory]:
        return self.select(state, first, key)

    def mating_scores(self, state: State) -> tuple[jax.Array, ...]:
        return state.memory["rank"], -state.memory["crowding"]

    def rank(self, candidates: Population, needed: int) -> jax.Array:
        """Each candidate's front, from 0 to at most their number, with empty slots last."""
        return rank_members(candidates, needed)

    def select(
        self, state: State, candidates: Population, key: jax.Array
    ) -> tuple[Population, Memory]:
        size = state.population.size
        rank = self.rank(candidates, size)
        survivors, crowding = self.survival.survivors(
            key, scaled(state.memory, candidates), rank, size
        )
        return candidates.take(survivors), {"rank": rows(rank, survivors), "crowding": crowding}


@recipe(variation=GENETIC, mating=None, survival=CrowdingSurvival(), normalize=None)
def nsga2(pop_size: int = 100, **shared: Any) -> NSGA2:
    """NSGA-II with SBX and polynomial mutation.

    Parents and children are sorted into fronts by constrained domination. Whole fronts survive
    while they fit, and the next is cut by crowding distance (Deb et al., 2002). Tournament
    entrants are drawn with replacement.

    Args:
        pop_size: Members, and children a generation.

    Example:
        >>> import jax
        >>> import moejax as mj
        >>> problem, algorithm = mj.problems.get("zdt1"), mj.algorithms.nsga2(pop_size=8)
        >>> state = algorithm.init(problem, jax.random.key(0))
        >>> int(algorithm.step(problem, state).evaluations)
        16
    """
    return NSGA2("nsga2", pop_size, **shared)


@recipe(variation=BinaryCoding(), mating=None, survival=CrowdingSurvival(), normalize=None)
def nsga2_binary(pop_size: int = 100, **shared: Any) -> NSGA2:
    """NSGA-II on bit strings, with single-point crossover and bit flips.

    Each variable takes `bits` bits (Deb et al., 2002). The strings are in `state.population.bits`.
    """
    return NSGA2("nsga2-binary", pop_size, **shared)
