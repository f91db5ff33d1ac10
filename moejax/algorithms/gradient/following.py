"""The frame of the gradient algorithms: in a generation, each member takes one optimiser step."""

import abc
import functools
from dataclasses import KW_ONLY
from typing import Any, ClassVar

import jax
import jax.numpy as jnp

from moejax.algorithms.composed import Composed
from moejax.core import checks
from moejax.core.budget import Costs
from moejax.core.checks import Scalar
from moejax.core.layout import DISCRETE
from moejax.core.population import Population
from moejax.core.problem import Problem
from moejax.core.pytree import static
from moejax.core.state import Memory, State
from moejax.kernels.ranges import near_extent
from moejax.operators import discrete
from moejax.operators.gradient import descent
from moejax.operators.gradient.optimizers import most_evaluations
from moejax.operators.gradient.stepping import Walker, move, start_walker


class GradientFollowing(Composed):
    """The optimiser moves the memory's `points`, and each slot keeps the best of its own path.

    A subclass says what a member lowers, by `frames` and `value`, and which point is `better`.
    """

    mutates: ClassVar = DISCRETE  # so they stay as they were drawn
    lasting = ("optimizers",)

    _: KW_ONLY
    optimizer: Any = static()
    learning_rate: Scalar

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.optimizer is not None:
            descent.check_optimizer(self.optimizer)
        self._set(learning_rate=checks.real("learning_rate", self.learning_rate, 0.0, above=True))

    @abc.abstractmethod
    def frames(self, problem: Problem, state: State) -> Any:
        """Arrays with a row for each member, which `value` gets."""

    @abc.abstractmethod
    def value(self, f: jax.Array, frame: Any) -> jax.Array:
        """What one member lowers, as a function of its objectives."""

    @abc.abstractmethod
    def better(self, problem: Problem, state: State, children: Population) -> jax.Array:
        """Which children take their members' slots, where they violate as much."""

    @property
    def needs_horizon(self) -> bool:
        return self.optimizer is None

    def check(self, problem: Problem) -> None:
        descent.check_descent(problem)
        super().check(problem)

    def costs(self, problem: Problem) -> Costs:
        own = 0 if self.optimizer is None else most_evaluations(self.optimizer)
        return Costs(self.size(problem), self.size(problem) * (1 + own))

    def asked_count(self, problem: Problem, state: State) -> int:
        return self.size(problem) if state.started else super().asked_count(problem, state)

    def ask(self, problem: Problem, state: State) -> tuple[jax.Array, State]:
        x, state = super().ask(problem, state)
        searched = state.memory["searched"] if state.started else 0
        return x, state.replace(evaluations=state.evaluations + searched)

    def begin(
        self, problem: Problem, state: State, first: Population, key: jax.Array
    ) -> tuple[Population, Memory]:
        first, walkers = _evaluated(first), _as_arrays(self._first_walkers(problem, state, first.x))
        return first, {"points": first, "optimizers": walkers, "searched": jnp.zeros((), int)}

    def breed(self, problem: Problem, state: State, key: jax.Array) -> tuple[jax.Array, Memory]:
        points, members, optimizer = state.memory["points"], state.population, self._chosen(state)
        noise_key, sample_key = jax.random.split(key)
        keys = jax.random.split(noise_key, points.size) if problem.noisy else None
        walkers = _restored(
            self._first_walkers(problem, state, points.x), state.memory["optimizers"]
        )
        # After a failure a point goes half-way back, or anywhere if it has no member to go to.
        drawn = discrete.sample(sample_key, problem.space, points.size + 1)[1:]
        retreat = jnp.where(members.valid[:, None], (points.x + members.x) / 2, drawn)

        def step(walker: Walker, point: Any, retreat: Any, frame: Any, key: Any) -> Any:
            def value_at(x: jax.Array) -> jax.Array:
                return self.value(problem.description.flip(problem.objectives_at(x, key)), frame)

            value, gradient = jax.value_and_grad(value_at)(point.x)
            limits = descent.linearized_constraints(problem, point.x, key)
            walker = walker.replace(x=point.x)
            return move(
                problem, optimizer, value_at, walker, point, retreat, value, gradient, *limits
            )

        frames = self.frames(problem, state)
        walkers, searched = problem.map_rows(step, walkers, points, retreat, frames, keys)
        return walkers.x, {"optimizers": _as_arrays(walkers), "searched": searched.sum(dtype=int)}

    def survive(
        self, problem: Problem, state: State, children: Population, key: jax.Array
    ) -> tuple[Population, Memory]:
        members, children = state.population, _evaluated(children)
        tied = (children.violation == members.violation) & self.better(problem, state, children)
        enters = children.valid & ((children.violation < members.violation) | tied)
        return children.where(enters, members), {"points": children}

    def _gradients_used(self, problem: Problem, state: State) -> Any:
        return state.generation * self.size(problem)

    def _chosen(self, state: State) -> Any:
        import optax

        if self.optimizer is not None:
            return self.optimizer
        return optax.adam(self.learning_rate * (1 + jnp.cos(jnp.pi * state.elapsed)) / 2, b2=0.99)

    def _first_walkers(self, problem: Problem, state: State, x: jax.Array) -> Walker:
        return jax.vmap(functools.partial(start_walker, problem, self._chosen(state)))(x)


def ranges(members: Population) -> tuple[jax.Array, jax.Array]:
    """The least value and the range of each objective, among the feasible if those are several."""
    counted = jnp.where(members.feasible.sum() > 1, members.feasible, members.valid)
    low, high = near_extent(members.f, counted)
    return jnp.where(low <= high, low, 0), jnp.where(low < high, high - low, 1)


def _evaluated(points: Population) -> Population:
    """A point without objectives has no gradient to follow, so it counts as failed."""
    if points.skipped is None:
        return points
    return points.keep(~points.skipped).replace(skipped=jnp.zeros_like(points.valid))


def _as_arrays(walkers: Walker) -> Memory:
    """A state is stored as plain arrays, without optax's classes and random keys."""
    leaves = jax.tree.leaves(walkers.replace(x=None))
    return {
        str(number): jax.random.key_data(leaf) if checks.is_key(leaf) else leaf
        for number, leaf in enumerate(leaves)
    }


def _restored(like: Walker, arrays: Memory) -> Walker:
    leaves, structure = jax.tree.flatten(like.replace(x=None))
    found = (arrays[str(number)] for number in range(len(leaves)))
    return jax.tree.unflatten(
        structure,
        [
            jax.random.wrap_key_data(array, impl=jax.random.key_impl(leaf))
            if checks.is_key(leaf)
            else array
            for leaf, array in zip(leaves, found, strict=True)
        ],
    )
