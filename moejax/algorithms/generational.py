"""The frame of most algorithms: mating, variation, then a selection among old and new."""

import abc
from dataclasses import KW_ONLY

import jax
import jax.numpy as jnp
import numpy as np

from moejax.algorithms.composed import Composed
from moejax.core.population import Population
from moejax.core.problem import Problem
from moejax.core.state import Memory, State
from moejax.kernels import random
from moejax.kernels.directions import directions
from moejax.kernels.order import marked
from moejax.operators.mating import Mating, tournament
from moejax.operators.variation import RealCoding, Variation


class Generational(Composed):
    """An algorithm that takes `sampling`, `mating` and `variation`. A subclass writes `select`.

    It may also write `remember` or `admit` for the first population, and `mating_scores`. Valid
    members stay in the first slots.
    """

    _: KW_ONLY
    variation: Variation = RealCoding()
    mating: Mating | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._take_parts(variation=Variation, mating=Mating)

    @abc.abstractmethod
    def select(
        self, state: State, candidates: Population, key: jax.Array
    ) -> tuple[Population, Memory]:
        """Choose `state.population.size` of the parents followed by the children.

        Return them, and the entries of memory that change.
        """

    def remember(self, first: Population) -> Memory:
        """The memory that goes with the first population."""
        return {}

    def admit(self, state: State, first: Population, key: jax.Array) -> tuple[Population, Memory]:
        """The first population, in the order that mating expects, and its memory."""
        first = gather(first, first.valid, first.size)
        return first, self.remember(first)

    def elite(self, state: State) -> Population:
        """The members whose ranges stand for the front's."""
        return state.population

    def mating_pool(self, state: State) -> Population:
        """Who may become a parent."""
        return state.population

    def mating_scores(self, state: State) -> tuple[jax.Array, ...]:
        """What a tournament compares, in order. The lower wins."""
        return (state.population.violation,)

    def mate(self, problem: Problem, state: State, key: jax.Array, count: int) -> jax.Array:
        """The indices of `count` parents, where no `mating` is given."""
        scores = self.mating_scores(state)
        return tournament(key, state.population.valid, count, *scores, packed=True)

    def begin(
        self, problem: Problem, state: State, first: Population, key: jax.Array
    ) -> tuple[Population, Memory]:
        first, coding = self.variation.begin(problem.space, first, self.costs(problem).step)
        units = self.first_units(first)
        population, memory = self.admit(state.replace(memory=units), first, key)
        return population, memory | coding | units

    def breed(self, problem: Problem, state: State, key: jax.Array) -> tuple[jax.Array, Memory]:
        mating_key, variation_key = random.split(key)
        pool, children = self.mating_pool(state), self.costs(problem).step
        count = self.variation.parent_count(children)
        if self.mating is None:
            parents = self.mate(problem, state, mating_key, count)
        else:
            parents = self.mating(mating_key, pool, self.mating_scores(state), count)
            parents = jnp.clip(self.mating.checked(parents, (count,), "integers"), 0, pool.size - 1)
        return self.variation.breed(variation_key, problem.space, pool, parents, children)

    def survive(
        self, problem: Problem, state: State, children: Population, key: jax.Array
    ) -> tuple[Population, Memory]:
        children = self.variation.adopt(problem.space, children, state.memory)
        state = self.with_units(problem, state, children, self.elite(state))
        population, memory = self.select(state, state.population.join(children), key)
        return population, state.memory | memory


def gather(candidates: Population, kept: jax.Array, size: int) -> Population:
    """The first `size` candidates in `kept`, followed by empty slots if they are fewer."""
    index, real = marked(kept, size)
    return candidates.take(index).keep(real)


def unit_directions(n_obj: int, count: int) -> np.ndarray:
    """The reference directions (count, n_obj), scaled to length 1 before the program runs."""
    points = directions(n_obj, count)
    return (points / np.linalg.norm(points, axis=1, keepdims=True)).astype(jnp.result_type(float))
