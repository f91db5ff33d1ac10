"""MOEA/D-DE (Li and Zhang, 2009), with three ways to handle constraints."""

from dataclasses import KW_ONLY
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from moejax.algorithms.decomposition import pools
from moejax.algorithms.decomposition.subproblems import Subproblems
from moejax.algorithms.normalization import Drift
from moejax.algorithms.recipes import recipe
from moejax.core import checks
from moejax.core.budget import Needs
from moejax.core.population import Population
from moejax.core.problem import Problem
from moejax.core.pytree import static
from moejax.core.state import Memory, State
from moejax.kernels import random
from moejax.kernels.ranges import lower_ideal
from moejax.kernels.scalarizing import even_weights, neighbourhoods
from moejax.operators.constraint_rules import ConstraintRule, FeasibleFirst
from moejax.operators.differential import DifferentialVariation
from moejax.operators.scalarizing import BoundaryIntersection, Scalarizing

_NEIGHBOURS, _REPLACEMENTS = 20, 2
_PBI_LEAD = 100.0
MOEAD_DE: dict[str, Any] = {
    "neighbours": None,
    "neighbour_rate": 0.9,
    "replacements": _REPLACEMENTS,
    "reciprocal_weights": False,
    "variation": DifferentialVariation(),
    "scalarizing": None,
    "normalize": None,
}
"""The keywords that the recipes of this family share, with their defaults."""


class MOEAD(Subproblems):
    """Each member breeds with two of its pool, and the child replaces members that it beats."""

    needs = Needs()

    reciprocal_weights: bool = static()
    comparison: ConstraintRule
    _: KW_ONLY
    scalarizing: Scalarizing | None = None  # None is Tchebycheff's

    def __post_init__(self) -> None:
        super().__post_init__()
        self._take_parts(scalarizing=Scalarizing)
        self._set(
            reciprocal_weights=checks.flag("reciprocal_weights", self.reciprocal_weights),
            comparison=ConstraintRule.of("constraint_rule", self.comparison),
        )

    @property
    def needs_horizon(self) -> bool:
        return self.comparison.needs_horizon

    @property
    def doubts_first_ranges(self) -> bool:
        # In unlike units all of PBI's lines aim at one end of the front, and the members collapse.
        return not isinstance(self.scalarizing, BoundaryIntersection)

    @property
    def unit_drift(self) -> Drift:
        # PBI's members gather where an objective is soon at its best, and its unit shrinks too.
        return Drift(lead=_PBI_LEAD * isinstance(self.scalarizing, BoundaryIntersection))

    def weights(self, problem: Problem) -> np.ndarray:
        """The weight (pop_size, n_obj) that each slot of the population serves."""
        return even_weights(problem.n_obj, self.size(problem), self.reciprocal_weights)

    def neighbourhoods(self, problem: Problem) -> np.ndarray:
        size = self.size(problem)
        width = self.neighbours or min(_NEIGHBOURS, size)
        # Those of the even directions in either case: reciprocals bunch up at the corners.
        return neighbourhoods(problem.n_obj, size, width)

    def begin(
        self, problem: Problem, state: State, first: Population, key: jax.Array
    ) -> tuple[Population, Memory]:
        first, coding = self.variation.begin(problem.space, first, first.size)
        ideal = lower_ideal(jnp.inf, first.f, first.valid)
        memory = {"ideal": ideal, "local": jnp.ones(first.size, bool)}
        return first, memory | coding | self.first_memory(first, self.comparison)

    def breed(self, problem: Problem, state: State, key: jax.Array) -> tuple[jax.Array, Memory]:
        mating_key, *keys = random.split(key, 3)
        members = state.population
        mates, local = pools.draw_mates(
            mating_key, self.neighbourhoods(problem), members.size, self.neighbour_rate
        )
        slots = jnp.concatenate([jnp.arange(members.size, dtype=mates.dtype)[None], mates])
        x, coding = self.vary(problem, members, slots, keys)
        return x, coding | {"local": local}

    def survive(
        self, problem: Problem, state: State, children: Population, key: jax.Array
    ) -> tuple[Population, Memory]:
        children = self.variation.adopt(problem.space, children, state.memory)
        state = self.with_units(problem, state, children)
        ideal = lower_ideal(state.memory["ideal"], children.f, children.valid)
        members = pools.replace(
            key,
            state,
            children,
            weights=self.weights(problem),
            ideal=ideal,
            pool=self.replaceable(problem, state),
            comparison=self.comparison,
            limit=self.most_replacements(problem),
            scalarizing=self.scalarizing,
        )
        return members, state.memory | {"ideal": ideal}

    def most_replacements(self, problem: Problem) -> int:
        return self.replacements or _REPLACEMENTS

    def replaceable(self, problem: Problem, state: State) -> jax.Array | None:
        """Entry [member, child] says whether the child is compared with the member."""
        local = state.memory["local"]
        return pools.pool_mask(self.neighbourhoods(problem), local, len(local))


@recipe(**MOEAD_DE, constraint_rule=FeasibleFirst())
def moead(pop_size: int | None = None, *, constraint_rule: ConstraintRule, **shared: Any) -> MOEAD:
    """MOEA/D-DE with constrained domination; a generation is one dense step.

    Member i minimises `max_m λ_im |f_m − z_m|`, where z is the least of each objective so far
    (Li and Zhang, 2009). Two feasible points compare by that score, and any others by violation
    (Jan and Khanum, 2013).

    The papers breed and place one child at a time. Here all are bred from the old population, each
    challenges up to `replacements` random members of its pool that it beats, and the best
    challenger replaces a member.

    Args:
        pop_size: Weights, members, and children a generation. None follows from n_obj.
    """
    return MOEAD("moead", pop_size, comparison=constraint_rule, **shared)
