"""A reconstruction of the constrained algorithm of Ray, Tai and Seow (2001)."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import lax

from moejax.algorithms.dominance.nsga2 import GENETIC
from moejax.algorithms.generational import Generational
from moejax.algorithms.recipes import recipe
from moejax.core.budget import Needs
from moejax.core.population import Population, rows
from moejax.core.problem import Problem
from moejax.core.space import Space
from moejax.core.state import Memory, State
from moejax.kernels import order, random
from moejax.kernels.dominance import front_ranks
from moejax.operators.survival import CrowdingSurvival


class RayTaiSeow(Generational):
    """Ranks on objectives and on constraints choose parents; a rank on both chooses survivors."""

    needs = Needs()

    def admit(self, state: State, first: Population, key: jax.Array) -> tuple[Population, Memory]:
        return first, {}

    def mating_scores(self, state: State) -> tuple[jax.Array, ...]:
        members = state.population
        return constraint_ranks(members), front_ranks(members.f, members.valid)

    def mate(self, problem: Problem, state: State, key: jax.Array, count: int) -> jax.Array:
        members, (by_constraints, by_objectives) = state.population, self.mating_scores(state)
        draws = random.words(key, 3, (count + 1) // 2)
        first = roulette(draws[0], by_objectives, members.valid)
        suitors = roulette(draws[1:], by_constraints, members.valid)
        niche = niche_counts(problem.space, members)
        mates = choose_mates(members, first, suitors, by_objectives, by_constraints, niche)
        return jnp.concatenate([first, mates])[:count]

    def select(
        self, state: State, candidates: Population, key: jax.Array
    ) -> tuple[Population, Memory]:
        size = state.population.size
        survivors, _ = CrowdingSurvival()(key, candidates, precedence(candidates, size), size)
        return candidates.take(survivors), {}


def constraint_ranks(members: Population) -> jax.Array:
    """Fronts on the violations of each constraint. The first holds all the feasible members."""
    if members.g.shape[1] == 0:
        return jnp.zeros(members.size, jnp.int32)
    return front_ranks(jnp.maximum(members.g, 0), members.valid)


def roulette(words: jax.Array, rank: jax.Array, valid: jax.Array) -> jax.Array:
    """A member for each word. The last front weighs 1, and each front before it 1 more."""
    weight = jnp.where(valid, jnp.max(rank, where=valid, initial=0) + 1 - rank, 0)
    ends = jnp.cumsum(weight, dtype=jnp.int32)
    ticket = random.to_index(words, jnp.maximum(ends[-1], 1))
    return jnp.searchsorted(ends[:-1], ticket, side="right", method="compare_all")


def niche_counts(space: Space, members: Population) -> jax.Array:
    """How many others are nearer to each member than they are on average, in the unit box."""
    width = space.scale
    # Measured from a member, so that the products keep their digits as the population contracts.
    x = (members.x - members.x[members.valid.argmax()][None]) / jnp.where(width > 0, width, 1)[None]
    squares = (x**2).sum(axis=1)
    products = jnp.matmul(x, x.T, precision=lax.Precision.HIGHEST)
    distance = jnp.sqrt(jnp.maximum(squares[:, None] + squares[None] - 2 * products, 0))
    others = members.valid[:, None] & ~jnp.eye(members.size, dtype=bool)
    mean = jnp.where(others, distance, 0).sum(axis=0) / jnp.maximum(members.valid.sum() - 1, 1)
    return (others & (distance < mean[None])).sum(axis=0, dtype=jnp.int32)


def choose_mates(
    members: Population,
    first: jax.Array,
    suitors: jax.Array,
    by_objectives: jax.Array,
    by_constraints: jax.Array,
    niche: jax.Array,
) -> jax.Array:
    """The better of suitors (2, pairs) for each first parent (pairs,); the first of equals."""
    satisfied = members.g <= 0
    shared = (rows(satisfied, suitors) & rows(satisfied, first)[None]).sum(axis=2)
    # Suitors of one constraint rank are both feasible or both infeasible.
    merit = jnp.where(
        rows(members.feasible, suitors), rows(by_objectives * members.size + niche, suitors), shared
    )
    rank = rows(by_constraints, suitors)
    second_wins = (rank[1] < rank[0]) | ((rank[1] == rank[0]) & (merit[1] < merit[0]))
    return jnp.where(second_wins, suitors[1], suitors[0])


def precedence(candidates: Population, parents: int) -> jax.Array:
    """The order of survival, as fronts, of `parents` slots followed by their children."""
    criteria = jnp.concatenate([candidates.f, jnp.maximum(candidates.g, 0)], axis=1)
    combined = front_ranks(criteria, candidates.valid)
    elite = candidates.feasible & (combined == 0)
    retiring = jnp.arange(candidates.size) < parents
    group = jnp.where(candidates.valid, jnp.where(elite, 0, 1 + retiring), 3)
    return order.dense_ranks(jnp.where(elite.any(), 0, candidates.violation), group, combined)


@recipe(variation=GENETIC, mating=None)
def ray_tai_seow(pop_size: int = 100, **shared: Any) -> RayTaiSeow:
    """Ray, Tai and Seow's constraint handling by three rankings; a reconstruction.

    Members are sorted into fronts on the objectives, on the violations of each constraint, and on
    both together. The feasible members of the first combined front survive, and children take the
    other places. The objective rank guides selection, and the constraint rank the choice of mates.

    That much is the account by Deb et al. (2002). The publication (Ray, Tai and Seow, 2001) was
    not available, so the rest is reconstructed:

    - A parent is drawn by roulette on the objective rank, and two suitors on the constraint rank.
      The suitor of lower constraint rank wins. Between feasible ones, the lower objective rank and
      then the fewer neighbours in the box decide. Between infeasible ones, the mate is the one
      that satisfies fewer of the constraints that the parent satisfies.
    - Every generation breeds `pop_size` children, by SBX and polynomial mutation. They enter in
      order of combined rank, and crowding distance cuts a front that does not fit.
    - While nothing is feasible, the least violating survive.

    Infeasible children enter for as long as the feasible front leaves places free.
    """
    return RayTaiSeow("ray-tai-seow", pop_size, **shared)
