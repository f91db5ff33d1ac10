"""MOEA/D with adaptive weight adjustment (Qi et al., 2014)."""

import math
from dataclasses import KW_ONLY
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax

from moejax.algorithms.decomposition import awa_adjustment, pools
from moejax.algorithms.decomposition.subproblems import Subproblems
from moejax.algorithms.normalization import in_units
from moejax.algorithms.recipes import recipe
from moejax.core import checks
from moejax.core.budget import Needs
from moejax.core.checks import Scalar
from moejax.core.population import Population, rows
from moejax.core.problem import Problem
from moejax.core.pytree import static
from moejax.core.state import Memory, State
from moejax.kernels import random
from moejax.kernels.ranges import lower_ideal
from moejax.kernels.scalarizing import even_weights, neighbourhoods, tchebycheff
from moejax.operators.constraint_rules import ConstraintRule, FeasibleFirst
from moejax.operators.variation import RealCoding, Variation

_UTILITY_EVERY = 10  # generations


class AdaptiveMOEAD(Subproblems):
    """MOEA/D that breeds where scores still fall, and late in the run moves crowded weights."""

    needs = Needs()
    lasting = ("weights", "neighbours")

    adjust_from: Scalar
    adjust_every: int = static()
    adjust_share: float = static()
    archive_share: float = static()
    _: KW_ONLY
    constraint_rule: ConstraintRule | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._take_parts(constraint_rule=ConstraintRule)
        for name in ("adjust_share", "archive_share"):
            if checks.is_traced(getattr(self, name)):
                raise TypeError(f"{name} fixes the program's shape, so it cannot be traced.")
        self._set(
            adjust_from=checks.probability("adjust_from", self.adjust_from),
            adjust_every=checks.whole("adjust_every", self.adjust_every, 1),
            adjust_share=checks.real("adjust_share", self.adjust_share, 0.0, 0.5, above=True),
            archive_share=checks.real("archive_share", self.archive_share, 1.0),
        )

    @property
    def needs_horizon(self) -> bool:
        return True

    def scratch_floats(self, problem: Problem) -> int:
        size = self.size(problem)
        return 4 * (size + _share(self.archive_share, size)) ** 2

    def begin(
        self, problem: Problem, state: State, first: Population, key: jax.Array
    ) -> tuple[Population, Memory]:
        size = first.size
        first, memory = self.variation.begin(problem.space, first, size)
        memory |= self.first_memory(first, self.constraint_rule or FeasibleFirst())
        width = self.neighbours or max(_share(0.1, size), 2)
        weights = jnp.asarray(even_weights(problem.n_obj, size, reciprocal=True), float)
        ideal = lower_ideal(jnp.inf, first.f, first.valid)
        return first, memory | {
            "ideal": ideal,
            "weights": weights,
            "neighbours": jnp.asarray(neighbourhoods(problem.n_obj, size, width, reciprocal=True)),
            "utility": jnp.ones(size),
            "last_score": _scores(first, weights, ideal, memory),
            "archive": self.padded(first).keep(jnp.array(False)),
            "subproblem": lax.iota(jnp.int32, size),
            "local": jnp.ones(size, bool),
        }

    def breed(self, problem: Problem, state: State, key: jax.Array) -> tuple[jax.Array, Memory]:
        choice_key, mating_key, *keys = random.split(key, 4)
        members, memory = state.population, state.memory
        subproblem = awa_adjustment.choose_subproblems(
            choice_key, memory["weights"], memory["utility"]
        )
        mates, local = pools.draw_mates(
            mating_key, rows(memory["neighbours"], subproblem), members.size, self.neighbour_rate
        )
        x, coding = self.vary(problem, members, jnp.concatenate([subproblem[None], mates]), keys)
        return x, coding | {"subproblem": subproblem, "local": local}

    def survive(
        self, problem: Problem, state: State, children: Population, key: jax.Array
    ) -> tuple[Population, Memory]:
        children = self.variation.adopt(problem.space, children, state.memory)
        state = self.with_units(problem, state, children)
        memory, size = dict(state.memory), children.size
        memory["ideal"] = lower_ideal(memory["ideal"], children.f, children.valid)
        neighbours = rows(memory["neighbours"], memory["subproblem"])
        members = pools.replace(
            key,
            state,
            children,
            weights=memory["weights"],
            ideal=memory["ideal"],
            pool=pools.pool_mask(neighbours, memory["local"], size),
            comparison=self.constraint_rule or FeasibleFirst(),
            limit=self.replacements or _share(0.01, size),
        )
        score = _scores(members, memory["weights"], memory["ideal"], memory)
        utility = awa_adjustment.renew_utility(memory["utility"], memory["last_score"], score)
        due = state.generation % _UTILITY_EVERY == 0
        memory["utility"] = jnp.where(
            due, jnp.where(members.feasible, utility, 1), memory["utility"]
        )
        memory["last_score"] = jnp.where(due, score, memory["last_score"])

        late = state.elapsed >= self.adjust_from
        last_round = children.take(slice(-awa_adjustment.round_size(size), None))
        archive = memory["archive"]
        memory["archive"] = lax.cond(
            late, lambda: self.collect(memory, members, last_round), lambda: archive
        )
        return lax.cond(
            late & (state.generation % self.adjust_every == 0),
            lambda: self.adjust(members, memory),
            lambda: (members, memory),
        )

    def padded(self, members: Population) -> Population:
        """The members, and empty slots up to the archive's size."""
        slot = jnp.arange(_share(self.archive_share, members.size))
        return members.take(slot % members.size).keep(slot < members.size)

    def collect(self, memory: Memory, members: Population, children: Population) -> Population:
        """Offer children to the archive. An empty archive starts from the members."""
        archive = memory["archive"]
        started = jnp.broadcast_to(archive.valid.any(), archive.valid.shape)
        return awa_adjustment.update_archive(
            archive.where(started, self.padded(members)), children, memory
        )

    def adjust(self, members: Population, memory: Memory) -> tuple[Population, Memory]:
        archive, ideal = memory["archive"], memory["ideal"]
        most = _share(self.adjust_share, members.size)
        members, weights, moved = awa_adjustment.adjust_weights(
            members, memory["weights"], archive, ideal, most, memory
        )
        return members, memory | {
            "weights": weights,
            "neighbours": awa_adjustment.nearest_weights(weights, memory["neighbours"].shape[1]),
            "utility": jnp.where(moved, 1, memory["utility"]),
            "last_score": jnp.where(
                moved, _scores(members, weights, ideal, memory), memory["last_score"]
            ),
        }


