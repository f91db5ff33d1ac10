"""`auto`: the algorithm for when nothing is known but the problem's shape."""

from dataclasses import KW_ONLY
from typing import Any, ClassVar

import jax
import jax.numpy as jnp

from moejax.algorithms.base import JACOBIAN, SPARED
from moejax.algorithms.composed import Composed
from moejax.algorithms.default import (
    archive,
    choice,
    discrete_moves,
    helpers,
    modelled,
    moves,
    noise,
    noise_strategy,
    shares,
    strategy,
    walkers,
)
from moejax.algorithms.default.thinning import thin
from moejax.algorithms.recipes import recipe
from moejax.core import checks, gradients
from moejax.core.budget import Costs, Needs
from moejax.core.population import Population, rows
from moejax.core.problem import Problem, empty_slots
from moejax.core.pytree import static
from moejax.core.state import Memory, State
from moejax.kernels import order, random
from moejax.operators.crossover import Crossover, SimulatedBinaryCrossover
from moejax.operators.mutation import Mutation, PolynomialMutation
from moejax.operators.sampling import SparseSampling
from moejax.operators.survival import critical_front, rank_members

_FIRST_PARENTS = 16  # of a population that grows
_EVALUATIONS_A_PARENT = 25


class Auto(Composed):
    """The population is the front. It is in order of rank, so its valid members come first.

    Each optional part is at work if its entry is in a state's memory, so that any state goes on.
    """

    revision = 2
    redraws = True
    mutates: ClassVar = discrete_moves.KINDS
    lasting = ("moves", "sources")

    _: KW_ONLY
    crossover: Crossover
    mutation: Mutation
    model: bool | None = static(default=None)
    gradients: bool | None = static(default=None)
    grows: bool = static(default=False)  # whether few members breed at first, maybe in rounds
    round_unit: int | None = static(default=None)  # as in `Costs`, once a run has chosen
    has_strategy: bool = static(default=False)  # once a run has chosen

    def __post_init__(self) -> None:
        super().__post_init__()
        self._take_parts(crossover=Crossover, mutation=Mutation)
        for name in ("model", "gradients"):
            if getattr(self, name) is not None:
                self._set(**{name: checks.flag(name, getattr(self, name))})
        if self.model and self.gradients:
            raise ValueError(
                "A model estimates what a gradient gives exactly, so auto uses one of the two. "
                "Leave out model=True or gradients=True."
            )

    @property
    def needs(self) -> Needs:  # type: ignore[override]
        may_use = self.gradients is not False and not self.model
        return Needs(gradients=may_use, jacobians=bool(self.gradients))

    def costs(self, problem: Problem) -> Costs:
        return Costs(self.size(problem), self.size(problem), round_unit=self.round_unit or 0)

    def _choose(
        self, problem: Problem, evaluations: int | None, workers: int
    ) -> tuple[dict[str, Any], str | None]:
        if self.round_unit is not None:
            return {}, None
        wishes = self.model, self.gradients, self.grows
        return choice.choose(problem, evaluations, workers, self.size(problem), *wishes)

    def _as_chosen(self, problem: Problem) -> "Auto":
        """Outside of `minimize` nothing has been chosen yet, and a step is a whole generation."""
        return self.replace(**self.replace(grows=False)._choose(problem, None, 1)[0])

    def scratch_floats(self, problem: Problem) -> int:
        size = self.size(problem)
        return 8 * (2 * size) ** 2 + 4 * archive.DEPTH * size * problem.n_var

    def sample(self, problem: Problem, key: jax.Array) -> jax.Array:
        if self.sampling is None and problem.space.layout.has("binary"):
            return SparseSampling()(key, problem.space, self.costs(problem).first)
        x = super().sample(problem, key)
        if (
            self.sampling is None
            and choice.has_many_reals(problem)
            and self._as_chosen(problem).has_strategy
        ):
            count = len(x) if problem.noisy else len(x) // 5
            return strategy.near_centre(jax.random.fold_in(key, 1), problem.space, x, count)
        return x

    def empty_memory(self, problem: Problem) -> Memory:
        size = self.size(problem)
        centres = strategy.default_centres(problem, size)
        if self.has_strategy and problem.noisy:
            return noise_strategy.init_memory(problem, size, centres)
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
        if self.round_unit:
            memory["wanted"] = jnp.full((), size, jnp.int32)  # children; the run sets it
        if self.gradients:
            memory["walkers"] = walkers.init_memory(problem, size)
        if self.model:
            memory["models"] = modelled.init_memory(problem, size)
        if self.has_strategy:
            memory["strategy"] = strategy.init_memory(problem, centres)
        return memory | noise.init_memory(problem, size) if problem.noisy else memory

    def _gradients_used(self, problem: Problem, state: State) -> Any:
        return state.memory["walkers"]["gradients"] if "walkers" in state.memory else None

    def _note_asked(self, state: State, x: jax.Array) -> Memory:
        if "models" not in state.memory:
            return {}
        wanted = state.memory.get("wanted", len(x)) - jnp.sum(state.memory.get("redrawn", 0))
        return {"models": modelled.with_asked(state.memory["models"], x, wanted)}

    def begin(
        self, problem: Problem, state: State, first: Population, key: jax.Array
    ) -> tuple[Population, Memory]:
        memory = self._as_chosen(problem).empty_memory(problem)
        if "walkers" in memory:  # none walks yet, and a warm start's program has no functions
            count, outputs = len(memory["walkers"]["x"]), problem.n_obj + problem.n_constraints
            memory[JACOBIAN] = jnp.zeros((count, outputs, problem.n_var))
        population, changes = self.survive(problem, state.replace(memory=memory), first, key)
        return population, {k: v for k, v in (memory | changes).items() if k != JACOBIAN}

    def breed(self, problem: Problem, state: State, key: jax.Array) -> tuple[jax.Array, Memory]:
        if "alone" in state.memory:
            return noise_strategy.propose(problem, state, key)
        if "noise" in state.memory:
            return noise.propose(self.breed, problem, state, key)
        move_key, source_key, mating_key, variation_key = random.split(key, 4)
        members, memory = state.population, state.memory
        row, wanted = jnp.arange(members.size), memory.get("wanted", members.size)
        if self.grows:
            members = members.keep(row < _parent_count(state, memory["rank"]))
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
            drawn["moves"] = shares.only(drawn["moves"], is_usual)
        own: Memory = {SPARED: jnp.zeros(members.size, bool)}
        if "models" in memory:
            known = memory["models"], members, members.valid & (memory["rank"] == 0)
            x, own[SPARED], own["models"] = modelled.propose(
                jax.random.fold_in(key, 1), problem, *known, x, wanted, state.evaluations
            )
        if "strategy" in memory:
            is_needed = "walkers" not in memory or walkers.are_fruitless(memory["walkers"])
            x, own[SPARED], own["strategy"] = strategy.propose(
                jax.random.fold_in(key, 4), problem, memory["strategy"], x, wanted * is_needed
            )
        if "walkers" in memory:
            x, taken, own["walkers"] = walkers.propose(memory["walkers"], x, wanted)
            own[SPARED] |= taken
        if memory.keys() & {"wanted", "models", "walkers", "strategy"}:
            drawn = _counting(drawn, (row < wanted) & ~own[SPARED]) | own
        return x, drawn

    def survive(
        self, problem: Problem, state: State, children: Population, key: jax.Array
    ) -> tuple[Population, Memory]:
        if "alone" in state.memory:
            return noise_strategy.learn(problem, state, children)
        if "noise" in state.memory:
            return noise.learn(self.survive, problem, state, children, key)
        memory, size = dict(state.memory), state.population.size
        jacobian = memory.pop(JACOBIAN, None)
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
        if "wanted" in memory:
            survived &= rank[size:] <= memory["rank"][_parent_count(state, memory["rank"]) - 1]
        memory["moves"] = shares.credit(memory["moves"], survived)
        advanced = survived & (rank[size:] == 0)
        if "models" in memory:
            memory["models"] = modelled.learn(memory["models"], children, advanced)
        if "walkers" in memory:
            if jacobian is None:  # outside of `minimize`
                x = children.x[: len(memory["walkers"]["x"])]
                keys = jax.random.split(key, len(x)) if problem.noisy else None
                jacobian = gradients.jacobians(problem, x, keys, memory["walkers"]["walking"].sum())
            known = memory["walkers"], population, population.valid & (memory["rank"] == 0)
            memory["walkers"] = walkers.learn(key, problem, *known, children, advanced, jacobian)
        if "strategy" in memory:
            moved = strategy.learn(problem, memory["strategy"], population, children)
            memory["strategy"] = strategy.credit(problem, moved, population)
        if "discrete" in memory:
            pool = state.population
            pool = pool.join(memory["helpers"]) if "helpers" in memory else pool
            memory["discrete"] = discrete_moves.learn(
                problem.space, memory["discrete"], pool, children, survived
            )
        if "helpers" in memory:
            memory |= helpers.follow(memory, population, children, survived)
        return population, memory


