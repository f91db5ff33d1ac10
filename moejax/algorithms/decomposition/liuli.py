"""A reconstruction of the sub-regional search of Liu and Li (2009)."""

import math
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax

from moejax.algorithms.composed import Composed
from moejax.algorithms.decomposition.liuli_regions import (
    Regions,
    divide,
    draw_entries,
    locate,
    select,
)
from moejax.algorithms.decomposition.liuli_variation import AnnealedVariation
from moejax.algorithms.normalization import in_units, scaled
from moejax.algorithms.recipes import recipe
from moejax.core import checks
from moejax.core.budget import Needs
from moejax.core.checks import Scalar
from moejax.core.population import Population, rows
from moejax.core.problem import Problem
from moejax.core.pytree import static
from moejax.core.state import Memory, State
from moejax.kernels import claims, random
from moejax.kernels.ranges import lower_ideal


class LiuLi(Composed):
    """Each weight keeps the best point of its region, and mates it with one that was rejected."""

    needs = Needs()

    regions: int | None = static()
    reservoir: int = static()
    variation: AnnealedVariation

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(reservoir=checks.whole("reservoir", self.reservoir, 1))
        if self.regions is not None:
            self._set(regions=checks.whole("regions", self.regions, 1))
        if self.pop_size is not None:
            self._check_fit(self.pop_size)

    @property
    def needs_horizon(self) -> bool:
        return True

    def check(self, problem: Problem) -> None:
        super().check(problem)
        self._check_fit(self.size(problem))

    def _check_fit(self, size: int) -> None:
        if self.regions is not None and self.regions > size:
            raise ValueError(
                f"regions={self.regions} is more than the population of {size}. "
                "Lower regions, or raise pop_size."
            )

    def layout(self, problem: Problem) -> Regions:
        size = self.size(problem)
        return divide(problem.n_obj, size, self.regions or round(math.sqrt(size)))

    def begin(
        self, problem: Problem, state: State, first: Population, key: jax.Array
    ) -> tuple[Population, Memory]:
        entries = self.reservoir * first.size
        memory = self.first_units(first) | {
            "ideal": jnp.full(problem.n_obj, jnp.inf, float),
            "reservoir": jnp.tile(first.x, (self.reservoir, 1)),
            "filled": jnp.zeros(entries, bool),
        }
        return self.admit(problem, memory, first, first.size, key)

    def breed(self, problem: Problem, state: State, key: jax.Array) -> tuple[jax.Array, Memory]:
        entry_key, member_key, variation_key = random.split(key, 3)
        members, layout = state.population, self.layout(problem)
        entry = draw_entries(entry_key, layout, jnp.asarray(layout.home), self.reservoir)
        # Either every slot is valid or none is, so any member will do for an unfilled entry.
        anyone = random.to_index(random.words(member_key, members.size), members.size)
        filled = rows(state.memory["filled"], entry)[:, None]
        mates = jnp.where(filled, rows(state.memory["reservoir"], entry), rows(members.x, anyone))
        parents = jnp.stack([members.x, mates])
        return self.variation(variation_key, problem.space, parents, state.elapsed), {}

    def survive(
        self, problem: Problem, state: State, children: Population, key: jax.Array
    ) -> tuple[Population, Memory]:
        memory = self.with_units(problem, state, children).memory
        return self.admit(problem, memory, children.join(state.population), children.size, key)

    def admit(
        self, problem: Problem, memory: Memory, candidates: Population, size: int, key: jax.Array
    ) -> tuple[Population, Memory]:
        """Choose the members. The first `size` candidates are new, and are stored if rejected."""
        layout, new = self.layout(problem), candidates.take(slice(size))
        ideal = lower_ideal(memory["ideal"], new.f, new.valid)
        points, origin = scaled(memory, candidates), in_units(memory, ideal)
        region = locate(layout, points, origin)
        own = lax.iota(jnp.int32, size)
        # With no valid point the failed ones stay apart, so the search stays wide.
        chosen = jnp.where(candidates.valid.any(), select(layout, points, region, origin), own)

        rejected = new.valid & ~(chosen[:, None] == own[None]).any(axis=0)
        entries = len(memory["filled"])
        entry = draw_entries(key, layout, region[:size], self.reservoir)
        writer = claims.award(jnp.where(rejected, entry, entries), entries)
        written = writer < size
        stored = rows(new.x, jnp.minimum(writer, size - 1))
        return candidates.take(chosen), memory | {
            "ideal": ideal,
            "reservoir": jnp.where(written[:, None], stored, memory["reservoir"]),
            "filled": memory["filled"] | written,
        }


@recipe(normalize=None)
def liuli(
    pop_size: int | None = None,
    *,
    regions: int | None = None,
    reservoir: int = 5,
    cooling: Scalar = 0.7,
    mutation_rate: Scalar | None = None,
    mutation_scale: Scalar = 0.15,
    **shared: Any,
) -> LiuLi:
    """Liu and Li's sub-regional search with fixed weights; a reconstruction.

    Even directions are grouped into regions. Each keeps the point of least Tchebycheff value in
    its region, and mates it with a random point of the region's reservoir. Rejected children
    overwrite random entries there. Crossover and mutation shrink to nothing at the horizon.

    The publication (Liu and Li, 2009) was not found. The operators follow another implementer's
    account of it, and the sizes an account of its successor (Liu and Gu, 2011). The rest is this
    library's choice: the first population has `pop_size` points, a region with no point borrows
    the best of all, and constraints go by constrained domination.

    Args:
        pop_size: Weights, members, and children a generation. None follows from n_obj.
        regions: None means the square root of pop_size.
        reservoir: A region's reservoir has this many entries for each of its weights.
        cooling: Moves shrink with (1 − t) ** cooling, at the elapsed fraction t of the run.
        mutation_rate: The probability for each variable. None means 1 / n_var.
        mutation_scale: The scale of a mutation, as a fraction of the variable's range.
    """
    variation = AnnealedVariation(cooling, mutation_rate, mutation_scale)
    return LiuLi("liuli", pop_size, regions, reservoir, variation, **shared)
