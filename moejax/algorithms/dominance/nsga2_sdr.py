"""NSGA-II/SDR (Tian, Cheng, Zhang, Su and Jin, 2019)."""

from typing import Any

import jax
import jax.numpy as jnp

from moejax.algorithms.generational import Generational
from moejax.algorithms.normalization import drawn_in, in_units
from moejax.algorithms.recipes import recipe
from moejax.core.budget import Needs
from moejax.core.population import Population, rows
from moejax.core.state import Memory, State
from moejax.kernels import order
from moejax.kernels.crowding import crowding
from moejax.kernels.dominance import peel_fronts
from moejax.kernels.pair_tables import column_minimum, pair_table
from moejax.kernels.ranges import extent, resolution
from moejax.kernels.strengthened_dominance import strengthened_dominance
from moejax.operators.variation import RealCoding

_NARROWEST_RANGE = 0.05  # of the widest, for objectives to be scaled


class NSGA2SDR(Generational):
    """NSGA-II, with fronts by the strengthened dominance relation."""

    needs = Needs()

    def remember(self, first: Population) -> Memory:
        ideal = jnp.full(first.f.shape[1], jnp.inf, float)
        return {"ideal": ideal, "rank": jnp.zeros(first.size, jnp.int32)}

    def admit(self, state: State, first: Population, key: jax.Array) -> tuple[Population, Memory]:
        memory = state.memory | self.remember(first)
        return self.select(state.replace(population=first, memory=memory), first, key)

    def mating_scores(self, state: State) -> tuple[jax.Array, ...]:
        return state.population.violation, state.memory["rank"], -state.memory["crowding"]

    def select(
        self, state: State, candidates: Population, key: jax.Array
    ) -> tuple[Population, Memory]:
        parents, feasible = state.population, candidates.feasible
        ideal = jnp.minimum(state.memory["ideal"], extent(candidates.f, feasible)[0])
        f = drawn_in(state.memory, candidates.f, candidates.valid)
        span = extent(f[: parents.size], parents.feasible & (state.memory["rank"] == 0))[1] - ideal
        span, f = (in_units(state.memory, each) for each in (span, f - ideal[None]))
        scale = jnp.where(span.min() > _NARROWEST_RANGE * jnp.maximum(span.max(), 0), span, 1)
        f = jnp.where(feasible[:, None], f / scale[None], 0)
        f = jnp.minimum(f, jnp.finfo(f.dtype).max * 1e-7)  # no sum or rounding may overflow

        candidates = candidates.keep(~_repeated(jnp.round(f / resolution(span / scale)), feasible))
        feasible = candidates.feasible
        rank = peel_fronts(strengthened_dominance(f, feasible), feasible, parents.size)
        distance = jnp.where(feasible, crowding(f, rank), 0)
        survivors = order.argsort(candidates.violation, rank, -distance)[: parents.size]
        memory = {"rank": rows(rank, survivors), "crowding": rows(distance, survivors)}
        return candidates.take(survivors), memory | {"ideal": ideal}


def _repeated(cells: jax.Array, mask: jax.Array) -> jax.Array:
    """Whether an earlier member in `mask` has the same row of whole numbers."""
    earlier = jnp.arange(len(mask))[:, None] < jnp.arange(len(mask))[None]
    return mask & (column_minimum(pair_table(cells, cells), mask[:, None] & earlier) == 0)


@recipe(variation=RealCoding(), mating=None, normalize=None)
def nsga2_sdr(pop_size: int | None = None, **shared: Any) -> NSGA2SDR:
    """NSGA-II with the strengthened dominance relation, for many objectives.

    With c the sum of a member's translated objectives, x dominates y if
    c(x) max(1, angle(x, y) / θ̄) < c(y). The niche size θ̄ comes from the members' least angles to
    each other (Tian et al., 2019). Fronts and crowding then work as in `nsga2`.

    As in PlatEMO, θ̄ is taken halfway down the population from the list of *different* least
    angles; objectives are scaled only while the narrowest range of the first front is over 5% of
    the widest; and members that agree to six decimals count once, which can leave empty slots.
    The paper has no constraints: infeasible members follow the feasible in order of violation.

    Args:
        pop_size: Slots, and children a generation. None follows from n_obj.
    """
    return NSGA2SDR("nsga2-sdr", pop_size, **shared)
