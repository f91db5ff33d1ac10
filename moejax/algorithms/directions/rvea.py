"""RVEA (Cheng, Jin, Olhofer and Sendhoff, 2016)."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import lax

from moejax.algorithms.generational import Generational, gather, unit_directions
from moejax.algorithms.normalization import Drift, in_units, scaled
from moejax.algorithms.recipes import recipe
from moejax.core import checks
from moejax.core.budget import Needs
from moejax.core.checks import Scalar
from moejax.core.population import Population, rows
from moejax.core.problem import Problem
from moejax.core.state import Memory, State
from moejax.kernels.association import associate, least_angles, polar
from moejax.kernels.groups import best_in_groups
from moejax.kernels.ranges import extent
from moejax.operators.mating import deal
from moejax.operators.variation import RealCoding

_SLACK = 10.0


class RVEA(Generational):
    """Each reference direction keeps its member of least angle-penalised distance."""

    needs = Needs()

    penalty_exponent: Scalar
    penalty_scale: Scalar | None
    adaptation_frequency: Scalar

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(
            penalty_exponent=checks.real("penalty_exponent", self.penalty_exponent, 0.0),
            adaptation_frequency=checks.probability(
                "adaptation_frequency", self.adaptation_frequency
            ),
        )
        if self.penalty_scale is not None:
            self._set(penalty_scale=checks.real("penalty_scale", self.penalty_scale, 0.0))

    @property
    def needs_horizon(self) -> bool:
        return True

    @property
    def unit_drift(self) -> Drift:
        # Units that move would turn the directions in every generation. Adapting does the rest.
        return Drift(slack=jnp.where(self.adaptation_frequency > 0, _SLACK, 1))

    def remember(self, first: Population) -> Memory:
        return _with_separations(unit_directions(first.f.shape[1], first.size))

    def mate(self, problem: Problem, state: State, key: jax.Array, count: int) -> jax.Array:
        return deal(key, state.population.valid, count)

    def select(
        self, state: State, candidates: Population, key: jax.Array
    ) -> tuple[Population, Memory]:
        size, valid = state.population.size, candidates.valid
        f = jnp.where(valid[:, None], candidates.f - extent(candidates.f, valid)[0][None], 0)
        length, units = polar(in_units(state.memory, f))
        vectors = {name: state.memory[name] for name in ("directions", "separations")}
        if "unit" in state.memory:  # what stretched the directions so far is now in the units
            fresh = state.memory["normalized_for"] == 1
            vectors = lax.cond(fresh, lambda _: self.remember(state.population), dict, vectors)
        angle, niche = associate(units, vectors["directions"])
        usual = f.shape[1] if f.shape[1] > 2 else 1
        scale = usual if self.penalty_scale is None else self.penalty_scale
        penalty = scale * state.elapsed**self.penalty_exponent
        distance = (1 + penalty * angle / rows(vectors["separations"], niche)) * length
        kept = best_in_groups(niche, size, valid, candidates.violation, distance)
        survivors = gather(candidates, kept, size)
        return survivors, lax.cond(
            self.adapts(state),
            lambda: _stretched_directions(scaled(state.memory, survivors)),
            lambda: vectors,
        )

    def adapts(self, state: State) -> jax.Array:
        """Whether this generation ends a period of ⌈frequency × horizon⌉."""
        assert state.horizon is not None
        # The margin keeps a product that is whole but for rounding, such as 0.07 × 100, whole.
        period = jnp.ceil(self.adaptation_frequency * state.horizon * (1 - 1e-6)).astype(int)
        return (period > 0) & (state.generation % jnp.maximum(period, 1) == 0)


def _stretched_directions(survivors: Population) -> Memory:
    low, high = extent(survivors.f, survivors.valid)
    span = high - low
    # A range of 0 would fold directions onto each other, so it counts as the widest.
    span = jnp.where(span > 0, span / span.max(), 1)
    return _with_separations(polar(unit_directions(len(span), survivors.size) * span[None])[1])


def _with_separations(directions: Any) -> Memory:
    return {"directions": jnp.asarray(directions), "separations": least_angles(directions)}


@recipe(variation=RealCoding(), mating=None, normalize=None)
def rvea(
    pop_size: int | None = None,
    *,
    penalty_exponent: Scalar = 2.0,
    penalty_scale: Scalar | None = None,
    adaptation_frequency: Scalar = 0.1,
    **shared: Any,
) -> RVEA:
    """RVEA: one survivor for each reference direction, by angle-penalised distance.

    Every member mates equally often. Parents and children, translated by their minimum, join the
    direction at the least angle θ. Each direction keeps its least violating member, and among
    equals the one of least (1 + s t^α θ/γ) ‖f‖, where t is the fraction of the run that has
    passed and γ is the direction's angle to its nearest neighbour (Cheng et al., 2016). A direction
    that nobody joins leaves an empty slot.

    As in PlatEMO, the first adaptation comes after one period, and the crossover index is 20 where
    the paper has 30. A flat objective is stretched like the widest.

    Args:
        pop_size: Slots, children a generation, and directions. None follows from n_obj.
        penalty_exponent: α. Larger values put off the turn from convergence to spread.
        penalty_scale: s. None means the paper's n_obj, but 1 for two objectives, as in pymoo.
        adaptation_frequency: The fraction of the run after which the directions are stretched
            to the survivors' ranges, again and again. 0 means never.
    """
    return RVEA("rvea", pop_size, penalty_exponent, penalty_scale, adaptation_frequency, **shared)
