"""(1+1)-PAES (Knowles and Corne, 2000)."""

from typing import Any

import jax
import jax.numpy as jnp

from moejax.algorithms.composed import Composed
from moejax.algorithms.recipes import recipe
from moejax.core import checks
from moejax.core.budget import Costs, Needs
from moejax.core.checks import Scalar
from moejax.core.population import Population
from moejax.core.problem import Problem
from moejax.core.pytree import static
from moejax.core.state import Memory, State
from moejax.kernels import random
from moejax.kernels.arithmetic import column_counts
from moejax.kernels.dominance import constrained, distinct_front, dominates
from moejax.kernels.pair_tables import columns
from moejax.kernels.ranges import to_unit_range
from moejax.operators.binary import BinaryCoding


class PAES(Composed):
    """One mutant a step. The population is the archive, and the memory holds the current point."""

    needs = Needs()

    variation: BinaryCoding
    depth: int = static()

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(depth=checks.whole("depth", self.depth, 1, 20))

    def costs(self, problem: Problem) -> Costs:
        return Costs(first=self.size(problem), step=1, steps_per_generation=self.size(problem))

    def begin(
        self, problem: Problem, state: State, first: Population, key: jax.Array
    ) -> tuple[Population, Memory]:
        first, coding = self.variation.begin(problem.space, first, 1)
        archive = first.keep(distinct_front(first.f, first.violation))
        current = archive.take(_pick(random.words(key, first.size), archive.valid)[None])
        return archive, coding | {"current": current}

    def breed(self, problem: Problem, state: State, key: jax.Array) -> tuple[jax.Array, Memory]:
        mutation_key, restart_key = random.split(key)
        current = state.memory["current"]
        mutant = self.variation.mutate(mutation_key, current.bits)
        # Until an evaluation has succeeded there is nothing to stay near.
        anywhere = random.words(restart_key, *mutant.shape) >> (32 - self.variation.bits)
        return self.variation.offer(problem.space, jnp.where(current.valid[0], mutant, anywhere))

    def survive(
        self, problem: Problem, state: State, children: Population, key: jax.Array
    ) -> tuple[Population, Memory]:
        mutant = self.variation.adopt(problem.space, children, state.memory)
        lots = random.words(key, state.population.size)
        archive, current = offer(
            state.population, state.memory["current"], mutant, self.depth, lots
        )
        return archive, {"current": current}


def offer(
    archive: Population, current: Population, mutant: Population, depth: int, lots: jax.Array
) -> tuple[Population, Population]:
    """The archive and the current point after one mutant. The greatest of `lots` is evicted."""
    acceptable = mutant.valid & ~_beats(current, mutant) & ~_beats(archive, mutant).any()
    beaten = archive.valid & _beats(mutant, archive) & acceptable
    known = (archive.valid & ~beaten & (archive.f == mutant.f).all(axis=1)).any()

    crowd = cell_counts(archive.join(current).join(mutant), archive.valid, depth)
    members_crowd, current_crowd, mutant_crowd = crowd[:-2], crowd[-2], crowd[-1]
    free = ~archive.valid | beaten
    fullest = (members_crowd == members_crowd.max()) & (members_crowd > mutant_crowd)
    places = jnp.where(free.any(), free, fullest) & acceptable & ~known
    enters = places & (jnp.arange(archive.size) == _pick(lots, places))

    better = _beats(mutant, current) | beaten.any()
    moves = acceptable & (better | (mutant_crowd <= current_crowd))
    return mutant.where(enters, archive.keep(~beaten)), mutant.where(moves, current)


def cell_counts(points: Population, counted: jax.Array, depth: int) -> jax.Array:
    """How many of the leading points in `counted` share each point's cell.

    The grid spans the valid points, with 2 ** depth intervals for each objective. Comparing cells
    pair by pair needs no table of the (2 ** depth) ** n_obj cells.
    """
    fraction = to_unit_range(points.f, points.valid)
    cells = columns(jnp.minimum((fraction * 2**depth).astype(jnp.int32), 2**depth - 1))
    together = counted[:, None]
    for interval in cells:
        together &= interval[: len(counted), None] == interval[None]
    return column_counts(together)


def _beats(first: Population, second: Population) -> jax.Array:
    """Constrained domination, slot by slot. Either side may have a single slot."""
    return constrained(dominates(first.f, second.f), first.violation, second.violation)


def _pick(lots: jax.Array, among: jax.Array) -> jax.Array:
    return jnp.where(among, lots | 1, 0).argmax()


@recipe(bits=30, mutation_rate=None)
def paes(
    pop_size: int = 100, *, depth: int = 4, bits: int, mutation_rate: Scalar | None, **shared: Any
) -> PAES:
    """(1+1)-PAES: a local search on bit strings, with an archive spread over a grid.

    A step mutates the current point, and discards the mutant if that point or the archive
    dominates it. Otherwise the mutant enters the archive in place of the members that it
    dominates, or in a free slot, or in place of a member of the fullest cell if its own is
    emptier. It becomes the current point if it dominates that point or a member, or if its cell is
    no fuller (Knowles and Corne, 2000).

    A step evaluates one point, a generation is `pop_size` steps, and `state.population` is the
    archive. There are three departures. The search starts from a non-dominated one of `pop_size`
    first points, not from a single point, so that budgets and warm starts are those of the other
    algorithms. The grid is refitted at every step, where the authors' program waits for a large
    change of range; a cell's count is of archive members only. Constraints go by constrained
    domination.

    Args:
        pop_size: The archive's slots.
        depth: The grid has 2 ** depth intervals for each objective.
    """
    return PAES("paes", pop_size, BinaryCoding(0.0, mutation_rate, bits), depth, **shared)
