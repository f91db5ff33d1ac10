"""`auto`: the algorithm for when nothing is known but the problem's shape."""

import functools
from dataclasses import KW_ONLY
from typing import Any, ClassVar

import jax
import jax.numpy as jnp

from moejax.algorithms.composed import Composed
from moejax.algorithms.default import archive, discrete_moves, helpers, moves, shares
from moejax.algorithms.recipes import recipe
from moejax.core.budget import Needs
from moejax.core.population import Population, rows
from moejax.core.problem import Problem, empty_slots
from moejax.core.state import Memory, State
from moejax.kernels import contributions, order, random
from moejax.operators.crossover import Crossover, SimulatedBinaryCrossover
from moejax.operators.mutation import Mutation, PolynomialMutation
from moejax.operators.sampling import SparseSampling
from moejax.operators.survival import critical_front, rank_members

_REFERENCE = 1.1


class Auto(Composed):
    """The population is the front. It is in order of rank, so its valid members come first."""

    needs = Needs()
    mutates: ClassVar = discrete_moves.KINDS
    lasting = ("moves", "sources")

    _: KW_ONLY
    crossover: Crossover
    mutation: Mutation

    def __post_init__(self) -> None:
        super().__post_init__()
        self._take_parts(crossover=Crossover, mutation=Mutation)

    def scratch_floats(self, problem: Problem) -> int:
        size = self.size(problem)
        return 8 * (2 * size) ** 2 + 4 * archive.DEPTH * size * problem.n_var

    def sample(self, problem: Problem, key: jax.Array) -> jax.Array:
        if self.sampling is None and problem.space.layout.has("binary"):
            return SparseSampling()(key, problem.space, self.costs(problem).first)
        return super().sample(problem, key)

    def empty_memory(self, problem: Problem) -> Memory:
        size = self.size(problem)
        memory = {
            "rank": jnp.zeros(size, jnp.int32),
            "archive": empty_slots(problem, archive.DEPTH * size),
            "moves": shares.init_statistics(moves.WEIGHTS, size),
        }
        if problem.space.layout.has(*discrete_moves.KINDS):
            memory["discrete"] = discrete_moves.init_memory(problem, size)
        if problem.n_constraints:
            memory["constraint_unit"] = jnp.zeros(problem.n_constraints)
            memory["ideal"] = jnp.full(problem.n_obj, jnp.inf, float)
            memory["helpers"] = empty_slots(problem, 2 * helpers.count(size))
            memory["sources"] = shares.init_statistics(helpers.WEIGHTS, size)
        return memory

    def begin(
        self, problem: Problem, state: State, first: Population, key: jax.Array
    ) -> tuple[Population, Memory]:
        return self.survive(problem, state.replace(memory=self.empty_memory(problem)), first, key)

    def breed(self, problem: Problem, state: State, key: jax.Array) -> tuple[jax.Array, Memory]:
        move_key, source_key, mating_key, variation_key = random.split(key, 4)
        members, memory = state.population, state.memory
        drawn = {"moves": shares.draw(move_key, memory["moves"], moves.WEIGHTS)}
        pool, source = members, jnp.zeros(members.size, jnp.int32)
        if "helpers" in memory:
            drawn["sources"] = shares.draw(source_key, memory["sources"], helpers.WEIGHTS)
            pool, source = members.join(memory["helpers"]), drawn["sources"]["choice"]
        move = drawn["moves"]["choice"]
        parents = moves.parents(mating_key, pool, memory["rank"], source, move)
        parts = self.crossover, self.mutation
        x = moves.children(variation_key, problem.space, rows(pool.x, parents), move, *parts)
        if "discrete" in memory:
            x, drawn["discrete"] = discrete_moves.propose(
                jax.random.fold_in(key, 2), problem.space, memory["discrete"], pool, parents[0], x
            )
            is_usual = drawn["discrete"]["moves"]["choice"] == discrete_moves.USUAL
            drawn["moves"]["choice"] = jnp.where(is_usual, move, -1)
        return x, drawn

    def survive(
        self, problem: Problem, state: State, children: Population, key: jax.Array
    ) -> tuple[Population, Memory]:
        memory, size = dict(state.memory), state.population.size
        entrants, swapped, memory["archive"] = archive.consult(memory["archive"], children)
        candidates = judged = state.population.join(entrants)
        if "helpers" in memory:
            memory["constraint_unit"] = helpers.constraint_units(memory, children)
            judged = helpers.without_units(memory, candidates)
        # Points with the very same values come last, or they would crowd out the later fronts.
        rank = rank_members(judged.keep(~order.repeats(judged.violation, *judged.f.T)), size)
        accepted, critical, places = critical_front(rank, size)
        kept = candidates.valid & (accepted | thin(judged.f, critical & judged.valid, places))
        index = order.by_rank(rank, kept)[:size]
        population, memory["rank"] = candidates.keep(kept).take(index), rows(rank, index)
        left = candidates.keep((rank == 0) & candidates.feasible & ~kept)
        memory["archive"] = archive.extended(memory["archive"], left)
        survived = kept[size:] & ~swapped
        memory["moves"] = shares.credit(memory["moves"], survived)
        if "discrete" in memory:
            pool = state.population
            pool = pool.join(memory["helpers"]) if "helpers" in memory else pool
            memory["discrete"] = discrete_moves.learn(
                problem.space, memory["discrete"], pool, children, survived
            )
        if "helpers" in memory:
            memory |= helpers.follow(memory, population, children, survived)
        return population, memory


def thin(f: jax.Array, mask: jax.Array, count: Any) -> jax.Array:
    """Estimated volumes are slow, and let far-off points that nothing dominates take over."""
    exact: dict[int, contributions.Worth] = {
        2: contributions.rectangles,
        3: functools.partial(contributions.sweeps, reference=_REFERENCE),
    }
    worth = exact.get(f.shape[1], contributions.shifted_distances)
    return contributions.thin_front(worth, f, mask, count, keep_ends=True)


@recipe(crossover=SimulatedBinaryCrossover(), mutation=PolynomialMutation())
def auto(pop_size: int = 100, **shared: Any) -> Auto:
    """The default: it learns which moves work, and keeps the front of most hypervolume.

    Each child comes from one of four moves: SBX, a differential step between any members, one
    between neighbours, or a new random value for one variable. A move whose children survive gets
    more of the next generation. Survival goes by fronts, and deletes the least hypervolume
    contribution again and again; from four objectives on, the least shifted distance (Li, Yang and
    Liu, 2014). Each objective's best point stays. Deleted points wait in an archive, and return in
    place of a child that they dominate.

    Under constraints, two sets of helpers breed too. Both spread over fixed directions: one
    ignores the constraints, and the other holds each direction's least violating point. Objectives
    and constraints are measured in their own ranges, so units play no part.

    Args:
        pop_size: The most points of the front, and children a generation.

    Example:
        >>> import moejax as mj
        >>> mj.minimize("fon", mj.algorithms.auto(20), evaluations=1000)  # doctest: +ELLIPSIS
        Result(auto on fon, 1,000 evaluations, Front(20 points: ...))
    """
    return Auto("auto", pop_size, **shared)
