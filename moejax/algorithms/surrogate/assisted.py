"""The frame of algorithms with a surrogate: a training set, and a few infill points a step."""

import abc
from collections.abc import Callable
from dataclasses import KW_ONLY

import jax
import jax.numpy as jnp

from moejax.algorithms.base import SPARED
from moejax.algorithms.composed import Composed
from moejax.core import checks
from moejax.core.budget import Costs
from moejax.core.population import Population, rows
from moejax.core.problem import Problem, empty_slots
from moejax.core.pytree import static
from moejax.core.state import Memory, State
from moejax.kernels import random
from moejax.kernels.pair_tables import column_minimum
from moejax.kernels.ranges import near_extent
from moejax.models import acquisition, gaussian_process, log, search
from moejax.models.gaussian_process import Processes
from moejax.operators import discrete
from moejax.operators.survival import CrowdingSurvival, rank_members

_MOST_INITIAL = 50  # by default, so that 100 evaluations leave the models some
_FIT_STEPS = 5  # each fit goes on from the last one's settings
_LEAST_STARTS = 10  # members that a search starts from, even if fewer are on the front
_LEAST_SPAN = 0.1  # of the front, in the ranges of all the members
_APART = 0.02  # the distance from a step's earlier points, within which a score falls


class SurrogateAssisted(Composed):
    """The population holds the best evaluations, in order of rank. A subclass writes `infill`."""

    lasting = ("settings",)

    _: KW_ONLY
    initial_points: int | None = static()
    infill_points: int = static()
    training_points: int = static()

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(
            infill_points=checks.whole("infill_points", self.infill_points, 1),
            training_points=checks.whole("training_points", self.training_points, 4),
        )
        if self.initial_points is not None:
            self._set(initial_points=checks.whole("initial_points", self.initial_points, 2))
        for name in ("initial_points", "infill_points"):
            if (getattr(self, name) or 0) > self.training_points:
                raise ValueError(
                    f"{name}={getattr(self, name)} is more than the models learn from. "
                    f"Raise training_points, which is {self.training_points}."
                )

    @abc.abstractmethod
    def infill(
        self, problem: Problem, state: State, key: jax.Array, fallback: jax.Array
    ) -> tuple[jax.Array, Memory]:
        """The next points, and the entries of memory that change.

        Where the models offer no point, that row of the random `fallback` stays.
        """

    def published_initial_points(self, n_var: int) -> int:
        return 11 * n_var - 1

    def remember(self, problem: Problem) -> Memory:
        """The first settings of the processes, and any other memory of the subclass."""
        outputs = problem.n_obj + problem.n_constraints
        return {"settings": gaussian_process.first_settings(outputs, problem.n_var)}

    def costs(self, problem: Problem) -> Costs:
        most = min(_MOST_INITIAL, self.size(problem), self.training_points)
        first = self.initial_points or min(self.published_initial_points(problem.n_var), most)
        return Costs(first, self.infill_points)

    def scratch_floats(self, problem: Problem) -> int:
        tables = 2 * problem.n_var + 8 * (problem.n_obj + problem.n_constraints)
        return super().scratch_floats(problem) + tables * self.training_points**2

    def begin(
        self, problem: Problem, state: State, first: Population, key: jax.Array
    ) -> tuple[Population, Memory]:
        memory = self.remember(problem) | {
            "log": log.empty_log(problem, self.training_points),
            "rank": jnp.zeros(state.population.size, jnp.int32),
            "asked": jnp.tile(problem.space.window[1], (self.infill_points, 1)),
        }
        population, changed = self.survive(problem, state.replace(memory=memory), first, key)
        return population, memory | changed

    def breed(self, problem: Problem, state: State, key: jax.Array) -> tuple[jax.Array, Memory]:
        sample_key, infill_key = random.split(key)
        fallback = discrete.sample(sample_key, problem.space, self.infill_points)
        x, memory = self.infill(problem, state, infill_key, fallback)
        return x, memory | {SPARED: jnp.ones(len(x), bool)}

    def _note_asked(self, state: State, x: jax.Array) -> Memory:
        return {"asked": x} if state.started else {}

    def survive(
        self, problem: Problem, state: State, children: Population, key: jax.Array
    ) -> tuple[Population, Memory]:
        candidates = state.population.join(children)
        rank = rank_members(candidates, state.population.size)
        kept, _ = CrowdingSurvival()(key, candidates, rank, state.population.size)
        # An empty slot is a failure, unless it repeats a sibling or only fills up the children.
        filler = empty_slots(problem, 1).x
        is_filler = (children.x == filler).all(axis=1)
        is_filler &= ~(state.memory["asked"] == filler).all(axis=1).any()
        is_repeat = log.matches({"x": children.x, "used": children.valid}, children.x).any(axis=0)
        training = log.with_evaluations(_front_first(state), children, ~is_filler & ~is_repeat)
        return candidates.take(kept), {"rank": rows(rank, kept).astype(jnp.int32), "log": training}


