"""MOMBI-II (Hernández Gómez and Coello Coello, 2015)."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import lax

from moejax.algorithms.generational import Generational
from moejax.algorithms.normalization import drawn_in, in_units
from moejax.algorithms.recipes import recipe
from moejax.core import checks
from moejax.core.budget import Needs
from moejax.core.checks import Scalar
from moejax.core.population import Population, rows
from moejax.core.pytree import static
from moejax.core.state import Memory, State
from moejax.kernels import order
from moejax.kernels.association import polar
from moejax.kernels.r2_ranking import r2_ranks
from moejax.kernels.ranges import extent
from moejax.kernels.scalarizing import even_weights
from moejax.operators.variation import RealCoding


class MOMBI2(Generational):
    """Mating and survival by R2 rank, in objectives scaled by a smoothed upper point.

    Besides `ideal` and `upper`, the memory holds the last `nadirs`, oldest first, and for each
    objective how many more generations its upper value is `held` against shrinking.
    """

    needs = Needs()

    reset_threshold: Scalar
    range_tolerance: Scalar
    record_size: int = static()

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(
            reset_threshold=checks.real("reset_threshold", self.reset_threshold, 0.0),
            range_tolerance=checks.real("range_tolerance", self.range_tolerance, 0.0),
            record_size=checks.whole("record_size", self.record_size, 2),
        )

    def remember(self, first: Population) -> Memory:
        ideal, upper = extent(first.f, first.feasible)
        nadirs, held = (
            jnp.tile(upper[None], (self.record_size, 1)),
            jnp.zeros(len(upper), jnp.int32),
        )
        return {"ideal": ideal, "upper": upper, "nadirs": nadirs, "held": held}

    def admit(self, state: State, first: Population, key: jax.Array) -> tuple[Population, Memory]:
        scale = self.remember(first)
        population, scores = _best(scale, first, first.size)
        return population, scale | scores

    def mating_scores(self, state: State) -> tuple[jax.Array, ...]:
        return state.population.violation, state.memory["rank"], state.memory["length"]

    def select(
        self, state: State, candidates: Population, key: jax.Array
    ) -> tuple[Population, Memory]:
        # The scale starts with the first feasible members.
        started, fresh = state.population.feasible.any(), self.remember(candidates)
        scale = {name: jnp.where(started, state.memory[name], fresh[name]) for name in fresh}
        survivors, scores = _best(scale, candidates, state.population.size)
        f = drawn_in(state.memory, survivors.f, survivors.feasible)
        moved = self.rescale(state.memory | scale, *extent(f, survivors.feasible))
        found = survivors.feasible.any()
        return survivors, scores | {
            name: jnp.where(found, moved[name], scale[name]) for name in scale
        }

    def rescale(self, scale: Memory, low: jax.Array, nadir: jax.Array) -> Memory:
        """Move the ideal and upper points, given the survivors' least and greatest objectives."""
        ideal, upper = jnp.minimum(scale["ideal"], low), scale["upper"]
        fall = scale["nadirs"][-1] - nadir
        nadirs = jnp.concatenate([scale["nadirs"][1:], nadir[None]])
        flat, outgrown = in_units(scale, upper - ideal) < self.range_tolerance, nadir > upper
        settled = (fall == 0) & (scale["held"] == 0)
        moved = jnp.where(settled, (upper + nadirs.max(axis=0)) / 2, upper)
        moved = jnp.where(outgrown, 2 * nadir - upper, moved)
        # Objectives move in turn, so a flat one sees new values before it and old ones after it.
        moved = jnp.where(flat, lax.cummax(upper, reverse=True), moved)
        moved = jnp.where(flat, lax.cummax(moved), moved)
        if "unit" in scale:  # another objective's upper value would be in the wrong units
            moved = jnp.where(flat & (scale["normalized_for"] > 0), ideal + scale["unit"], moved)
        reset = in_units(scale, fall).max() > self.reset_threshold
        changed = ~reset & (flat | outgrown | settled)
        return {
            "ideal": ideal,
            "upper": jnp.where(reset, nadir, jnp.minimum(moved, jnp.finfo(upper.dtype).max)),
            "nadirs": nadirs,
            "held": jnp.where(changed, self.record_size, jnp.maximum(scale["held"] - 1, 0)),
        }


def _best(scale: Memory, candidates: Population, size: int) -> tuple[Population, Memory]:
    feasible, span = candidates.feasible, scale["upper"] - scale["ideal"]
    f = (candidates.f - scale["ideal"][None]) / jnp.where(span > 0, span, 1)[None]
    f = jnp.where(feasible[:, None], jnp.nan_to_num(f), 0)
    length = polar(f)[0]
    rank = r2_ranks(f, length, feasible, jnp.asarray(even_weights(f.shape[1], size), float), size)
    survivors = order.argsort(candidates.violation, rank, length)[:size]
    scores = {"rank": rows(rank, survivors), "length": rows(length, survivors)}
    return candidates.take(survivors), scores


@recipe(variation=RealCoding(), mating=None, normalize=None)
def mombi2(
    pop_size: int | None = None,
    *,
    reset_threshold: Scalar = 0.5,
    range_tolerance: Scalar = 0.001,
    record_size: int = 5,
    **shared: Any,
) -> MOMBI2:
    """MOMBI-II: members ranked by their best place in any weight's order (R2).

    Each weight w orders the members by max f / w in scaled objectives, then by ‖f‖. A member's
    rank is its best position in any of these orders. Tournaments and survival prefer the lower
    rank, then the lower ‖f‖ (Hernández Gómez and Coello Coello, 2015).

    The scale moves as in PlatEMO, which watches the last fall of the survivors' nadir point where
    the paper has its variance. The crossover index is PlatEMO's 20. The paper has no constraints:
    infeasible members follow the feasible in order of violation. Both thresholds are in the
    objectives' own units, unless those are normalised.

    Args:
        pop_size: Members, children a generation, and weights. None follows from n_obj.
        reset_threshold: α. A nadir that falls by more in an objective becomes the upper point.
        range_tolerance: ε. An objective with a smaller range takes the largest upper value.
        record_size: The generations of nadir points to remember.
    """
    return MOMBI2("mombi2", pop_size, reset_threshold, range_tolerance, record_size, **shared)