def _share(share: float, size: int) -> int:
    return max(math.ceil(round(share * size, 9)), 1)  # rounded, since 0.07 * 100 exceeds 7


def _scores(members: Population, weights: jax.Array, ideal: jax.Array, units: Memory) -> jax.Array:
    offset = in_units(units, members.f - ideal[None])
    return jnp.where(members.valid, tchebycheff(offset, weights), 0)


@recipe(variation=RealCoding(), constraint_rule=None, normalize=None)
def moead_awa(
    pop_size: int | None = None,
    *,
    adjust_from: Scalar = 0.8,
    adjust_every: int = 20,
    adjust_share: float = 0.05,
    archive_share: float = 1.5,
    neighbours: int | None = None,
    neighbour_rate: Scalar = 0.9,
    replacements: int | None = None,
    variation: Variation,
    **shared: Any,
) -> AdaptiveMOEAD:
    """MOEA/D with adaptive weight adjustment; a generation is one dense step.

    Tchebycheff subproblems with reciprocal weights breed by SBX, most often those at the corners
    and those whose scores still fall. Late in the run an archive collects non-dominated points.
    The most crowded subproblems then regularly make way for new ones, aimed at the archive's
    sparsest points (Qi et al., 2014).

    The details follow PlatEMO, with these departures. A generation's five rounds are bred and
    placed at once, as in `moead`. Neighbourhoods and utilities follow the weights when those move.
    A rising score counts as no progress. Constraints go by constrained domination.

    Args:
        pop_size: Weights, members, and children a generation. None follows from n_obj.
        adjust_from: The fraction of the run from which the archive is kept and weights move.
        adjust_every: Generations between adjustments.
        adjust_share: The most weights that move at once, as a fraction of pop_size.
        archive_share: The archive's slots, as a multiple of pop_size.
        neighbours, neighbour_rate: As in `moead`, but None means a tenth of pop_size.
        replacements: The most members that one child replaces. None means a hundredth of pop_size.
    """
    frame = pop_size, neighbours, neighbour_rate, replacements
    schedule = adjust_from, adjust_every, adjust_share, archive_share
    return AdaptiveMOEAD("moead-awa", *frame, variation, *schedule, **shared)