def _front_first(state: State) -> Memory:
    """The log with the front in up to half of its first slots, so that the others leave first."""
    training = state.memory["log"]
    front = log.newest({"x": state.population.x, "used": on_front(state)}, len(training["x"]) // 2)
    stays = log.matches(front, training["x"]).any(axis=0)
    others, own = (training | {"used": training["used"] & which} for which in (~stays, stays))
    return log.prepend(others, own)


def on_front(state: State) -> jax.Array:
    return state.population.valid & (state.memory["rank"] == 0)


def front_scale(state: State) -> tuple[jax.Array, jax.Array]:
    """The front's nadir and ranges. A front of one point takes ranges from the other members."""
    members = state.population
    masks = jnp.stack([on_front(state), members.valid])
    low, high = jax.vmap(lambda mask: near_extent(members.f, mask))(masks)
    span = jnp.maximum(high[0] - low[0], _LEAST_SPAN * (high[1] - low[1]))
    return high[0], jnp.where(span > 0, span, 1)


def fit(problem: Problem, training: Memory, settings: Memory) -> tuple[Processes, Memory]:
    """A process for each column of the log's values, and the settings for the next fit."""
    known = training["x"], training["values"].T, training["known"].T
    return gaussian_process.fit(problem.space, *known, settings, _FIT_STEPS)


def best_point(
    key: jax.Array,
    problem: Problem,
    state: State,
    processes: Processes,
    log_gain: Callable[[jax.Array, jax.Array], jax.Array],
    x: jax.Array,
    row: jax.Array,
) -> jax.Array:
    """x, with this row set to the point of most gain, times its chances to be feasible and sound.

    `log_gain` takes the means and deviations of the outputs before the constraints. It plays no
    part until a member is feasible. The point keeps apart from the earlier rows.
    """
    space, members = problem.space, state.population
    count = len(processes.mean) - problem.n_constraints

    def score(points: jax.Array) -> jax.Array:
        squares = log.squared_offsets(space, processes.x, points)
        mean, deviation = processes.predict(squares)
        total = jnp.where(members.feasible.any(), log_gain(mean[:count], deviation[:count]), 0)
        total += acquisition.log_feasibility(mean[count:], deviation[count:])
        total += acquisition.log_success(state.memory["log"], log.total(squares))
        if len(x) == 1:
            return total
        earlier = (jnp.arange(len(x)) < row)[:, None]
        apart = column_minimum(log.total(log.squared_offsets(space, x, points)), earlier)
        return total + jnp.log(jnp.minimum(apart / _APART**2, 1))

    starts = jnp.maximum(on_front(state).sum(), jnp.clip(members.valid.sum(), 1, _LEAST_STARTS))
    point, best = search.best_point(key, space, score, members.x, starts)
    return x.at[row].set(jnp.where(jnp.isfinite(best), point, x[row]))
