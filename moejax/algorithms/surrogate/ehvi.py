"""Bayesian optimisation by expected hypervolume improvement (Emmerich et al., 2006)."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import lax

from moejax.algorithms.recipes import recipe
from moejax.algorithms.surrogate.assisted import (
    SurrogateAssisted,
    best_point,
    fit,
    front_scale,
    on_front,
)
from moejax.core import checks
from moejax.core.budget import Needs
from moejax.core.checks import Scalar
from moejax.core.problem import Problem
from moejax.core.state import Memory, State
from moejax.kernels import random
from moejax.models import acquisition, log
from moejax.operators.sampling import LatinHypercube


class EHVI(SurrogateAssisted):
    """A process for each objective scores a point by what it may add to the front."""

    needs = Needs()

    reference_margin: Scalar

    def __post_init__(self) -> None:
        super().__post_init__()
        margin = checks.real("reference_margin", self.reference_margin, 0.0, above=True)
        self._set(reference_margin=margin)

    def published_initial_points(self, n_var: int) -> int:
        return 2 * (n_var + 1)

    def infill(
        self, problem: Problem, state: State, key: jax.Array, fallback: jax.Array
    ) -> tuple[jax.Array, Memory]:
        members, n_obj = state.population, problem.n_obj
        processes, settings = fit(problem, state.memory["log"], state.memory["settings"])
        nadir, span = (each[:, None] for each in front_scale(state))
        front = jnp.where((on_front(state) & members.feasible)[None], members.f.T, jnp.inf)
        reference = jnp.full(n_obj, self.reference_margin, float)

        def choose(row: jax.Array, x: jax.Array) -> jax.Array:
            ray_key, search_key = random.split(jax.random.fold_in(key, row))
            rays, rivals = acquisition.draw_rays(ray_key, n_obj), front
            if len(x) > 1:
                mean, _ = processes.predict(log.squared_offsets(problem.space, processes.x, x))
                counts = (jnp.arange(len(x)) < row) & (mean[n_obj:] <= 0).all(axis=0)
                rivals = jnp.hstack([front, jnp.where(counts[None], mean[:n_obj], jnp.inf)])

            def log_gain(mean: jax.Array, deviation: jax.Array) -> jax.Array:
                scaled = (mean - nadir) / span, deviation / span, ((rivals - nadir) / span).T
                return acquisition.log_hypervolume_improvement(*scaled, reference, rays)

            return best_point(search_key, problem, state, processes, log_gain, x, row)

        return lax.fori_loop(0, len(fallback), choose, fallback), {"settings": settings}


@recipe(sampling=LatinHypercube())
def ehvi(
    pop_size: int | None = 100,
    *,
    initial_points: int | None = None,
    infill_points: int = 1,
    training_points: int = 128,
    reference_margin: Scalar = 0.5,
    **shared: Any,
) -> EHVI:
    """EHVI: the point of most expected hypervolume improvement, for few evaluations.

    Each objective has a Gaussian process, and a point's score is the hypervolume that it is
    expected to add to the feasible front (Emmerich, Giannakoglou and Naujoks, 2006). Each
    constraint has one too, and the score is multiplied by the chance that all hold.

    Departures: the expectation is estimated along 32 random rays, so its cost hardly grows with
    the objectives. The reference point follows the front. The score also falls near failures. The
    processes, their training points and the search are those of `parego`.

    Args:
        pop_size: The most points of the result, which are the best evaluated.
        initial_points: The first sample. None means 2 (n_var + 1), as in Daulton, Balandat and
            Bakshy (2020), but at most 50, `pop_size` and `training_points`.
        infill_points: The evaluations of a generation. Each joins the front with its predicted
            values before the next is chosen.
        training_points: The most that a model learns from. Its cost grows with their cube.
        reference_margin: How far the reference point lies beyond the front's nadir, in its ranges.
            With the usual 0.1, a front that starts small widens slowly.
    """
    return EHVI(
        "ehvi",
        pop_size,
        reference_margin,
        initial_points=initial_points,
        infill_points=infill_points,
        training_points=training_points,
        **shared,
    )
