"""IBEA with the additive ε indicator (Zitzler and Künzli, 2004)."""

import functools
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax

from moejax.algorithms.generational import Generational
from moejax.algorithms.recipes import recipe
from moejax.core import checks
from moejax.core.budget import Needs
from moejax.core.checks import Scalar
from moejax.core.population import Population, rows
from moejax.core.state import Memory, State
from moejax.kernels import order
from moejax.kernels.pair_tables import columns, others
from moejax.kernels.ranges import VERY_FAR, close_gaps, to_unit_range
from moejax.operators.survival import critical_front
from moejax.operators.variation import RealCoding

_LEAST_KAPPA = 0.0125  # exp(1/κ), summed over a population, must fit float32


class IBEA(Generational):
    """Each member's `loss`, the paper's −F, decides both survival and mating."""

    needs = Needs()

    kappa: Scalar

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(kappa=checks.real("kappa", self.kappa, _LEAST_KAPPA))

    def admit(self, state: State, first: Population, key: jax.Array) -> tuple[Population, Memory]:
        return self.select(state, first, key)

    def mating_scores(self, state: State) -> tuple[jax.Array, ...]:
        return state.population.violation, state.memory["loss"]

    def select(
        self, state: State, candidates: Population, key: jax.Array
    ) -> tuple[Population, Memory]:
        size, valid = state.population.size, candidates.valid
        accepted, critical, _ = critical_front(order.dense_ranks(candidates.violation), size)
        considered = (accepted | critical) & valid
        f = close_gaps(candidates.f, considered, VERY_FAR)
        terms = loss_terms(to_unit_range(f, considered), self.kappa)

        def loss(kept: jax.Array) -> jax.Array:
            # Summed anew: the terms span e^±20, so subtracting one would leave only rounding.
            return jnp.dot(terms, kept.astype(float), precision=lax.Precision.HIGHEST)

        def drop_worst(_: Any, kept: jax.Array) -> jax.Array:
            worst = jnp.where(kept & critical, loss(kept), -1).argmax()
            return kept & (jnp.arange(len(kept)) != worst)

        kept = lax.fori_loop(size, considered.sum(), drop_worst, considered)
        survivors = order.argsort(~kept)[:size]
        return candidates.take(survivors), {"loss": rows(loss(kept), survivors)}


def loss_terms(points: jax.Array, kappa: Scalar) -> jax.Array:
    """Entry [b, a] is exp(−I(a, b)/κ), where I(a, b) = max_m (a_m − b_m), and 0 if a is b.

    The paper also divides by the largest |I|, which is 1 for points scaled to [0, 1].
    """
    shifts = (column[None] - column[:, None] for column in columns(points))
    terms = jnp.exp(-functools.reduce(jnp.maximum, shifts) / kappa)
    return jnp.where(others(len(points)), terms, 0)


@recipe(variation=RealCoding(), mating=None)
def ibea(pop_size: int = 100, *, kappa: float = 0.05, **shared: Any) -> IBEA:
    """IBEA: selection by the additive ε indicator alone, without fronts.

    Parents and children are scaled to [0, 1]. I(a, b) is the least shift that lets a weakly
    dominate b, and b's fitness is −Σ_a exp(−I(a, b)/κ). The least fit is deleted, and its terms
    leave the others' sums, until `pop_size` remain (Zitzler and Künzli, 2004).

    The paper has no constraints. Here less violation comes first, in survival and in tournaments.

    Args:
        kappa: κ, at least 0.0125. The smaller it is, the more a member's strongest rival counts.
    """
    return IBEA("ibea", pop_size, kappa, **shared)
