"""NSGA-II with Fonseca and Fleming's constraint rule, as Deb et al. (2002) compare it."""

from typing import Any

import jax
import jax.numpy as jnp

from moejax.algorithms.dominance.nsga2 import GENETIC, NSGA2
from moejax.algorithms.recipes import recipe
from moejax.core.budget import Needs
from moejax.core.population import Population
from moejax.kernels.dominance import front_ranks
from moejax.operators.survival import CrowdingSurvival


class FonsecaFleming(NSGA2):
    """Infeasible members are sorted by dominance on their violations of each constraint."""

    needs = Needs()

    def rank(self, candidates: Population, needed: int) -> jax.Array:
        feasible = candidates.feasible
        rank = front_ranks(candidates.f, feasible, needed)
        if candidates.g.shape[1] == 0:
            return rank
        missing = jnp.maximum(needed - feasible.sum(dtype=jnp.int32), 0)
        behind = front_ranks(jnp.maximum(candidates.g, 0), candidates.valid & ~feasible, missing)
        last = jnp.max(rank, where=feasible, initial=-1)
        return jnp.where(feasible, rank, jnp.minimum(last + 1 + behind, candidates.size))


@recipe(variation=GENETIC, mating=None, survival=CrowdingSurvival(), normalize=None)
def nsga2_ff(pop_size: int = 100, **shared: Any) -> NSGA2:
    """NSGA-II with Fonseca and Fleming's constraint rule, which never adds violations up.

    Feasible members come first, as in `nsga2`. One infeasible member dominates another only if it
    violates no constraint more and some constraint less, so the constraints' scales do not matter
    (as described by Deb et al., 2002). Members with equal violations share a front. With fewer
    than two constraints this selects as `nsga2` does.
    """
    return FonsecaFleming("nsga2-ff", pop_size, **shared)
