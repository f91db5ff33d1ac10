"""The frame of the many-objective algorithms: tournaments, variation, then a selection."""

import abc

import jax
import jax.numpy as jnp
import numpy as np

from moejax.algorithms.base import Algorithm
from moejax.core.population import Population
from moejax.core.problem import Problem
from moejax.core.state import Memory, State
from moejax.kernels import random
from moejax.kernels.directions import directions
from moejax.kernels.order import marked
from moejax.operators.mating import tournament
from moejax.operators.variation import RealCoding, parents_for


class Generational(Algorithm):
    """A subclass writes `remember` and `select`, and keeps the valid members in the first slots."""

    variation: RealCoding

    @abc.abstractmethod
    def remember(self, first: Population) -> Memory:
        """The memory that goes with the first population."""

    @abc.abstractmethod
    def select(
        self, state: State, candidates: Population, key: jax.Array
    ) -> tuple[Population, Memory]:
        """Choose the next population from the parents followed by the children."""

    def mating_scores(self, state: State) -> tuple[jax.Array, ...]:
        """What a binary tournament compares, in order. The lower wins."""
        return (state.population.violation,)

    def mate(self, state: State, key: jax.Array, count: int) -> jax.Array:
        """The indices of `count` parents."""
        scores = self.mating_scores(state)
        return tournament(key, state.population.valid, count, *scores, packed=True)

    def begin(
        self, problem: Problem, state: State, first: Population, key: jax.Array
    ) -> tuple[Population, Memory]:
        first = gather(first, first.valid, first.size)
        return first, self.remember(first)

    def breed(self, problem: Problem, state: State, key: jax.Array) -> tuple[jax.Array, Memory]:
        mating_key, variation_key = random.split(key)
        members = state.population
        parents = self.mate(state, mating_key, parents_for(members.size))
        return self.variation.breed(variation_key, problem.space, members, parents, members.size)

    def survive(
        self, problem: Problem, state: State, children: Population, key: jax.Array
    ) -> tuple[Population, Memory]:
        return self.select(state, state.population.join(children), key)


def gather(candidates: Population, kept: jax.Array, size: int) -> Population:
    """The first `size` candidates in `kept`, followed by empty slots if they are fewer."""
    index, real = marked(kept, size)
    return candidates.take(index).keep(real)


def unit_directions(n_obj: int, count: int) -> jax.Array:
    """The reference directions (count, n_obj), scaled to length 1 before the program runs."""
    points = directions(n_obj, count)
    return jnp.asarray(points / np.linalg.norm(points, axis=1, keepdims=True), float)
