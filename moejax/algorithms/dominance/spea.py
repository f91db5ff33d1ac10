"""SPEA (Zitzler and Thiele, 1999)."""

import math
from typing import Any

import jax
import jax.numpy as jnp

from moejax.algorithms.generational import Generational
from moejax.algorithms.normalization import in_units
from moejax.algorithms.recipes import recipe
from moejax.core import checks
from moejax.core.budget import Needs
from moejax.core.population import Population, rows
from moejax.core.problem import Problem
from moejax.core.pytree import static
from moejax.core.state import Memory, State
from moejax.kernels import order, random
from moejax.kernels.clustering import truncate_by_clusters
from moejax.kernels.dominance import dominance_matrix
from moejax.operators.binary import BinaryCoding
from moejax.operators.mating import tournament


class SPEA(Generational):
    """The memory holds the archive and the latest children. The population is the best of both."""

    needs = Needs()

    archive_size: int | None = static()

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.archive_size is not None:
            self._set(
                archive_size=checks.whole("archive_size", self.archive_size, 1, self.pop_size)
            )

    def check(self, problem: Problem) -> None:
        super().check(problem)
        checks.whole("archive_size", self.archive_size or 1, 1, self.size(problem))

    def admit(self, state: State, first: Population, key: jax.Array) -> tuple[Population, Memory]:
        size = self.archive_size or math.ceil(first.size / 4)
        return update(key, first.take(slice(size)).keep(jnp.zeros(size, bool)), first, state.memory)

    def elite(self, state: State) -> Population:
        return state.memory["archive"]

    def mating_pool(self, state: State) -> Population:
        return state.memory["archive"].join(state.memory["children"])

    def mating_scores(self, state: State) -> tuple[jax.Array, ...]:
        return (fitness(state.memory["archive"], state.memory["children"]),)

    def mate(self, problem: Problem, state: State, key: jax.Array, count: int) -> jax.Array:
        return tournament(key, self.mating_pool(state).valid, count, *self.mating_scores(state))

    def select(
        self, state: State, candidates: Population, key: jax.Array
    ) -> tuple[Population, Memory]:
        children = candidates.take(slice(state.population.size, None))
        return update(key, state.memory["archive"], children, state.memory)


def update(
    key: jax.Array, archive: Population, children: Population, units: Memory
) -> tuple[Population, Memory]:
    """Renew the archive. Return it at the head of the least dominated of the other children."""
    both = archive.join(children)
    dominators = dominance_matrix(both.f, both.violation).sum(axis=0)
    front = both.valid & (dominators == 0)
    front &= ~order.repeats(front, *both.f.T)
    lots = random.words(key, both.size)
    archived = truncate_by_clusters(in_units(units, both.f), front, archive.size, lots)
    both = both.keep(archived | (jnp.arange(both.size) >= archive.size))
    best = order.argsort(~archived, ~both.valid, dominators)[: children.size]
    population = both.take(best)
    archive = population.keep(rows(archived, best)).take(slice(archive.size))
    return population, {"archive": archive, "children": children}


def fitness(archive: Population, children: Population) -> jax.Array:
    """The fitness of the archive and then of the children, times their slots plus one.

    That factor makes it whole, and changes no tournament.
    """
    no_worse = archive.f[:, None, 0] <= children.f[None, :, 0]
    for m in range(1, archive.f.shape[1]):
        no_worse &= archive.f[:, None, m] <= children.f[None, :, m]
    both_feasible = archive.feasible[:, None] & children.feasible[None]
    no_more_violating = archive.violation[:, None] <= children.violation[None]
    covers = jnp.where(both_feasible, no_worse, no_more_violating) & children.valid[None]
    strength = covers.sum(axis=1)
    covered = jnp.where(covers, strength[:, None], 0).sum(axis=0)
    return jnp.concatenate([strength, children.size + 1 + covered])


@recipe(variation=BinaryCoding(), mating=None, normalize=None)
def spea(pop_size: int = 100, *, archive_size: int | None = None, **shared: Any) -> SPEA:
    """SPEA on bit strings: strength fitness, and a small archive thinned by clustering.

    Children replace the whole population, and the non-dominated ones enter an archive, which
    average linkage cuts to size. An archive member's fitness is its strength: the number of
    children that it weakly dominates, over their number plus one. A child's is 1 plus the
    strengths of those that weakly dominate it. Parents come from both by tournament, and the lower
    wins (Zitzler and Thiele, 1999).

    `state.population` has `pop_size` slots: the archive, then the least dominated of the other
    children. The archive keeps one of equal objective vectors, and chance decides a cluster of
    two. The paper has no constraints; here they go by constrained domination.

    Args:
        pop_size: Children a generation. Deb et al. (2002) use 80.
        archive_size: At most `pop_size`. None means a quarter of it, rounded up.
    """
    return SPEA("spea", pop_size, archive_size, **shared)
