"""C-TAEA (Li, Chen, Fu and Yao, 2019)."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from moejax.algorithms.generational import Generational, gather, unit_directions
from moejax.algorithms.normalization import in_units
from moejax.algorithms.recipes import recipe
from moejax.core.budget import Needs
from moejax.core.population import Population, rows
from moejax.core.problem import Problem
from moejax.core.state import Memory, State
from moejax.kernels import order, random
from moejax.kernels.association import associate, polar
from moejax.kernels.directions import directions
from moejax.kernels.dominance import dominates, front_ranks
from moejax.kernels.groups import best_in_groups
from moejax.kernels.ranges import lower_ideal
from moejax.kernels.separations import minimum_among, separations
from moejax.operators.mating import draw
from moejax.operators.survival import critical_front
from moejax.operators.variation import RealCoding

_SMALLEST_WEIGHT = 1e-4


class Placed(NamedTuple):
    """Where each point lies among the weights."""

    offset: jax.Array  # f − z
    region: jax.Array  # the weight λ at the least angle
    score: jax.Array  # max_m (f_m − z_m) / λ_m


class CTAEA(Generational):
    """The population is the convergence archive. The memory holds the `diversity` archive."""

    needs = Needs()
    lasting = ("diversity",)

    def remember(self, first: Population) -> Memory:
        return {"diversity": first, "ideal": lower_ideal(jnp.inf, first.f, first.valid)}

    def mating_pool(self, state: State) -> Population:
        return state.population.join(state.memory["diversity"])

    def mating_scores(self, state: State) -> tuple[jax.Array, ...]:
        return (self.mating_pool(state).violation,)

    def mate(self, problem: Problem, state: State, key: jax.Array, count: int) -> jax.Array:
        """Parents for each child. The archives' shares of the joint front say where from."""
        pool, size = self.mating_pool(state), state.population.size
        source_key, *keys = random.split(key, 3)
        front = front_ranks(pool.f, pool.valid, 1) == 0
        own_share, other_share = front.reshape(2, size).sum(axis=1) / pool.size
        from_own = random.uniform(source_key, self.variation.arity, size) < own_share
        from_own = from_own.at[0].set(own_share > other_share).ravel()
        own, other = (
            draw(half, valid, 2, len(from_own), packed=True)
            for half, valid in zip(keys, pool.valid.reshape(2, size), strict=True)
        )
        first, second = jnp.where(from_own[None], own, size + other)
        one, two = pool.take(first), pool.take(second)
        return jnp.where(two.feasible & (~one.feasible | dominates(two.f, one.f)), second, first)

    def select(
        self, state: State, candidates: Population, key: jax.Array
    ) -> tuple[Population, Memory]:
        size = state.population.size
        others = state.memory["diversity"].join(candidates.take(slice(size, None)))
        ideal = lower_ideal(state.memory["ideal"], candidates.f, candidates.valid)
        placed, others_placed = (
            place(jnp.where(c.valid[:, None], in_units(state.memory, c.f - ideal[None]), 0), size)
            for c in (candidates, others)
        )
        kept = keep_converging(candidates, placed, size)
        spread = keep_diverse(others.valid, others_placed, _counts(placed.region, kept, size))
        memory = {"diversity": gather(others, spread, size), "ideal": ideal}
        return gather(candidates, kept, size), memory


def place(offset: jax.Array, size: int) -> Placed:
    n_obj = offset.shape[1]
    _, region = associate(polar(offset)[1], unit_directions(n_obj, size))
    weights = jnp.asarray(directions(n_obj, size).clip(_SMALLEST_WEIGHT), float)
    return Placed(offset, region, (offset / rows(weights, region)).max(axis=1))


def keep_converging(candidates: Population, placed: Placed, size: int) -> jax.Array:
    """The mask of the next convergence archive."""
    feasible, violation = candidates.feasible, candidates.violation
    accepted, critical, _ = critical_front(front_ranks(candidates.f, feasible, size), size)
    kept = thin_regions(placed, (accepted | critical) & feasible, size)

    # Free places go to the infeasible, in fronts of violation and score.
    infeasible, free = candidates.valid & ~feasible, size - kept.sum(dtype=jnp.int32)
    rank = front_ranks(jnp.stack([violation, placed.score], axis=1), infeasible, free)
    return kept | (infeasible & (order.positions(rank, violation) < free))


def thin_regions(placed: Placed, mask: jax.Array, size: int) -> jax.Array:
    """While over `size`, the closest pair of the fullest region loses its worse member.

    Of equally full regions, the one with the closest pair is first. They do not affect one
    another, so a round serves them all.
    """
    offset, region, score = placed
    table = separations(offset, mask)
    table = jnp.where(region[:, None] == region[None], table, jnp.inf)

    def one_round(kept: jax.Array) -> jax.Array:
        counts, gap = _counts(region, kept, size), minimum_among(table, kept[None])
        fullest = kept & (rows(counts, region) == counts.max())
        losers = best_in_groups(region, size, fullest, gap, -score)
        return kept & ~(losers & (order.positions(~losers, gap) < kept.sum() - size))

    return lax.while_loop(lambda kept: kept.sum() > size, one_round, mask)


def keep_diverse(valid: jax.Array, placed: Placed, held: jax.Array) -> jax.Array:
    """The mask of the next diversity archive, given what the other `held` in each region.

    In round t, a region gives its t − held best points that are left. So its k-th best leaves
    about √(2k) rounds after its first turn, and the paper's loop becomes one sort.
    """
    size, region = len(held), jnp.where(valid, placed.region, len(held))
    position = order.positions(region, placed.score)
    k = (
        1
        + position
        - rows(jnp.full(size + 1, len(valid), jnp.int32).at[region].min(position), region)
    )
    turn = rows(held, placed.region) + jnp.round(jnp.sqrt(2.0 * k)).astype(jnp.int32)
    return valid & (order.positions(~valid, turn, position) < size)


def _counts(region: jax.Array, mask: jax.Array, size: int) -> jax.Array:
    return jnp.zeros(size, jnp.int32).at[region].add(mask.astype(jnp.int32))


@recipe(variation=RealCoding(), mating=None, normalize=None)
def ctaea(pop_size: int | None = None, **shared: Any) -> CTAEA:
    """C-TAEA: one archive seeks the feasible front, and another explores where that one is thin.

    Each point belongs to the region of its nearest weight, and has that weight's Tchebycheff score.
    The convergence archive, which is the result, takes feasible fronts and thins its fullest
    regions. Short of feasible points, it takes fronts of violation and score. The diversity archive
    ignores constraints, and fills first the regions where the other holds least. Parents come more
    often from the archive that holds more of their joint front (Li et al., 2019).

    As in pymoo, both archives start as the first population.

    Args:
        pop_size: Weights, members of each archive, and children a generation. None follows from
            n_obj.
    """
    return CTAEA("ctaea", pop_size, **shared)