def _parent_count(state: State, rank: jax.Array) -> jax.Array:
    """How many of the best members breed in a population that grows. The whole front does."""
    grown = jnp.maximum(state.evaluations // _EVALUATIONS_A_PARENT, _FIRST_PARENTS)
    return jnp.minimum(jnp.maximum(grown, (rank == 0).sum()), len(rank))


def _counting(records: Memory, counted: jax.Array) -> Memory:
    """Records of `shares`, at any depth, in which only these children count."""
    if "choice" in records:
        return shares.only(records, counted)
    return {k: _counting(v, counted) if isinstance(v, dict) else v for k, v in records.items()}


@recipe(crossover=SimulatedBinaryCrossover(), mutation=PolynomialMutation())
def auto(
    pop_size: int | None = None,
    *,
    model: bool | None = None,
    gradients: bool | None = None,
    **shared: Any,
) -> Auto:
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

    Some children come from gradients or from models of the evaluations so far, as many as their
    success earns. `result.method` says which a run used, and why. For `Parameters` or 100 real
    variables and more, `mo_es` stands in where gradients are of no use.

    On a noisy problem the points of a step share their key, and members are drawn again and compete
    with their means. The last fifth of the budget gives the front fresh values.

    Args:
        pop_size: The most points of the front, and children a generation. By default it is 100,
            of which only the best breed at first, and the early generations of a black box or of
            a small budget are made in rounds of a few points.
        model: Whether to use Gaussian processes, and local quadratic models after 240 evaluations.
            None uses them for a black box of up to 64 variables, and for a `Problem` of that size
            with at most 500 `evaluations`.
        gradients: Whether to follow gradients. None does so where JAX can differentiate the
            problem, unless it is noisy or models are used. A value with its gradient counts as
            one evaluation. False is the like-for-like form in a comparison.

    Example:
        >>> import moejax as mj
        >>> mj.minimize("fon", mj.algorithms.auto(20), evaluations=1000)  # doctest: +ELLIPSIS
        Result(auto on fon, 1,000 evaluations, Front(20 points: ...))
    """
    size, grows = (100, True) if pop_size is None else (pop_size, False)
    return Auto("auto", size, model=model, gradients=gradients, grows=grows, **shared)
